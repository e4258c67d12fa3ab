//! The kinds of matrix that have a factorisation of their own.

use crate::kernels::parallel;
use crate::{Csr, Error, Scalar};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Symmetry {
    /// Hermitian and definite, so that no pivot is sought.
    Definite,
    /// `A = A^H`.
    Hermitian,
    /// `A = A^T` with complex entries, as in wave problems with absorption.
    Complex,
    None,
}

impl Symmetry {
    /// What can be seen without factorising, which definiteness cannot.
    pub fn of<T: Scalar>(a: &Csr<T>) -> Self {
        let has = |symmetry: &Self| symmetry.check(a).is_ok();
        [Self::Hermitian, Self::Complex].into_iter().find(has).unwrap_or(Self::None)
    }

    /// Fails unless the square matrix is as symmetric as this kind needs.
    pub fn check<T: Scalar>(self, a: &Csr<T>) -> Result<(), Error> {
        let row = match self {
            Self::None => None,
            Self::Complex if T::IS_COMPLEX => first_row_unlike_its_column(a),
            _ => a.first_unsymmetric_row(),
        };
        match row {
            None => Ok(()),
            Some(row) if self == Self::Definite => Err(not_definite(row)),
            Some(row) => Err(Error::Invalid(format!(
                "a symmetric factorisation needs a symmetric matrix, but row {} (counting from 1) \
                 differs from its column",
                row + 1
            ))),
        }
    }

    /// How many triangles the factors fill.
    pub fn triangles(self) -> usize {
        1 + usize::from(self == Self::None)
    }

    /// The entry across the diagonal from `value`.
    #[inline(always)]
    pub fn mirror<T: Scalar>(self, value: T) -> T {
        if T::IS_COMPLEX && self.conjugates() { value.conj() } else { value }
    }

    #[inline(always)]
    pub fn conjugates(self) -> bool {
        matches!(self, Self::Definite | Self::Hermitian)
    }
}

pub(super) fn not_definite(row: usize) -> Error {
    Error::NotDefinite { needed_by: "sparse Cholesky", row }
}

/// A bound on the absolute value that is within a factor of 1.5, and takes no square root.
#[inline(always)]
pub(super) fn size<T: Scalar>(value: T) -> f64 {
    let part = |part: T::Real| part.cast::<f64>().abs();
    if T::IS_COMPLEX { part(value.re()) + part(value.im()) } else { part(value.re()) }
}

fn first_row_unlike_its_column<T: Scalar>(a: &Csr<T>) -> Option<usize> {
    let differs = |&i: &usize| {
        a.row_entries(i).any(|(j, value)| {
            let gap = size(value - a.get(j, i));
            let scale = || size(value).max(size(a.get(i, i)).min(size(a.get(j, j))));
            gap > 0.0 && gap > 64.0 * T::precision() * scale()
        })
    };
    parallel::sum(a.nrows(), 8, |mut rows| rows.find(differs), Option::or)
}
