//! How `auto` solves with one pair: it corrects `x` until the estimated error is small.
//!
//! Each round solves for a correction from a precise residual, in a norm that weighs every equation
//! by the size of its own terms. Those sizes come first from the matrix and then from `x`, so the
//! result does not depend on the units of the equations or the unknowns.

mod corrections;
mod judging;
mod verdict;

use std::ops::ControlFlow::{Break, Continue};

use super::corrector::{Corrector, Ending, weighted_norm};
use super::estimate::Probe;
use crate::kernels::memory;
use crate::scale_free::Magnitudes;
use crate::{Error, Real, Reason, Report, Scalar, Vector};

/// In multiples of `rtol`: the error that is promised, the estimate that ends the rounds, and the
/// one that a further round aims at.
const PROMISED: f64 = 100.0;
const ACCEPTED: f64 = 25.0;
const AIMED: f64 = 5.0;
const MOST_ROUNDS: usize = 16;
/// The most rounds spent on unknowns that are far smaller than the matrix suggests.
const MOST_PURSUITS: usize = 6;
/// A probe is made again once some unknown's magnitude has changed by this factor.
const RESCALED: f64 = 16.0;
/// A factorisation that needs more iterations than this for a correction is of a singular matrix.
const DIRECT_ITERATIONS: usize = 60;

/// How far the result of a pair can be trusted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Standing {
    Failed,
    /// Its residual passes, so it is a success with a warning if no other pair does better.
    Doubtful,
    /// No other pair would do better, whether this one's report is of a success or not.
    Final,
}

pub(super) struct Verdict {
    pub ending: Ending,
    pub standing: Standing,
}

pub(super) struct Refinement<'r, 'a, T: Scalar> {
    corrector: &'r mut Corrector<'a, T>,
    magnitudes: Magnitudes,
    b: &'r [T],
    x: &'r mut [T],
    /// The residual of `x`, and its [`weighted_norm`].
    r: Vec<T>,
    level: f64,
    /// The last correction.
    d: Vec<T>,
    rtol: f64,
    /// The counts so far, and why the last solve ended.
    ending: Ending,
    probe: Option<Probe>,
    /// The last probe that was made with this pair, and whether it is yet to be tried on this `b`.
    earlier: &'r mut Option<Probe>,
    is_inherited: bool,
    /// The level from which `d` was found, if that was after the probe.
    corrected_level: Option<f64>,
    /// Whether small unknowns are no longer pursued, and the backward error if one then mattered.
    is_coarse: bool,
    unmet: Option<f64>,
}

impl<'r, 'a, T: Scalar> Refinement<'r, 'a, T> {
    /// Improves the guess in `x`. `b` is not zero.
    pub fn run(
        corrector: &'r mut Corrector<'a, T>,
        magnitudes: Magnitudes,
        earlier: &'r mut Option<Probe>,
        b: &'r [T],
        x: &'r mut [T],
    ) -> Result<Verdict, Error> {
        let ending =
            Ending { report: Report::measured(Reason::Converged, 0, 0.0, 1.0), gave_up: false };
        let mut refinement = Self {
            r: memory::zeros(b.len())?,
            d: memory::zeros(b.len())?,
            rtol: corrector.options.rtol_for::<T>(),
            level: f64::INFINITY,
            probe: None,
            is_inherited: earlier.is_some(),
            earlier,
            corrected_level: None,
            is_coarse: false,
            unmet: None,
            corrector,
            magnitudes,
            b,
            x,
            ending,
        };
        let standing = refinement.rounds()?;
        Ok(refinement.verdict(standing))
    }

    fn rounds(&mut self) -> Result<Standing, Error> {
        let loose = (10.0 * self.rtol).max(PROMISED * T::precision());
        let is_near = self.first_round()?;
        self.rescale(false)?;
        // If `x` is large, rounding in `A x` can stall a solve that has in fact arrived.
        if !(is_near || self.has_only_stalled() && self.level <= loose) {
            return Ok(if self.is_stopped() { Standing::Final } else { Standing::Failed });
        }
        let budget = 100.max(2 * self.ending.report.iterations);
        let (mut pursuits, mut is_stalled, mut is_polished) = (0, false, false);
        for _ in 0..MOST_ROUNDS {
            if self.is_stopped() || self.meets_atol() {
                return Ok(Standing::Final);
            } else if self.level <= loose || self.is_coarse {
                let reduction = match self.judge(is_stalled, is_polished)? {
                    Break(Standing::Final) => {
                        return self.polish_plainly(budget).map(|()| Standing::Final);
                    }
                    Break(standing) => return Ok(standing),
                    Continue(reduction) => reduction,
                };
                is_polished = self.is_at_rounding(is_stalled);
                is_stalled = self.correct(reduction, usize::MAX)? > 0.5 || self.ending.gave_up;
            } else if pursuits < MOST_PURSUITS && !is_stalled {
                // Some unknowns are much smaller than was thought, and so are still wrong.
                is_stalled = self.correct(0.1 * loose / self.level, budget)? > 0.01;
                pursuits += 1;
            } else {
                self.give_up_pursuit();
                is_stalled = false;
            }
            self.rescale(true)?;
        }
        Ok(Standing::Failed)
    }

    /// An exact zero does not count, so that it still gets an estimate.
    fn meets_atol(&self) -> bool {
        self.corrector.options.atol > 0.0 && self.r.norm() <= self.corrector.options.atol
    }

    /// Without a precise residual, the level stalls at a few roundings.
    fn is_at_rounding(&self, is_stalled: bool) -> bool {
        self.level <= T::precision() * if is_stalled { 16.0 } else { 1.0 }
    }

    /// Takes the magnitudes from `x`, and drops a probe that no longer fits them.
    fn rescale(&mut self, after_correction: bool) -> Result<(), Error> {
        let change = match self.is_coarse {
            true => self.magnitudes.update_coarsely(self.x, self.b)?,
            false => self.magnitudes.update(self.x, after_correction.then_some(&self.d), self.b)?,
        };
        if change > RESCALED {
            self.probe = None;
        }
        self.level = weighted_norm(&self.r, self.magnitudes.equations());
        Ok(())
    }

    /// Stops asking for the digits of ever smaller unknowns, which may be a tail that falls off
    /// without end. An equation that has a source of its own and is not met is still a fault.
    fn give_up_pursuit(&mut self) {
        let rows = self.r.iter().zip(self.b).zip(self.magnitudes.equations());
        let sourced = rows.filter(|((_, b), _)| !b.is_zero());
        let worst = sourced.map(|((r, _), terms)| r.modulus().as_f64() / terms).fold(0.0, f64::max);
        (self.is_coarse, self.unmet) =
            (true, (worst > PROMISED * self.rtol.max(T::precision())).then_some(worst));
    }

    fn plain_test_passes(&self) -> bool {
        self.r.norm() <= self.corrector.options.atol.max(self.rtol * self.b.norm())
    }

    fn has_only_stalled(&self) -> bool {
        let reason = &self.ending.report.reason;
        matches!(reason, Reason::Stagnation | Reason::Breakdown(_)) && !self.ending.gave_up
    }

    fn is_stopped(&self) -> bool {
        use Reason::*;
        matches!(self.ending.report.reason, IterationLimit | TimeLimit | Interrupted)
    }
}
