//! First guesses for many right sides at once, which read the matrix and the preconditioner once for
//! several, and one probe of their errors.
//!
//! Nothing here is trusted: each guess then goes through the same checks as any other.

use std::time::Instant;

use super::MethodName;
use super::corrector::Corrector;
use super::estimate::Probe;
use super::facts::{Facts, Retained};
use super::ladder::Held;
use super::pace::Pace;
use crate::kernels::{memory, parallel, tasks};
use crate::solver::Options;
use crate::{Csr, Error, Operator, Preconditioner, Real, Report, Scalar, Vector};

/// The right sides that are taken together.
pub(super) const BATCH: usize = 8;
/// The vectors that share one pass over the matrix.
const GROUP: usize = 4;

/// Sets each `x`, which is zero, to about the solution for its `b`, if the pair that is set up gains
/// from taking them together. An iteration goes as far as the solve that is `shown` did, and leaves one
/// probe of the error for all. Returns the iterations.
pub(super) fn start<T: Scalar>(
    (facts, retained): (&Facts<T>, &mut Retained<T>),
    (options, shown): (Options, Option<&Report>),
    (b, x): (&[&[T]], &mut [Vec<T>]),
) -> usize {
    let (a, stored) = (facts.operator(), facts.matrix.stored());
    let held = retained.ladder.as_mut().and_then(|ladder| ladder.held.as_mut());
    let Some(Held { pair, built, probe }) = held else { return 0 };
    let mut outputs: Vec<&mut [T]> = x.iter_mut().map(Vec::as_mut_slice).collect();
    let iterations = match (pair.method, shown) {
        _ if a.null_space().is_some() || options.max_iter == 0 => Ok(0),
        (MethodName::Direct, _) => built.m.apply_many(b, &mut outputs).map(|()| 1),
        (MethodName::Cg, Some(shown)) => {
            let reduction =
                shown.relative_residual.min(options.rtol_for::<T>()).max(T::precision());
            let max_iter = options.max_iter.min(2 * shown.iterations);
            cg((a, stored), &mut built.m, (b, &mut outputs), (reduction, max_iter))
        }
        _ => Ok(0),
    };
    // A right side that cannot be taken is refused later, by its own solve.
    let iterations = iterations.unwrap_or(0);
    x.iter_mut().filter(|x| !x.max_norm().is_finite()).for_each(|x| x.set_zero());

    // A factorisation's probe serves any right side as it is.
    let needs_probe = pair.method != MethodName::Direct && iterations > 0 && b.len() > 1;
    if let Some(magnitudes) = retained.magnitudes.as_ref().filter(|_| needs_probe) {
        let (started, pace, tell) = (Instant::now(), Pace::new(false, None), &mut |_| false);
        let mut corrector =
            Corrector { a, m: &mut built.m, pair: *pair, options, started, pace, tell };
        *probe = Probe::joint(&mut corrector, magnitudes.clone(), (b, x), 4 * iterations).ok();
    }
    iterations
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

/// Conjugate gradients on each right side, with their products and preconditioning steps taken
/// together. `stored` holds the entries of `a`, if it has any.
fn cg<T: Scalar>(
    (a, stored): (&dyn Operator<Vector = [T]>, Option<&Csr<T>>),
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
        for Recurrence { r, p, z, rho, .. } in &mut open {
            let old = std::mem::replace(rho, r.dot(z));
            p.axpby(T::one(), z, if iterations == 0 { T::zero() } else { rho.over(old) });
        }
        for group in open.chunks_mut(GROUP) {
            match (stored, <&mut [_; GROUP]>::try_from(&mut *group)) {
                (Some(a), Ok(group)) => {
                    products(a, group.each_mut().map(|one| (&one.p[..], &mut one.z[..])));
                }
                _ => group.iter_mut().try_for_each(|one| a.apply(&one.p, &mut one.z))?,
            }
        }
        for mut one in std::mem::take(&mut open) {
            let Recurrence { x, r, p, z, rho, target } = &mut one;
            let alpha = rho.over(p.dot(z));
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

/// `y = A x` for each pair `(x, y)`.
fn products<T: Scalar>(a: &Csr<T>, pairs: [(&[T], &mut [T]); GROUP]) {
    let x = pairs.each_ref().map(|pair| &pair.0[..a.ncols()]);
    let len = (parallel::THREAD_THRESHOLD / (1 + a.nnz() / a.nrows().max(1))).max(1);
    let mut chunks = pairs.map(|pair| pair.1.chunks_mut(len));
    let shares = (0..a.nrows())
        .step_by(len)
        .map(|start| (start, chunks.each_mut().map(|chunks| chunks.next().unwrap_or_default())));
    tasks::map(shares, |(start, mut y)| {
        // With one length for all, one check of the bounds serves them all.
        let x = x.map(|own| &own[..x[0].len()]);
        for k in 0..y[0].len() {
            let mut sums = [T::zero(); GROUP];
            for (j, value) in a.row_entries(start + k) {
                sums.iter_mut().zip(x).for_each(|(sum, x)| *sum += value * x[j]);
            }
            y.iter_mut().zip(sums).for_each(|(y, sum)| y[k] = sum);
        }
    });
}
