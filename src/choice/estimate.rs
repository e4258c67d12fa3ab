//! Estimating the error of an iterate, by a solve that probes the matrix.
//!
//! The error is `A^-1 r`, but a rough solve for it can miss nearly all of it: a mode with a tiny
//! eigenvalue leaves only a tiny trace in `r`. A random vector holds about `1 / sqrt(n)` of every
//! mode. So the probe solves for `r` plus a random vector of the same size, well past that share
//! (compare Kenney and Laub, 1994). The random part is never smaller than the rounding in the
//! equations, so the estimate covers the error that rounding `A` and `b` has caused too.

use std::rc::Rc;

use super::corrector::{Corrector, Goal, weighted_norm};
use super::scaled::even_spread;
use super::{Event, MethodName};
use crate::kernels::{memory, random};
use crate::scale_free::Magnitudes;
use crate::{Error, Real, Reason, Scalar, Vector};

/// About the chance that a mode's share of the random vector is too small to be resolved.
const MISSED: f64 = 0.01;
/// A factorisation makes probes so cheap that it takes several, of which the largest counts.
const DIRECT_PROBES: u64 = 3;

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
    pub gains: Rc<Vec<f64>>,
    /// Whether the residual was only rounding when it was made.
    pub is_of_rounding: bool,
    /// Whether its solve got far enough. If not, the gain is only a lower bound.
    pub is_complete: bool,
    /// Why its solve ended.
    pub reason: Reason,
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
        let reduction = (MISSED / rows.sqrt()).clamp(100.0 * T::precision(), 1e-3);
        let goal = Goal { reduction, max_iter, event: &|progress| Some(Event::Estimate(progress)) };
        let (mut gains, mut y) = (memory::zeros::<f64>(n)?, memory::zeros(n)?);
        let (mut reason, mut is_complete) = (Reason::Converged, true);
        let is_direct = corrector.pair.method == MethodName::Direct;
        let count = if is_direct { DIRECT_PROBES } else { 1 };
        for seed in SEED..SEED + count {
            let noise =
                |i: usize| random::scalar::<T>(seed, i as u64) * T::of(level * equations[i]);
            let mut right = memory::tabulate(n, 4, |i| r[i] + noise(i))?;
            corrector.a.null_space().inspect(|projector| projector.onto_range(&mut right));
            reason = corrector.correct(&right, equations, goal, &mut y)?.report.reason;
            let mut left = 0.0;
            if !reason.is_success() {
                let mut residual = memory::zeros(n)?;
                corrector.a.residual(&right, &y, &mut residual)?;
                left = weighted_norm(&residual, equations);
                // If `y` is so large that rounding in `A y` explains this, no solver does better. An
                // iteration may still have stopped short of a mode, unless no digit is left anyway.
                let rounding = T::precision() * magnitudes.relative_change(&y);
                is_complete = left <= 10.0 * rounding && (is_direct || rounding >= 0.1 * level);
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
        Ok(Self { gains: Rc::new(gains), is_of_rounding, is_complete, reason })
    }
}

/// Far from the small seeds that users give their own random vectors.
const SEED: u64 = 0x5eed_0000_0000;
