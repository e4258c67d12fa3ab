//! What the Arnoldi, Lanczos and Golub-Kahan processes share.

use zakros_linalg_core::dense;
use zakros_linalg_core::kernels::memory;

use crate::shared::recurrence::*;

/// The projected eigenvalue problem is dense, and its cost is the cube of this.
const MOST_STEPS: usize = 2000;

/// The steps to take in a space of this dimension.
pub(super) fn steps_within(steps: usize, dimension: usize) -> Result<usize, Error> {
    from_one_to(MOST_STEPS, "the number of steps", steps).map(|()| steps.min(dimension))
}

pub(super) fn random_start<T: Scalar>(len: usize) -> Result<Vec<T>, Error> {
    let mut start = memory::zeros(len)?;
    start.set_random(0);
    Ok(start)
}

/// Fails unless `start` can be normalised.
pub(super) fn check_start<V: Vector + ?Sized>(start: &V, len: usize) -> Result<(), Error> {
    Error::check_size("the starting vector", len, start.len())?;
    match start.norm() {
        norm if !norm.is_finite() => {
            Err(Error::NonFinite { what: "the starting vector", row: None })
        }
        0.0 if len > 0 => Err(Error::Invalid("the starting vector is zero".into())),
        _ => Ok(()),
    }
}

/// Takes `sum of duals[j].dot(w) basis[j]` from `w`, twice over, and returns the coefficients.
pub(super) fn project_out<V: Vector + ?Sized>(
    w: &mut V,
    basis: &[Lease<'_, V>],
    duals: &[Lease<'_, V>],
) -> Vec<V::Scalar> {
    let mut total = vec![V::Scalar::zero(); basis.len()];
    for _ in 0..2 {
        let mut dots = vec![[V::Scalar::zero()]; basis.len()];
        V::dots(duals, [w], &mut dots);
        let negated: Vec<_> = dots.iter().map(|&[dot]| -dot).collect();
        w.add_combination(&negated, basis);
        total.axpy(-V::Scalar::one(), &negated);
    }
    total
}

/// Whether a new vector of norm `left` is only the rounding of one of norm `whole`.
pub(super) fn is_rounding<T: Scalar>(left: f64, whole: f64) -> bool {
    left <= 16.0 * T::precision() * whole
}

/// The eigenvalues of a symmetric tridiagonal matrix, ascending.
pub(super) fn tridiagonal_eigenvalues(diagonal: &[f64], beside: &[f64]) -> Result<Vec<f64>, Error> {
    let n = diagonal.len();
    let mut matrix = vec![0.0; n * n];
    for (i, &entry) in diagonal.iter().enumerate() {
        matrix[i * n + i] = entry;
        if i > 0 {
            (matrix[i * n + i - 1], matrix[(i - 1) * n + i]) = (beside[i - 1], beside[i - 1]);
        }
    }
    dense::symmetric_eigenvalues(n, &matrix)
}

/// Outside a solve there is no report, so a reason to stop is an error.
pub(super) fn as_error(reason: Reason) -> Error {
    match reason {
        Reason::Failed(error) => error,
        Reason::NonFinite => Error::NonFinite { what: "a product with the operator", row: None },
        _ => Error::Invalid("the Lanczos process needs a definite preconditioner".into()),
    }
}
