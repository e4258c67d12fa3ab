//! The provided methods of `Operator` and `Diagonal` that every matrix with entries overrides.

use crate::scale_free::Magnitudes;
use crate::solver::StoppingTest;
use crate::{Csr, Error, Scalar, ToCsr, singular};

pub(super) type Stored<'a, T> = &'a dyn ToCsr<Vector = [T]>;

#[inline(never)]
pub(super) fn scale_free_test<'t, T: Scalar>(
    a: Stored<'_, T>,
) -> Result<Box<dyn StoppingTest<[T]> + 't>, Error> {
    Ok(Box::new(Magnitudes::of(&a.to_csr()?)?))
}

#[inline(never)]
pub(super) fn unreachable_row<T: Scalar>(a: Stored<'_, T>, b: &[T]) -> Option<usize> {
    let a = a.to_csr().ok()?;
    let is_empty = |i: usize| a.row(i).1.iter().all(T::is_zero);
    (0..a.nrows().min(b.len())).find(|&i| !b[i].is_zero() && is_empty(i))
}

/// `diagonal` itself, unless a zero in it may be that of an empty row.
#[inline(never)]
pub(super) fn regular_diagonal<T: Scalar>(
    a: Stored<'_, T>,
    diagonal: Vec<T>,
) -> Result<Vec<T>, Error> {
    if !diagonal.iter().any(T::is_zero) {
        return Ok(diagonal);
    }
    let regular: Csr<T> = singular::regular(a)?;
    Ok((0..diagonal.len()).map(|i| regular.get(i, i)).collect())
}

/// Overrides those of `Operator`, inside an `impl` for a matrix of `T`.
macro_rules! operator_methods {
    () => {
        fn scale_free_test(
            &self,
        ) -> Result<Box<dyn $crate::solver::StoppingTest<[T]> + '_>, Error> {
            $crate::matrix::stored::scale_free_test(self)
        }
        fn unreachable_row(&self, b: &[T]) -> Option<usize> {
            $crate::matrix::stored::unreachable_row(self, b)
        }
    };
}

/// Overrides that of `Diagonal` likewise.
macro_rules! diagonal_methods {
    () => {
        fn regular_diagonal(&self) -> Result<Vec<T>, Error> {
            $crate::matrix::stored::regular_diagonal(self, $crate::Diagonal::diagonal(self)?)
        }
    };
}

pub(super) use {diagonal_methods, operator_methods};

crate::precompile!(T: scale_free_test::<T>, unreachable_row::<T>, regular_diagonal::<T>);
