//! The steps that change `x`.

use super::{DIRECT_ITERATIONS, Refinement};
use crate::choice::corrector::{Goal, weighted_norm};
use crate::choice::{Event, MethodName};
use crate::kernels::memory;
use crate::{Error, Progress, Reason, Report, Scalar, Vector};

/// A residual that is already near rounding gets no more than this from a factorisation.
const POLISHING_ITERATIONS: usize = 4;

impl<T: Scalar> Refinement<'_, '_, T> {
    /// Solves to the tolerance in the magnitudes that were given. Returns whether to go on.
    pub(super) fn first_round(&mut self) -> Result<bool, Error> {
        self.measure()?;
        let start = Progress::measured(0, self.r.norm(), self.b.norm());
        if (self.corrector.tell)(Event::Iteration(start)) {
            self.ending.report.reason = Reason::Interrupted;
            return Ok(false);
        }
        let reduction = self.rtol * weighted_norm(self.b, self.magnitudes.equations()) / self.level;
        if self.plain_test_passes() || reduction >= 1.0 || self.substitutes_well()? {
            return Ok(true);
        }
        let reduction = reduction.max(self.corrector.options.atol / self.r.norm());
        let gain = self.correct(reduction, usize::MAX)?;
        // A solve may stall at the limit of its own rounding, from which the next round goes on.
        let is_near = gain <= reduction.sqrt().max(1e-4) && self.has_only_stalled();
        Ok(self.ending.report.reason.is_success() || is_near)
    }

    /// If the pair is a factorisation, solves with it once, and keeps that `x` if its residual is small
    /// in the magnitudes that it shows itself. Those of the matrix alone can be far enough out to hide that.
    fn substitutes_well(&mut self) -> Result<bool, Error> {
        let (max_iter, equations) = (self.corrector.options.max_iter, self.magnitudes.equations());
        let goal = Goal { reduction: f64::INFINITY, max_iter, event: &|_| None };
        let Some(Some(ending)) =
            self.corrector.substitute(&[&self.r], equations, goal, &mut [&mut self.d])?.pop()
        else {
            return Ok(false);
        };
        let (old, guessed) = (self.x.to_vec(), self.magnitudes.clone());
        self.x.axpy(T::one(), &self.d);
        if self.x.max_norm().is_finite() {
            self.magnitudes.update(self.x, None, self.b)?;
            self.measure()?;
            if self.level
                <= T::precision().sqrt() * weighted_norm(self.b, self.magnitudes.equations())
            {
                self.ending = ending;
                if (self.corrector.tell)(Event::Iteration(Progress::measured(
                    1,
                    self.r.norm(),
                    self.b.norm(),
                ))) {
                    self.ending.report.reason = Reason::Interrupted;
                }
                return Ok(true);
            }
        }
        self.x.set(&old);
        self.magnitudes = guessed;
        self.measure().map(|()| false)
    }

    /// Lowers a plain residual that is still too large. An unknown far below its group, such as one
    /// that a penalty holds at zero, can leave one that the weighted norm does not see.
    pub(super) fn polish_plainly(&mut self, budget: usize) -> Result<(), Error> {
        while !self.plain_test_passes() && !self.is_stopped() {
            let (before, even) = (self.r.norm(), memory::filled(self.b.len(), 1.0)?);
            self.correct_in(Some(&even), 0.1 * self.rtol * self.b.norm() / before, budget)?;
            if self.ending.report.reason == Reason::IterationLimit {
                self.ending.report.reason = Reason::Stagnation;
            }
            if self.r.norm() >= 0.01 * before {
                break;
            }
        }
        Ok(())
    }

    /// Computes the residual of `x`, precisely if the operator can.
    fn measure(&mut self) -> Result<(), Error> {
        let (a, mut spare) = (self.corrector.a, memory::zeros(self.b.len())?);
        if self.x.max_norm() == 0.0 {
            self.r.set(self.b);
        } else if !a.precise_residual(self.b, self.x, &mut self.r, &mut spare)? {
            a.residual(self.b, self.x, &mut self.r)?;
        }
        self.level = weighted_norm(&self.r, self.magnitudes.equations());
        Ok(())
    }

    /// Adds a correction that is to cut the weighted residual by `reduction`, in up to `budget`
    /// iterations. Returns the factor by which it did.
    pub(super) fn correct(&mut self, reduction: f64, budget: usize) -> Result<f64, Error> {
        self.correct_in(None, reduction, budget)
    }

    /// [`correct`](Self::correct), in the norm of these `weights` if there are any.
    fn correct_in(
        &mut self,
        weights: Option<&[f64]>,
        reduction: f64,
        budget: usize,
    ) -> Result<f64, Error> {
        let Report { iterations: done, restarts, .. } = self.ending.report;
        let (before, plain) = (self.level, self.r.norm() / self.b.norm());
        let is_direct = self.corrector.pair.method == MethodName::Direct;
        let budget = match is_direct {
            true if weights.is_none() && self.probe.is_some() && self.is_at_rounding(true) => {
                POLISHING_ITERATIONS
            }
            true => DIRECT_ITERATIONS,
            false => budget,
        };
        let left = self.corrector.options.max_iter - done;
        let event = |Progress { iteration, relative_residual, .. }| {
            let progress = Progress::measured(done + iteration, plain * relative_residual, 1.0);
            (iteration > 0).then_some(Event::Iteration(progress))
        };
        // A correction is itself rounded, so it cannot gain all the digits at once.
        let reduction = reduction.max(T::precision().powf(0.8));
        let goal = Goal { reduction, max_iter: left.min(budget), event: &event };
        self.ending = self.corrector.correct(
            &self.r,
            weights.unwrap_or(self.magnitudes.equations()),
            goal,
            &mut self.d,
        )?;
        let report = &mut self.ending.report;
        if report.reason == Reason::IterationLimit && budget < left {
            report.reason = Reason::Stagnation;
        }
        report.iterations += done;
        report.restarts += restarts + usize::from(done > 0);

        let old = self.x.to_vec();
        self.x.axpy(T::one(), &self.d);
        self.measure()?;
        let is_harmless = self.level <= before.max(T::precision());
        if is_harmless && self.x.max_norm().is_finite() {
            self.corrected_level = Some(before);
        } else {
            self.x.set(&old);
            self.d.set_zero();
            self.measure()?;
        }
        Ok(self.level / before)
    }
}
