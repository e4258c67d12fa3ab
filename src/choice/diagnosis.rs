//! What can be said against a system, or against a solution that passed the plain test.

use super::scaled::even_spread;
use super::subject::Subject;
use crate::kernels::memory;
use crate::scale_free::{Magnitudes, backward_error_bound};
use crate::sparse::Matching;
use crate::{Csr, Diagonal, Error, Operator, Scalar, Warning};

/// A named pair's scale-free backward error is pointed out if it is this many times the tolerance,
const BADLY: f64 = 1e4;
/// or if it is this large and 100 times the tolerance.
const HOPELESS: f64 = 1e-3;

/// A row that shows the square matrix to be singular whatever its values, if it is so.
pub(super) fn unmatched_row<T: Scalar>(a: &Csr<T>) -> Option<usize> {
    if a.nrows() != a.ncols() || (0..a.nrows()).all(|i| !a.get(i, i).is_zero()) {
        return None;
    }
    match a.map(|value| f64::from(!value.is_zero())).and_then(|pattern| Matching::new(&pattern)) {
        Err(Error::Singular { row }) => row,
        _ => None,
    }
}

/// A warning if `x`, which passed the plain test to `rtol`, badly fails the scale-free one.
pub(super) fn bad_scaling<T: Scalar>(
    given: Subject<'_, T>,
    a: &dyn Operator<Vector = [T]>,
    b: &[T],
    x: &[T],
    rtol: f64,
) -> Result<Option<Warning>, Error> {
    // A stencil has one unit, so with an even diagonal the two tests agree.
    if let (Subject::Matrix(stencil), None) = (given, given.stored()) {
        let diagonal = stencil.diagonal()?;
        let sizes = memory::tabulate(b.len(), 1, |i| diagonal[i].modulus().cast::<f64>())?;
        if even_spread(&sizes).is_some() {
            return Ok(None);
        }
    }
    if let Some(stored) = given.stored() {
        let mut r = memory::zeros(b.len())?;
        a.residual(b, x, &mut r)?;
        if backward_error_bound(stored, [b, x, &r])? <= allowed::<T>(rtol) {
            return Ok(None);
        }
    }
    let backward_error = backward_error(given.magnitudes()?, a, b, x)?;
    Ok((backward_error > allowed::<T>(rtol)).then_some(Warning::BadlyScaled { backward_error }))
}

/// The largest residual of an equation, as a share of its own terms.
pub(super) fn backward_error<T: Scalar>(
    mut magnitudes: Magnitudes,
    a: &dyn Operator<Vector = [T]>,
    b: &[T],
    x: &[T],
) -> Result<f64, Error> {
    let mut r = memory::zeros(b.len())?;
    a.residual(b, x, &mut r)?;
    magnitudes.update(x, None, b).map(|_| magnitudes.backward_error(&r))
}

/// The largest backward error that is not held against an `x` which passed the plain test.
pub(super) fn allowed<T: Scalar>(rtol: f64) -> f64 {
    (BADLY * rtol.max(T::precision())).min(HOPELESS).max(100.0 * rtol)
}
