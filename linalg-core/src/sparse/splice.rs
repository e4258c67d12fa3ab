//! Changes to a few rows of a large matrix, made in its own memory.

use super::lists::{check_below, check_entries};
use crate::{Csr, Error, Scalar};

/// Keeps the first `kept` rows of `a`, and then sets row `rows[k]` to row `k` of `new`, for each `k`.
///
/// The result has this `shape`, and any other row past the kept ones is empty. `rows` must ascend, and no
/// kept row may get shorter. Unless a clone shares the arrays of `a`, they are reused and not copied.
#[inline(never)]
pub fn splice<T: Scalar>(
    (a, kept): (Csr<T>, usize),
    (rows, new): (&[u32], &Csr<T>),
    shape: [usize; 2],
) -> Result<Csr<T>, Error> {
    Error::check_size("the list of rows to set", new.nrows(), rows.len())?;
    Csr::<T>::check_capacity(shape[0], shape[1], 0)?;
    let old_length = |i: usize| if i < kept { a.row(i).0.len() } else { 0 };
    if kept > a.nrows().min(shape[0]) {
        let (old, result) = (a.nrows(), shape[0]);
        let fault = format!("cannot keep {kept} rows of a matrix with {old} in one with {result}");
        return Err(Error::Invalid(fault));
    }
    check_below("row", rows, shape[0])?;
    for (k, &i) in rows.iter().enumerate() {
        let fault = if k > 0 && rows[k - 1] >= i {
            "is listed out of ascending order"
        } else if new.row(k).0.len() < old_length(i as usize) {
            "would get shorter"
        } else {
            continue;
        };
        return Err(Error::Invalid(format!("row {i} of the splice, counting from 0, {fault}")));
    }
    let mut shift = new.nnz() - rows.iter().map(|&i| old_length(i as usize)).sum::<usize>();
    let mut end = a.offsets()[kept] as usize;
    check_entries(end + shift)?;
    let columns_fit = a.ncols().max(new.ncols()) <= shape[1];
    let (mut offsets, mut indices, mut values) = a.into_arrays(end + shift)?;
    offsets.truncate(kept + 1);
    offsets.resize(shape[0] + 1, end as u32);

    // Going backwards, each stretch between two new rows moves up by what those before it have gained.
    let mut last = shape[0];
    for (k, &i) in rows.iter().enumerate().rev() {
        let (i, (columns, entries)) = (i as usize, new.row(k));
        let [start, stretch] = [offsets[i], offsets[i + 1]].map(|offset| offset as usize);
        indices.copy_within(stretch..end, stretch + shift);
        values.copy_within(stretch..end, stretch + shift);
        offsets[i + 1..=last].iter_mut().for_each(|offset| *offset += shift as u32);
        let place = stretch + shift - columns.len()..stretch + shift;
        (shift, end, last) = (place.start - start, start, i);
        indices[place.clone()].copy_from_slice(columns);
        values[place].copy_from_slice(entries);
    }
    match columns_fit {
        true => Ok(Csr::of_sorted_rows(shape[1], offsets, indices, values)),
        false => Csr::new(shape[1], offsets, indices, values),
    }
}
