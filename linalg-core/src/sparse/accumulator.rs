//! Sums sparse rows through a dense array of places (Gustavson, 1978).

use crate::kernels::{memory, prefetch};
use crate::{Csr, Error, Scalar};

use super::Row;

/// The next sum tends to want the rows just after those of this one: about this many entries on.
const AHEAD: usize = 32;

/// A sum of sparse rows, whose cost does not depend on their width.
///
/// Keep one for each thread: it takes four bytes for each column. A column past the width panics,
/// as indexing does.
pub struct Accumulator<T> {
    /// For a column that is in the sum, `base` plus its place in `columns` and `sums`. Any other
    /// column has less than `base`, so raising `base` empties the sum without touching this array.
    places: Vec<u32>,
    base: u32,
    /// The first `len` of each are in use. They are equally long.
    columns: Vec<u32>,
    sums: Vec<T>,
    len: usize,
}

impl<T: Scalar> Accumulator<T> {
    /// An empty sum of rows with this many columns.
    pub fn new(width: usize) -> Result<Self, Error> {
        Csr::<T>::check_capacity(0, width, 0)?;
        let mut places = memory::with_capacity(width)?;
        places.resize(width, 0);
        Ok(Self { places, base: 1, columns: Vec::new(), sums: Vec::new(), len: 0 })
    }

    /// Adds `factor` times a row, given as its columns and their values.
    #[inline(always)]
    pub fn add(&mut self, factor: T, (columns, values): (&[u32], &[T])) {
        if self.len + columns.len() > self.columns.len() {
            self.grow(columns.len());
        }
        let (places, list, base) = (&mut self.places[..], &mut self.columns[..], self.base);
        let (sums, mut len) = (&mut self.sums[..list.len()], self.len);
        for (&j, &value) in columns.iter().zip(values) {
            let place = &mut places[j as usize];
            match sums.get_mut((*place as usize).wrapping_sub(base as usize)) {
                Some(sum) => *sum += factor * value,
                None => {
                    (*place, list[len], sums[len]) = (base + len as u32, j, factor * value);
                    len += 1;
                }
            }
        }
        self.len = len;
    }

    #[cold]
    fn grow(&mut self, more: usize) {
        let room = 2 * (self.len + more);
        self.columns.resize(room, 0);
        self.sums.resize(room, T::zero());
    }

    /// Adds `factor` times row `k` of `a`, for each `(k, factor)`.
    #[inline(always)]
    pub fn add_rows(&mut self, a: &Csr<T>, terms: impl Iterator<Item = (usize, T)>) {
        let (offsets, columns) = (a.offsets(), a.indices());
        let values = &a.values()[..columns.len()];
        for (k, factor) in terms {
            let row = offsets[k] as usize..offsets[k + 1] as usize;
            prefetch(offsets, k + AHEAD / 2);
            prefetch(columns, row.start + AHEAD);
            prefetch(values, row.start + AHEAD);
            self.add(factor, (&columns[row.clone()], &values[row]));
        }
    }

    /// Empties the row, and returns how many columns it had.
    #[inline(always)]
    fn clear(&mut self) -> usize {
        let len = std::mem::take(&mut self.len);
        self.base += len as u32;
        if self.base.checked_add(self.places.len() as u32).is_none() {
            self.places.fill(0);
            self.base = 1;
        }
        len
    }

    /// Empties it, and gives each column with its sum, in the order in which they first came.
    #[inline(always)]
    pub fn drain(&mut self) -> impl Iterator<Item = (usize, T)> {
        let len = self.clear();
        self.columns[..len].iter().zip(&self.sums).map(|(&j, &sum)| (j as usize, sum))
    }

    /// Empties it into `row`, in ascending order of column.
    #[inline(always)]
    pub fn emit(&mut self, row: &mut Row<T>) {
        let len = self.clear();
        row.push_in_order((&self.columns[..len], &self.sums[..len]));
    }
}
