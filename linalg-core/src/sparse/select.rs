//! Submatrices and permutations.

use super::lists::check_below;
use super::{Lists, NONE};
use crate::kernels::memory;
use crate::{Csr, Error, Scalar};

/// How many rows ahead a new order asks the cache for them.
const AHEAD: usize = 8;

/// The matrix whose entry `(i, j)` is `A[rows[i], cols[j]]`. A row may be repeated, but no column.
pub fn submatrix<T: Scalar>(a: &Csr<T>, rows: &[u32], cols: &[u32]) -> Result<Csr<T>, Error> {
    Submatrices::new(a)?.take(rows, cols)
}

/// [`submatrix`] where `rows` and `cols` must be permutations. Pass one order as both for `P A P^T`.
pub fn permute<T: Scalar>(a: &Csr<T>, rows: &[u32], cols: &[u32]) -> Result<Csr<T>, Error> {
    Error::check_size("the order of the rows", a.nrows(), rows.len())?;
    Error::check_size("the order of the columns", a.ncols(), cols.len())?;
    note_places("row", rows, &mut memory::filled(rows.len(), NONE)?)?;
    submatrix(a, rows, cols)
}

/// Where each index stands in `order`. Fails unless that holds each of `0..order.len()` once.
pub fn inverse_permutation(order: &[u32]) -> Result<Vec<u32>, Error> {
    let mut places = memory::filled(order.len(), NONE)?;
    note_places("index", order, &mut places).map(|()| places)
}

/// Sets `places[list[k]] = k`, where all places were `NONE`. A failure leaves them so.
fn note_places(what: &str, list: &[u32], places: &mut [u32]) -> Result<(), Error> {
    check_below(what, list, places.len())?;
    for (k, &index) in list.iter().enumerate() {
        if std::mem::replace(&mut places[index as usize], k as u32) != NONE {
            forget_places(&list[..k], places);
            return Err(Error::Invalid(format!(
                "{what} {index}, counting from 0, is listed twice"
            )));
        }
    }
    Ok(())
}

fn forget_places(list: &[u32], places: &mut [u32]) {
    list.iter().for_each(|&index| places[index as usize] = NONE);
}

/// Takes many submatrices from one matrix, each at a cost that depends on its own rows only.
#[derive(Clone, Debug)]
pub struct Submatrices<'a, T> {
    a: &'a Csr<T>,
    /// The new number of each column that is being taken, and `NONE` for all others.
    places: Vec<u32>,
}

impl<'a, T: Scalar> Submatrices<'a, T> {
    /// Takes four bytes for each column of `a`.
    pub fn new(a: &'a Csr<T>) -> Result<Self, Error> {
        Ok(Self { a, places: memory::filled(a.ncols(), NONE)? })
    }

    /// As [`submatrix`].
    #[inline(never)]
    pub fn take(&mut self, rows: &[u32], cols: &[u32]) -> Result<Csr<T>, Error> {
        let Self { a, places } = self;
        check_below("row", rows, a.nrows())?;
        note_places("column", cols, places)?;
        let keeps_order = cols.is_sorted();
        let taken = Lists::build(
            rows.len(),
            rows.iter().map(|&i| a.row(i as usize).0.len().min(cols.len())).sum(),
            || Ok((Vec::new(), Vec::new())),
            #[inline(always)]
            |kept: &mut (Vec<u32>, Vec<T>), i, row| {
                let (columns, values) = a.row(rows[i] as usize);
                let new = columns.iter().map(|&j| places[j as usize]);
                if keeps_order {
                    return row.push_wanted(new.zip(values).map(|(j, &x)| (j, x, j != NONE)));
                }
                rows.get(i + AHEAD).inspect(|&&next| a.prefetch_row(next as usize));
                kept.0.clear();
                kept.1.clear();
                kept.extend(new.zip(values.iter().copied()).filter(|entry| entry.0 != NONE));
                row.push_in_order((&kept.0, &kept.1));
            },
        );
        forget_places(cols, places);
        taken?.into_sorted_csr(cols.len())
    }
}

crate::precompile!(T: Submatrices::<T>::take);
