//! Sums, scalings and block matrices.

use super::{Accumulator, Lists};
use crate::kernels::{memory, parallel};
use crate::{Csr, Error, Scalar, Vector};

/// The sum of `factor A` over the terms `(factor, A)`, of which there is at least one.
///
/// If all have the same pattern, the sum shares it.
#[inline(never)]
pub fn sum<T: Scalar>(terms: &[(T, &Csr<T>)]) -> Result<Csr<T>, Error> {
    let Some((&(factor, first), others)) = terms.split_first() else {
        return Err(Error::Invalid("a sum of matrices needs at least one term".into()));
    };
    let shape = |a: &Csr<T>| [a.nrows(), a.ncols()];
    if let Some(k) = terms.iter().position(|(_, a)| shape(a) != shape(first)) {
        let ([rows, cols], [m, n]) = (shape(terms[k].1), shape(first));
        return Err(Error::Invalid(format!(
            "term {k} of the sum, counting from 0, is {rows} x {cols}, but the first is {m} x {n}"
        )));
    }
    if others.iter().all(|(_, a)| a.same_pattern(first)) {
        let mut values = memory::zeros(first.nnz())?;
        values.set_scaled(factor, first.values());
        others.iter().for_each(|&(factor, a)| values.axpy(factor, a.values()));
        return first.with_values(values);
    }
    let rows = Lists::build(
        first.nrows(),
        terms.iter().map(|(_, a)| a.nnz()).sum(),
        || Accumulator::new(first.ncols()),
        |sum, i, row| {
            terms.iter().for_each(|&(factor, a)| sum.add(factor, a.row(i)));
            sum.emit(row);
        },
    );
    rows?.into_csr(first.ncols())
}

/// `diag(rows) A diag(cols)`, which shares the pattern of `a`.
#[inline(never)]
pub fn scale<T: Scalar>(a: &Csr<T>, rows: &[T::Real], cols: &[T::Real]) -> Result<Csr<T>, Error> {
    Error::check_size("the list of row factors", a.nrows(), rows.len())?;
    Error::check_size("the list of column factors", a.ncols(), cols.len())?;
    let (mut values, offsets) = (memory::zeros::<T>(a.nnz())?, a.offsets());
    parallel::for_each(&mut values, 2, |first, values| {
        // The row of the first entry is the last one that starts at or before it.
        let mut i = offsets.partition_point(|&start| start as usize <= first) - 1;
        for (k, value) in (first..).zip(values) {
            while offsets[i + 1] as usize <= k {
                i += 1;
            }
            *value = a.values()[k].times(rows[i]).times(cols[a.indices()[k] as usize]);
        }
    });
    a.with_values(values)
}

/// One matrix from rows of blocks, where `None` is a block of zeros.
///
/// Every row and column of blocks needs at least one matrix, which gives its size.
///
/// ```
/// use zakros_linalg_core::{Csr, sparse};
///
/// let (a, b) = (Csr::from_diagonal(&[2.0, 3.0])?, Csr::from_rows(&[[1.0, 1.0]])?);
/// let saddle = sparse::from_blocks(&[[Some(&a), Some(&b.transpose()?)], [Some(&b), None]])?;
/// assert_eq!(saddle, Csr::from_rows(&[[2.0, 0.0, 1.0], [0.0, 3.0, 1.0], [1.0, 1.0, 0.0]])?);
/// # Ok::<(), zakros_linalg_core::Error>(())
/// ```
pub fn from_blocks<'a, T: Scalar>(
    blocks: &[impl AsRef<[Option<&'a Csr<T>>]>],
) -> Result<Csr<T>, Error> {
    assemble(&blocks.iter().map(AsRef::as_ref).collect::<Vec<_>>())
}

#[inline(never)]
fn assemble<T: Scalar>(blocks: &[&[Option<&Csr<T>>]]) -> Result<Csr<T>, Error> {
    let width = blocks.first().map_or(0, |row| row.len());
    blocks.iter().try_for_each(|row| Error::check_size("a row of blocks", width, row.len()))?;
    let tops = starts("row", [blocks.len(), width], &|i, j| blocks[i][j].map(Csr::nrows))?;
    let lefts = starts("column", [width, blocks.len()], &|j, i| blocks[i][j].map(Csr::ncols))?;
    let (rows, cols) = (tops[blocks.len()], lefts[width]);
    let entries = blocks.iter().flat_map(|row| row.iter().flatten()).map(|a| a.nnz()).sum();
    Csr::<T>::check_capacity(rows, cols, entries)?;
    let make = |(): &mut (), i: usize, row: &mut super::Row<T>| {
        let band = tops.partition_point(|&top| top <= i) - 1;
        for (block, left) in blocks[band].iter().zip(&lefts) {
            let Some(block) = block else { continue };
            for (j, value) in block.row_entries(i - tops[band]) {
                row.push((left + j) as u32, value);
            }
        }
    };
    Lists::build(rows, entries, || Ok(()), make)?.into_csr(cols)
}

/// Where each of `count` rows or columns of blocks starts, and where the last one ends.
///
/// `size(k, other)` is the size of one of the `across` blocks in row or column `k`, if it is given.
fn starts(
    line: &str,
    [count, across]: [usize; 2],
    size: &dyn Fn(usize, usize) -> Option<usize>,
) -> Result<Vec<usize>, Error> {
    let mut starts = vec![0];
    for k in 0..count {
        let refuse = |fault: String| {
            Error::Invalid(format!("{line} {k} of blocks, counting from 0, {fault}"))
        };
        let mut sizes = (0..across).filter_map(|other| size(k, other));
        let first = sizes.next().ok_or_else(|| refuse("has no matrix to give its size".into()))?;
        if let Some(other) = sizes.find(|&other| other != first) {
            return Err(refuse(format!("has matrices with {first} and with {other} {line}s")));
        }
        starts.push(starts[k] + first);
    }
    Ok(starts)
}

crate::precompile!(T: sum::<T>, scale::<T>, assemble::<T>);
