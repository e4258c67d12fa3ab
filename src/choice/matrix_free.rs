//! What can be chosen for an operator that offers only its product.

use super::candidates::Candidate;
use super::{MethodName as M, PreconditionerName as P, Settings};
use crate::kernels::{memory, normaliser};
use crate::{Error, Operator, Real, Scalar, Vector};

/// With no preconditioner, GMRES needs a longer memory than its default.
const RESTART: usize = 100;

/// The methods to try in turn, with no preconditioner, and what suggests the first.
pub(super) fn candidates<T: Scalar>(
    wish: Candidate,
    a: &dyn Operator<Vector = [T]>,
) -> Result<(Vec<Candidate>, String), Error> {
    let Candidate { method, preconditioner, settings } = wish;
    let refuse = |name: &str| {
        Err(Error::Invalid(format!(
            "{name} needs the entries of a matrix, and this operator has none"
        )))
    };
    if method.is_self_contained() || method == M::Multigrid {
        return refuse(method.name());
    } else if !matches!(preconditioner, P::Auto | P::None) {
        return refuse(preconditioner.name());
    } else if method != M::Auto {
        return Ok((vec![Candidate { preconditioner: P::None, ..wish }], "as asked".into()));
    }
    let (methods, feature) = if a.nrows() != a.ncols() {
        (&[M::Lsqr][..], "is rectangular")
    } else if looks_hermitian(a)? {
        (&[M::Cg, M::Minres][..], "acts like a symmetric matrix")
    } else {
        (&[M::Gmres, M::Idrs][..], "is not symmetric")
    };
    let settings = Settings { restart: settings.restart.or(Some(RESTART)), ..settings };
    let list =
        methods.iter().map(|&method| Candidate { method, preconditioner: P::None, settings });
    Ok((list.collect(), format!("the operator has no entries, and {feature}")))
}

/// Whether a square operator has `x.dot(A y) = (A x).dot(y)` up to rounding, for one pair of random vectors.
pub fn looks_hermitian<T: Scalar>(a: &dyn Operator<Vector = [T]>) -> Result<bool, Error> {
    let probe = |seed: u64| {
        let (mut x, mut image) = (memory::zeros::<T>(a.ncols())?, memory::zeros::<T>(a.nrows())?);
        x.set_random(seed);
        a.apply(&x, &mut image).map(|()| (x, image))
    };
    let ((x, mut ax), (y, mut ay)) = (probe(0)?, probe(1)?);
    let unit = T::of(normaliser::<T>(ax.max_norm()));
    ax.scale(unit);
    ay.scale(unit);
    // Either inner product is a random sum of about the size of `|A x|`, and so is their difference
    // if the operator is far from Hermitian.
    let gap = (x.dot(&ay) - ax.dot(&y)).modulus().as_f64();
    Ok(gap <= 100.0 * T::precision() * (ax.norm() + ay.norm()))
}
