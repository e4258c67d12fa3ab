//! The norm of a [`Csr`], and whether it is finite and symmetric.

use std::ops::Range;

use super::Csr;
use super::csr::Mirroring;
use crate::kernels::parallel;
use crate::{Error, Real, Scalar};

impl<T: Scalar> Csr<T> {
    /// The largest sum of absolute values in a row.
    #[inline(never)]
    pub fn infinity_norm(&self) -> f64 {
        let row_sum = |i: usize| self.row(i).1.iter().map(|v| v.modulus().as_f64()).sum();
        parallel::sum(self.nrows(), 4, |rows| rows.map(row_sum).fold(0.0, f64::max), f64::max)
    }

    /// Fails, naming the first such row, if an entry is NaN or infinite.
    #[inline(never)]
    pub fn check_finite(&self) -> Result<(), Error> {
        let values = self.values();
        let all_finite =
            |part: Range<usize>| values[part].iter().fold(true, |all, v| all & v.finite());
        if parallel::sum(values.len(), 1, all_finite, |a, b| a && b) {
            return Ok(());
        }
        match self.find_row(|i| !self.row(i).1.iter().all(|value| value.finite())) {
            None => Ok(()),
            row => Err(Error::NonFinite { what: "the matrix", row }),
        }
    }

    /// Whether `A = A^H` (for a real matrix, whether it is symmetric), up to rounding in assembly.
    pub fn is_hermitian(&self) -> bool {
        self.nrows() == self.ncols() && self.first_unsymmetric_row().is_none()
    }

    /// The first row of a square matrix that keeps it from being [Hermitian](Self::is_hermitian).
    pub fn first_unsymmetric_row(&self) -> Option<usize> {
        match self.mirroring() {
            Mirroring::FailsInRow(row) => Some(row),
            _ => None,
        }
    }

    /// Whether the matrix is already known to store `(j, i)` wherever it stores `(i, j)`.
    pub(crate) fn has_symmetric_pattern(&self) -> bool {
        self.known_mirroring().get() == Some(&Mirroring::WithPattern)
    }

    #[inline(never)]
    fn mirroring(&self) -> Mirroring {
        // It is found outside the lock, since a thread that waits in the pool may take up another
        // task that asks the same.
        let found = self.known_mirroring().get().copied().unwrap_or_else(|| self.find_mirroring());
        *self.known_mirroring().get_or_init(|| found)
    }

    fn find_mirroring(&self) -> Mirroring {
        if self.nrows() == self.ncols() && self.mirrors_with_pattern() {
            return Mirroring::WithPattern;
        }
        let matches =
            |i: usize, (j, value): (usize, T)| self.are_mirrored([i, j], value, self.get(j, i));
        let row = self.find_row(|i| !self.row_entries(i).all(|entry| matches(i, entry)));
        row.map_or(Mirroring::InValues, Mirroring::FailsInRow)
    }

    /// Whether the entries `(i, j)` and `(j, i)` are conjugates, up to rounding.
    #[inline(always)]
    fn are_mirrored(&self, [i, j]: [usize; 2], value: T, mirror: T) -> bool {
        let size = |value: T| value.modulus().as_f64();
        let is_within = |scale: f64| size(value - mirror.conj()) <= 64.0 * T::precision() * scale;
        // An entry that cancelled in assembly carries rounding errors of the diagonal's size.
        value == mirror.conj()
            || is_within(size(value))
            || is_within(size(self.get(i, i)).min(size(self.get(j, j))))
    }

    /// Whether each entry up to the diagonal has its mirror stored, and those beyond it are no more
    /// in number.
    fn mirrors_with_pattern(&self) -> bool {
        let (offsets, indices, values) = (self.offsets(), self.indices(), self.values());
        let surplus = |rows: Range<usize>| {
            let mut surplus = 0;
            for i in rows {
                let (mut k, end) = (offsets[i] as usize, offsets[i + 1] as usize);
                while k < end && (indices[k] as usize) < i {
                    let j = indices[k] as usize;
                    let row = offsets[j] as usize..offsets[j + 1] as usize;
                    let columns = &indices[row.clone()];
                    let at = match columns.len() {
                        ..32 => columns.iter().rposition(|&column| column as usize == i)?,
                        _ => columns.binary_search(&(i as u32)).ok()?,
                    };
                    self.are_mirrored([i, j], values[k], values[row.start + at]).then_some(())?;
                    (k, surplus) = (k + 1, surplus - 1);
                }
                if k < end && indices[k] as usize == i {
                    self.are_mirrored([i, i], values[k], values[k]).then_some(())?;
                    k += 1;
                }
                surplus += (end - k) as i64;
            }
            Some(surplus)
        };
        parallel::sum(self.nrows(), 8, surplus, |a, b| Some(a? + b?)) == Some(0)
    }

    fn find_row(&self, wanted: impl Fn(usize) -> bool + Sync) -> Option<usize> {
        parallel::sum(self.nrows(), 8, |mut rows| rows.find(|&i| wanted(i)), Option::or)
    }
}

crate::precompile!(T:
    Csr::<T>::infinity_norm, Csr::<T>::check_finite, Csr::<T>::mirroring,
);
