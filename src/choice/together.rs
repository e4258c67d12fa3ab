//! First guesses for many right sides at once, which read the preconditioner once for several, and one
//! probe of their errors.
//!
//! Nothing here is trusted: each guess then goes through the same checks as any other.

use std::time::Instant;

use super::MethodName;
use super::corrector::Corrector;
use super::estimate::Probe;
use super::ladder::Held;
use super::pace::Pace;
use crate::kernels::memory;
use crate::scale_free::Magnitudes;
use crate::solver::Options;
use crate::{Error, Operator, Preconditioner, Real, Scalar, Vector};

/// The right sides that are taken together.
pub(super) const BATCH: usize = 8;

/// Sets each `x`, which is zero, to about the solution for its `b`, if the pair gains from taking
/// them together. An iteration aims at `reduction`, within `max_iter`. Returns the iterations.
pub(super) fn guess<T: Scalar>(
    a: &dyn Operator<Vector = [T]>,
    Held { pair, built, .. }: &mut Held<T>,
    (b, x): (&[&[T]], &mut [&mut [T]]),
    (reduction, max_iter): (f64, usize),
) -> Result<usize, Error> {
    let iterations = match pair.method {
        _ if a.null_space().is_some() || max_iter == 0 => 0,
        MethodName::Direct => built.m.apply_many(b, x).map(|()| 1)?,
        MethodName::Cg => cg(a, &mut built.m, (b, x), (reduction, max_iter))?,
        _ => 0,
    };
    x.iter_mut().filter(|x| !x.max_norm().is_finite()).for_each(|x| x.set_zero());
    Ok(iterations)
}

/// Leaves the pair one probe of the error for all these guesses, which took this many iterations.
pub(super) fn probe<T: Scalar>(
    a: &dyn Operator<Vector = [T]>,
    Held { pair, built, probe }: &mut Held<T>,
    (magnitudes, options): (&Magnitudes, Options),
    (b, x, iterations): (&[&[T]], &[Vec<T>], usize),
) {
    // A factorisation's probe serves any right side as it is.
    if pair.method != MethodName::Direct && iterations > 0 && b.len() > 1 {
        let (started, pace, tell) = (Instant::now(), Pace::new(false, None), &mut |_| false);
        let mut corrector =
            Corrector { a, m: &mut built.m, pair: *pair, options, started, pace, tell };
        *probe = Probe::joint(&mut corrector, magnitudes.clone(), (b, x), 4 * iterations).ok();
    }
}

/// One right side's recurrence.
struct Recurrence<'x, T> {
    x: &'x mut [T],
    r: Vec<T>,
    p: Vec<T>,
    z: Vec<T>,
    rho: T,
    target: f64,
}

/// Conjugate gradients on each right side, with their preconditioning steps taken together.
fn cg<T: Scalar>(
    a: &dyn Operator<Vector = [T]>,
    m: &mut dyn Preconditioner<[T]>,
    (b, x): (&[&[T]], &mut [&mut [T]]),
    (reduction, max_iter): (f64, usize),
) -> Result<usize, Error> {
    let mut open = Vec::new();
    for (b, x) in b.iter().zip(x).filter(|(b, _)| b.norm() > 0.0) {
        let (p, z) = (memory::zeros(b.len())?, memory::zeros(b.len())?);
        open.push(Recurrence {
            x,
            r: b.to_vec(),
            p,
            z,
            rho: T::one(),
            target: reduction * b.norm(),
        });
    }
    let mut iterations = 0;
    while !open.is_empty() && iterations < max_iter {
        let (r, mut z): (Vec<_>, Vec<_>) =
            open.iter_mut().map(|one| (&one.r[..], &mut one.z[..])).unzip();
        m.apply_many(&r, &mut z)?;
        for mut one in std::mem::take(&mut open) {
            let Recurrence { x, r, p, z, rho, target } = &mut one;
            let old = std::mem::replace(rho, r.dot(z));
            p.axpby(T::one(), z, if iterations == 0 { T::zero() } else { rho.over(old) });
            let alpha = rho.over(a.apply_dot(p, z)?);
            if alpha.finite() && alpha.re().as_f64() != 0.0 {
                x.axpy(alpha, p);
                let is_open = r.axpy_norm(-alpha, z) > *target;
                open.extend(is_open.then_some(one));
            }
        }
        iterations += 1;
    }
    Ok(iterations)
}
