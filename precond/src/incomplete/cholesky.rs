//! Incomplete Cholesky with the diagonal shift of Manteuffel (1980).

use zakros_linalg_core::{Csr, Diagonal, Error, Real, Scalar, ToCsr};

use super::IncompleteFactors;
use super::level::{eliminate, with_fill};
use super::refresh::{Kind, Recipe, fingerprint};
use crate::checks::{not_negative, square_matrix};

const NAME: &str = "incomplete Cholesky";
/// The first shift tried after a breakdown. Each further breakdown doubles it.
const FIRST_SHIFT: f64 = 1e-3;

/// IC(k): `M = L D L^H` with the fill up to level `k`, for a Hermitian matrix that is positive or
/// negative definite.
///
/// If a pivot loses its sign, it factors `A + shift diag(A)` with a growing shift. So `M` is always
/// definite, as CG needs.
#[derive(Clone, Copy, Debug, Default)]
pub struct IncompleteCholesky {
    level: usize,
    shift: f64,
    single_precision: Option<bool>,
}

impl IncompleteCholesky {
    /// Keeps the fill up to this level. Level 0 keeps the pattern of the matrix.
    pub fn level(level: usize) -> Self {
        Self { level, ..Self::default() }
    }

    /// Sets the shift that is tried first. Default 0.
    pub fn shift(self, shift: f64) -> Self {
        Self { shift, ..self }
    }

    /// As [`Ilu::single_precision`](super::Ilu::single_precision).
    pub fn single_precision(self, single_precision: bool) -> Self {
        Self { single_precision: Some(single_precision), ..self }
    }

    /// Factors `a`. [`Error::NotDefinite`] names a row that is not symmetric, or whose diagonal
    /// entry is zero or differs in sign from that of the first row.
    pub fn build<T: Scalar>(
        &self,
        a: &impl ToCsr<Vector = [T]>,
    ) -> Result<IncompleteFactors<T>, Error> {
        not_negative("the shift", self.shift)?;
        self.factorise(square_matrix(NAME, a)?)
    }

    #[inline(never)]
    pub(crate) fn factorise<T: Scalar>(&self, a: Csr<T>) -> Result<IncompleteFactors<T>, Error> {
        let (sign, pattern) = (sign_of(&a)?, fingerprint(a.offsets(), a.indices(), None));
        let Self { level, shift, single_precision } = *self;
        let ldu = factors_within(&with_fill(with_symmetric_pattern(a)?, level)?, sign, shift)?;
        let recipe = Recipe { kind: Kind::Cholesky { shift }, single_precision, pattern };
        IncompleteFactors::new(&ldu, recipe, None)
    }
}

/// The sign of the diagonal. Fails unless it has only one, and `a` is Hermitian.
pub(super) fn sign_of<T: Scalar>(a: &Csr<T>) -> Result<f64, Error> {
    let sign = a.get(0, 0).re().as_f64().signum();
    let wrong_sign = a.diagonal()?.iter().position(|entry| sign * entry.re().as_f64() <= 0.0);
    match wrong_sign.or_else(|| a.first_unsymmetric_row()) {
        Some(row) => Err(Error::NotDefinite { needed_by: NAME, row }),
        None => Ok(sign),
    }
}

/// The factors that have the pattern of `a` and pivots of this `sign`, trying `shift` first.
pub(super) fn factors_within<T: Scalar>(
    a: &Csr<T>,
    sign: f64,
    mut shift: f64,
) -> Result<Csr<T>, Error> {
    let signed = |value: T| sign * value.re().as_f64();
    let accept = |_, pivot: T, entry: T| {
        let clear = signed(pivot) > 16.0 * T::precision() * signed(entry);
        clear.then_some(T::from_real(pivot.re()))
    };
    // Scaled to a unit diagonal, a definite matrix has off-diagonal entries below 1. A shift as
    // large as the number of rows therefore makes it diagonally dominant, and then no pivot
    // fails. A failure beyond that shift shows that the matrix is not definite.
    loop {
        match eliminate(NAME, a, shift, accept) {
            Err(Error::ZeroPivot { row, .. }) if shift > a.nrows() as f64 => {
                return Err(Error::NotDefinite { needed_by: NAME, row });
            }
            Err(Error::ZeroPivot { .. }) => shift = FIRST_SHIFT.max(2.0 * shift),
            ldu => return mirrored(&ldu?),
        }
    }
}

/// Adds stored zeros to make the pattern symmetric, since a Hermitian matrix may store a zero on
/// one side of the diagonal only.
fn with_symmetric_pattern<T: Scalar>(a: Csr<T>) -> Result<Csr<T>, Error> {
    if a.same_pattern(&a.transpose()?) {
        return Ok(a);
    }
    let entries = a.triplets().flat_map(|(i, j, value)| [(i, j, value), (j, i, T::zero())]);
    Csr::from_triplets(a.nrows(), a.ncols(), entries)
}

/// Replaces `U` by `L^H`, so that the factors are Hermitian to the last bit.
fn mirrored<T: Scalar>(ldu: &Csr<T>) -> Result<Csr<T>, Error> {
    let mut result = ldu.adjoint()?;
    for (value, (i, j, lower)) in result.values_mut().iter_mut().zip(ldu.triplets()) {
        if j < i {
            *value = lower;
        }
    }
    Ok(result)
}
