//! New matrices and measures from a [`Csr`].

use super::Csr;
use crate::kernels::{memory, parallel};
use crate::{Error, Real, Scalar};

impl<T: Scalar> Csr<T> {
    /// The same pattern with `change` applied to each value.
    pub fn map<U: Scalar>(&self, change: impl Fn(T) -> U + Sync) -> Result<Csr<U>, Error> {
        let mut values = memory::zeros(self.nnz())?;
        parallel::for_each(&mut values, 1, |start, part| {
            part.iter_mut().zip(&self.values()[start..]).for_each(|(new, &old)| *new = change(old));
        });
        self.with_values(values)
    }

    /// `A^T`.
    pub fn transpose(&self) -> Result<Self, Error> {
        self.flipped(|value| value)
    }

    /// `A^H`, the conjugate transpose.
    pub fn adjoint(&self) -> Result<Self, Error> {
        self.flipped(T::conj)
    }

    fn flipped(&self, entry: impl Fn(T) -> T) -> Result<Self, Error> {
        Self::by_counting_sort(self.ncols(), self.nrows(), self.nnz(), || {
            self.triplets().map(|(i, j, value)| (j as u32, i as u32, entry(value)))
        })
    }

    /// The largest sum of absolute values in a row.
    pub fn infinity_norm(&self) -> f64 {
        let row_sum = |i: usize| self.row(i).1.iter().map(|v| v.modulus().as_f64()).sum();
        parallel::sum(self.nrows(), 4, |rows| rows.map(row_sum).fold(0.0, f64::max), f64::max)
    }

    /// Fails, naming the first such row, if an entry is NaN or infinite.
    pub fn check_finite(&self) -> Result<(), Error> {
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
        let size = |value: T| value.modulus().as_f64();
        let matches = |i: usize, j: usize, value: T| {
            let mirror = self.get(j, i).conj();
            // An entry that cancelled in assembly carries rounding errors of the diagonal's size.
            let scale = || size(value).max(size(self.get(i, i)).min(size(self.get(j, j))));
            value == mirror || size(value - mirror) <= 64.0 * T::precision() * scale()
        };
        self.find_row(|i| !self.row_entries(i).all(|(j, value)| matches(i, j, value)))
    }

    fn find_row(&self, wanted: impl Fn(usize) -> bool + Sync) -> Option<usize> {
        parallel::sum(self.nrows(), 8, |mut rows| rows.find(|&i| wanted(i)), Option::or)
    }
}
