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
        self.known_mirroring().get() == Some(&Mirroring::Exact)
    }

    #[inline(never)]
    fn mirroring(&self) -> Mirroring {
        // It is found outside the lock, since a thread that waits in the pool may take up another
        // task that asks the same.
        let found = self.known_mirroring().get().copied().unwrap_or_else(|| self.find_mirroring());
        *self.known_mirroring().get_or_init(|| found)
    }

    fn find_mirroring(&self) -> Mirroring {
        if self.mirrors_exactly() {
            return Mirroring::Exact;
        }
        let size = |value: T| value.modulus().as_f64();
        let matches = |i: usize, j: usize, value: T| {
            let mirror = self.get(j, i).conj();
            // An entry that cancelled in assembly carries rounding errors of the diagonal's size.
            let scale = || size(value).max(size(self.get(i, i)).min(size(self.get(j, j))));
            value == mirror || size(value - mirror) <= 64.0 * T::precision() * scale()
        };
        let row = self.find_row(|i| !self.row_entries(i).all(|(j, value)| matches(i, j, value)));
        row.map_or(Mirroring::UpToRounding, Mirroring::FailsInRow)
    }

    /// Whether `A = A^H` to the bit and in pattern: each entry up to the diagonal has its mirror, and
    /// those beyond it are no more in number.
    fn mirrors_exactly(&self) -> bool {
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
                    (values[row.start + at].conj() == values[k]).then_some(())?;
                    (k, surplus) = (k + 1, surplus - 1);
                }
                if k < end && indices[k] as usize == i {
                    (values[k].conj() == values[k]).then_some(())?;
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
