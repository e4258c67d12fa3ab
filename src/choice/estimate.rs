//! Estimating the error of an iterate, by a solve that probes the matrix.
//!
//! The error is `A^-1 r`, but a rough solve for it can miss nearly all of it: a mode with a tiny
//! eigenvalue leaves only a tiny trace in `r`. A random vector holds about `1 / sqrt(n)` of every
//! mode. So the probe solves for `r` plus a random vector of the same size, well past that share
//! (compare Kenney and Laub, 1994). The random part is never smaller than the rounding in the
//! equations, so the estimate covers the error that rounding `A` and `b` has caused too.

use std::sync::Arc;

use super::corrector::{Corrector, Goal, weighted_norm};
use super::scaled::{even_spread, extremes};
use super::{Event, MethodName};
use crate::kernels::{memory, random};
use crate::scale_free::Magnitudes;
use crate::{Error, Operator, Real, Reason, Scalar, Vector};

/// About the chance that a mode's share of the random vector is too small to be resolved.
const MISSED: f64 = 0.01;
/// On a system this small a longer iteration costs nothing that matters, and lowers the chance to this.
const SMALL: usize = 5000;
const MISSED_IF_SMALL: f64 = 1e-5;
/// A factorisation makes probes so cheap that it takes several, of which the largest counts.
const DIRECT_PROBES: usize = 3;
const BRIEF: usize = 8;

/// A probe serves another right side if the weights differ, beyond a common factor, by at most this.
const ALIKE: f64 = 16.0;

/// An error, measured in three ways.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Size {
    /// Its largest entry, in the units of `x`.
    pub absolute: f64,
    /// Its largest entry as a share of that unknown's magnitude.
    pub local: f64,
    /// The same as a share of that unknown's value, however little it matters.
    pub strict: f64,
}

impl Size {
    pub fn of<T: Scalar>(error: &[T], magnitudes: &Magnitudes) -> Self {
        Self {
            absolute: error.max_norm(),
            local: magnitudes.relative_change(error),
            strict: magnitudes.strict_change(error),
        }
    }

    pub fn times(self, factor: f64) -> Self {
        Self {
            absolute: self.absolute * factor,
            local: self.local * factor,
            strict: self.strict * factor,
        }
    }

    pub fn max(self, other: Self) -> Self {
        Self {
            absolute: self.absolute.max(other.absolute),
            local: self.local.max(other.local),
            strict: self.strict.max(other.strict),
        }
    }
}

/// What a probe found.
#[derive(Clone, Debug)]
pub(super) struct Probe {
    /// The error in each unknown, for each unit of the weighted residual.
    pub gains: Arc<Vec<f64>>,
    /// The magnitudes of the equations that gave the weights.
    equations: Arc<Vec<f64>>,
    /// Whether the residual was only rounding when it was made.
    pub is_of_rounding: bool,
    /// Whether its solve got far enough. If not, the gain is only a lower bound.
    pub is_complete: bool,
    /// Why its solve ended.
    pub reason: Reason,
    /// Whether it was made from the residuals of all the right sides that are now being solved.
    pub is_joint: bool,
}

impl Probe {
    /// Probes the matrix near the residual `r`, whose weighted norm is `level`.
    pub fn new<T: Scalar>(
        corrector: &mut Corrector<'_, T>,
        magnitudes: &Magnitudes,
        (r, level): (&[T], f64),
        max_iter: usize,
    ) -> Result<Self, Error> {
        let (n, equations) = (r.len(), magnitudes.equations());
        let (is_of_rounding, level) = (level <= T::precision(), level.max(T::precision()));
        let rows = n as f64 * even_spread(equations).unwrap_or(1.0);
        let is_direct = corrector.pair.method == MethodName::Direct;
        let missed = if n < SMALL && !is_direct { MISSED_IF_SMALL } else { MISSED };
        let reduction = (missed / rows.sqrt()).clamp(100.0 * T::precision(), 1e-3);
        let goal = Goal { reduction, max_iter, event: &|progress| Some(Event::Estimate(progress)) };
        let (mut gains, mut reason, mut is_complete) =
            (memory::zeros::<f64>(n)?, Reason::Converged, true);
        let (mut rights, mut solutions) = (Vec::new(), Vec::new());
        for seed in (SEED..).take(if is_direct { DIRECT_PROBES } else { 1 }) {
            let noise =
                |i: usize| random::scalar::<T>(seed, i as u64) * T::of(level * equations[i]);
            let mut right = memory::tabulate(n, 4, |i| r[i] + noise(i))?;
            corrector.a.null_space().inspect(|projector| projector.onto_range(&mut right));
            rights.push(right);
            solutions.push(memory::zeros(n)?);
        }
        let (all, mut outputs): (Vec<_>, Vec<_>) =
            rights.iter().zip(&mut solutions).map(|(r, y)| (&r[..], &mut y[..])).unzip();
        let endings = corrector.substitute(&all, equations, goal, &mut outputs)?;
        for ((right, mut y), ending) in rights.into_iter().zip(solutions).zip(endings) {
            // The residual that `y` leaves, and whether `y` is so large that rounding in `A y` explains
            // it. No solver then does better, but an iteration may still have stopped short of a mode,
            // unless no digit is left anyway.
            let leftover = |a: &dyn Operator<Vector = [T]>, y: &[T]| {
                let mut residual = memory::zeros(n)?;
                a.residual(&right, y, &mut residual)?;
                let (left, rounding) = (
                    weighted_norm(&residual, equations),
                    T::precision() * magnitudes.relative_change(y),
                );
                Ok::<_, Error>((
                    left,
                    left <= 10.0 * rounding && (is_direct || rounding >= 0.1 * level),
                ))
            };
            reason = ending.map_or(Reason::Stagnation, |ending| ending.report.reason);
            let mut left = 0.0;
            // With a factorisation, a brief iteration tells whether a long one could get any further.
            let limits = if is_direct { &[0, BRIEF, max_iter][..] } else { &[max_iter] };
            for &max_iter in limits {
                if reason.is_success() || matches!(reason, Reason::Interrupted | Reason::TimeLimit)
                {
                    break;
                } else if max_iter > 0 {
                    reason = corrector
                        .iterate_for(&right, equations, Goal { max_iter, ..goal }, &mut y)?
                        .report
                        .reason;
                }
                (left, is_complete) =
                    if reason.is_success() { (0.0, true) } else { leftover(corrector.a, &y)? };
                if is_complete {
                    break;
                }
            }
            // Even a vector that solves nothing proves a gain: its own size over its image's.
            let image = level.max(left);
            gains
                .iter_mut()
                .zip(&y)
                .for_each(|(gain, y)| *gain = gain.max(y.modulus().as_f64() / image));
            if !reason.is_success() {
                break;
            }
        }
        let (gains, equations) = (Arc::new(gains), Arc::new(equations.to_vec()));
        Ok(Self { gains, equations, is_of_rounding, is_complete, reason, is_joint: false })
    }

    /// One probe for the iterates `x` of several right sides, in the magnitudes of the first.
    ///
    /// It solves for the sum of their residuals, each brought to one size and given a random factor from
    /// 1 to 2. So it holds what is peculiar to each, and overstates that a few times at most.
    pub fn joint<T: Scalar>(
        corrector: &mut Corrector<'_, T>,
        mut magnitudes: Magnitudes,
        (b, x): (&[&[T]], &[Vec<T>]),
        max_iter: usize,
    ) -> Result<Self, Error> {
        magnitudes.update(&x[0], None, b[0])?;
        let (mut sum, mut r) = (memory::zeros::<T>(b[0].len())?, memory::zeros(b[0].len())?);
        let level = corrector.options.rtol_for::<T>();
        for (k, (b, x)) in b.iter().zip(x).enumerate() {
            corrector.a.residual(b, x, &mut r)?;
            let (own, draw) = (
                weighted_norm(&r, magnitudes.equations()),
                random::scalar::<f64>(SEED - 1, k as u64),
            );
            if own.is_normal() {
                sum.axpy(T::of((draw + draw.signum()) * level / own), &r);
            }
        }
        Ok(Self { is_joint: true, ..Self::new(corrector, &magnitudes, (&sum, level), max_iter)? })
    }

    /// This probe of an earlier right side, made to serve the residual `r`, if their weights are alike.
    ///
    /// What the random vectors showed of the matrix still holds. The error that is peculiar to `r` can be
    /// had cheaply only from a factorisation, so any other pair's probe must be [joint](Self::joint).
    pub fn adapted<T: Scalar>(
        &self,
        corrector: &mut Corrector<'_, T>,
        magnitudes: &Magnitudes,
        (r, level): (&[T], f64),
    ) -> Result<Option<Self>, Error> {
        if !(self.is_joint || corrector.pair.method == MethodName::Direct)
            || !self.reason.is_success()
        {
            return Ok(None);
        }
        let (n, equations) = (r.len(), magnitudes.equations());
        let [least, most] =
            extremes(&memory::tabulate(n, 2, |i| equations[i] / self.equations[i])?);
        if most > ALIKE * least {
            return Ok(None);
        }
        let mut step = memory::zeros(n)?;
        if level > 16.0 * T::precision() && !self.is_joint {
            corrector.m.apply(r, &mut step)?;
            corrector.a.null_space().inspect(|projector| projector.off_null_space(&mut step));
        }
        let own = |i: usize| step[i].modulus().as_f64() / level.max(T::precision());
        let gains = Arc::new(memory::tabulate(n, 2, |i| own(i).max(most * self.gains[i]))?);
        Ok(Some(Self { gains, is_of_rounding: level <= T::precision(), ..self.clone() }))
    }
}

/// Far from the small seeds that users give their own random vectors.
const SEED: u64 = 0x5eed_0000_0000;
