//! Estimates the error of `x`, and decides whether to correct it again.

use std::ops::ControlFlow::{self, Break, Continue};

use super::{ACCEPTED, AIMED, DIRECT_ITERATIONS, PROMISED, Refinement, Standing};
use crate::choice::MethodName;
use crate::choice::estimate::{Probe, Size};
use crate::{Error, Reason, Report, Scalar, Vector};

/// While no more iterations and rounds than these are spent, even unknowns that hardly matter in any
/// equation are made right, to `LENIENCE` times the accuracy of the others.
const CHEAP: usize = 50;
const CHEAP_ROUNDS: usize = 4;
const LENIENCE: f64 = 10.0;

impl<T: Scalar> Refinement<'_, '_, T> {
    /// Ends with a standing, or asks for a correction that cuts the residual by this factor.
    pub(super) fn judge(
        &mut self,
        is_stalled: bool,
        is_polished: bool,
    ) -> Result<ControlFlow<Standing, f64>, Error> {
        let mut probe = self.probe()?;
        if !probe.is_complete && !self.is_coarse && !self.is_stopped() {
            // A tail that falls off steeply can make the weights too hard for the probe.
            self.is_coarse = true;
            self.rescale(false)?;
            probe = self.probe()?;
        }
        let (passes, at_rounding) = (self.plain_test_passes(), self.is_at_rounding(is_stalled));
        let for_residual = 0.5 * self.rtol * self.b.norm() / self.r.norm();
        if self.is_stopped() {
            return Ok(Break(Standing::Final));
        } else if !probe.is_complete || self.unmet.is_some() {
            return Ok(match passes {
                true => Break(Standing::Doubtful),
                false if is_stalled || at_rounding => Break(Standing::Failed),
                false => Continue(for_residual),
            });
        }
        // `floor` is the error that rounding alone causes.
        let (size, floor) = (self.error(), self.gain().times(T::precision()));
        let Report { iterations, restarts, .. } = self.ending.report;
        let is_cheap =
            iterations <= CHEAP && restarts < CHEAP_ROUNDS && !is_stalled && !at_rounding;
        let error = self.worst(size).max(if is_cheap { size.strict / LENIENCE } else { 0.0 });
        let is_accepted = error <= ACCEPTED * self.rtol;
        let is_hopeless = self.share(floor.absolute) >= 1.0;
        let at_limit = self.standing_at_limit(size, is_hopeless);
        if passes && is_accepted {
            return Ok(Break(Standing::Final));
        } else if passes && is_hopeless {
            return Ok(Break(at_limit));
        } else if at_rounding && !is_accepted && !is_polished {
            // One more correction from the precise residual leaves only the error that is in the data.
            return Ok(Continue(1e-3));
        } else if at_rounding {
            if !is_accepted && !probe.is_of_rounding {
                // The old probe holds the old residual too, so a new one gives a closer estimate.
                self.probe = None;
                if !self.probe()?.is_complete {
                    self.probe = Some(probe);
                }
            }
            return Ok(Break(at_limit));
        } else if is_stalled {
            return Ok(Break(self.standing_when_stalled(size, floor)));
        }
        let wanted = for_residual.min(AIMED * self.rtol / error);
        Ok(Continue(wanted.max(0.1 * T::precision() / self.level).min(0.2)))
    }

    /// The standing of an `x` with this `error`, when rounding lets this pair go no further.
    fn standing_at_limit(&self, error: Size, is_hopeless: bool) -> Standing {
        // Coarse magnitudes can overstate the rounding, so a stronger pair gets its say.
        let is_in_doubt = self.is_coarse
            && self.corrector.pair.method != MethodName::Direct
            && self.share(error.absolute) > PROMISED * self.rtol;
        match self.plain_test_passes() {
            true if is_in_doubt => Standing::Doubtful,
            // If it is hopeless, the system may have no solution, and a smaller `x` fit it better.
            false if is_in_doubt || is_hopeless => Standing::Failed,
            _ => Standing::Final,
        }
    }

    /// The same when the corrections have stalled short of `floor`, the error of rounding alone.
    fn standing_when_stalled(&self, error: Size, floor: Size) -> Standing {
        let error = if self.is_coarse { self.share(error.absolute) } else { self.worst(error) };
        match self.plain_test_passes() {
            true if error <= PROMISED * self.rtol => Standing::Final,
            true if self.worst(floor) > PROMISED * self.rtol => Standing::Doubtful,
            _ => Standing::Failed,
        }
    }

    fn probe(&mut self) -> Result<Probe, Error> {
        if let Some(probe) = &self.probe {
            return Ok(probe.clone());
        }
        let max_iter = match self.corrector.pair.method {
            MethodName::Direct => DIRECT_ITERATIONS,
            _ => 1000.max(4 * self.ending.report.iterations),
        };
        let residual = (&self.r[..], self.level);
        let inherited = self.earlier.as_ref().filter(|_| std::mem::take(&mut self.is_inherited));
        let probe = match inherited
            .map(|old| old.adapted(self.corrector, &self.magnitudes, residual))
            .transpose()?
            .flatten()
        {
            Some(adapted) => adapted,
            None => {
                let own = Probe::new(self.corrector, &self.magnitudes, residual, max_iter)?;
                // A joint probe is still wanted by the other right sides.
                if !self.earlier.as_ref().is_some_and(|old| old.is_joint) {
                    *self.earlier = Some(own.clone());
                }
                own
            }
        };
        if matches!(probe.reason, Reason::Interrupted | Reason::TimeLimit) {
            self.ending.report.reason = probe.reason.clone();
        }
        self.corrected_level = None;
        Ok(self.probe.insert(probe).clone())
    }

    /// The error for each unit of the level, once there is a probe.
    fn gain(&self) -> Size {
        self.probe
            .as_ref()
            .map_or(Size::default(), |probe| Size::of(&probe.gains, &self.magnitudes))
    }

    /// The estimated error of `x`. The last correction shows a gain too, which may be the larger.
    pub(super) fn error(&self) -> Size {
        let probed = self.gain().times(self.level.max(T::precision()));
        match self.corrected_level.filter(|_| self.level > T::precision()) {
            Some(before) => {
                probed.max(Size::of(&self.d, &self.magnitudes).times(self.level / before))
            }
            None => probed,
        }
    }

    /// An error in the units of `x`, as a share of the largest entry of the exact solution.
    ///
    /// If the error is large, `x` may be far larger than that solution, and is no guide to it.
    pub(super) fn share(&self, error: f64) -> f64 {
        error / (self.x.max_norm() - 10.0 * error).max(self.magnitudes.least_solution(self.b))
    }

    fn worst(&self, size: Size) -> f64 {
        self.share(size.absolute).max(size.local)
    }
}
