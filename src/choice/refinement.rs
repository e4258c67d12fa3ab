//! How `auto` solves with one pair: it corrects `x` until the estimated error is small.
//!
//! Each round solves for a correction from a precise residual, in a norm that weighs every equation
//! by the size of its own terms. Those sizes come first from the matrix and then from `x`, so the
//! result does not depend on the units of the equations or the unknowns.

use std::ops::ControlFlow::{self, Break, Continue};

use super::corrector::{Corrector, Ending, Goal, weighted_norm};
use super::estimate::{Probe, Size};
use super::{Event, MethodName};
use crate::kernels::memory;
use crate::scale_free::Magnitudes;
use crate::solver::Options;
use crate::{Error, Progress, Real, Reason, Report, Scalar, Vector, Warning};

/// In multiples of `rtol`: the error that is promised, the estimate that ends the rounds, and the
/// one that a further round aims at.
const PROMISED: f64 = 100.0;
const ACCEPTED: f64 = 25.0;
const AIMED: f64 = 5.0;
/// An `x` that rounding keeps from both tests is still a success if two digits of it are right. With
/// fewer, the matrix may as well be singular. But a tolerance below the default is a demand for digits,
/// and the error must also be within `USEFUL` times it.
const TWO_DIGITS: f64 = 0.01;
const USEFUL: f64 = 1e5;
/// While no more iterations and rounds than these are spent, even unknowns that hardly matter in any
/// equation are made right, to `LENIENCE` times the accuracy of the others.
const CHEAP: usize = 50;
const CHEAP_ROUNDS: usize = 4;
const LENIENCE: f64 = 10.0;
const MOST_ROUNDS: usize = 16;
/// The most rounds spent on unknowns that are far smaller than the matrix suggests.
const MOST_PURSUITS: usize = 6;
/// A probe is made again once some unknown's magnitude has changed by this factor.
const RESCALED: f64 = 16.0;
/// A factorisation that needs more iterations than this for a correction is of a singular matrix.
const DIRECT_ITERATIONS: usize = 60;
/// A residual that is already near rounding gets no more than this from a factorisation.
const POLISHING_ITERATIONS: usize = 4;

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

    /// Solves to the tolerance in the magnitudes that were given. Returns whether to go on.
    fn first_round(&mut self) -> Result<bool, Error> {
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

    /// Ends with a standing, or asks for a correction that cuts the residual by this factor.
    fn judge(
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

    /// Lowers a plain residual that is still too large. An unknown far below its group, such as one
    /// that a penalty holds at zero, can leave one that the weighted norm does not see.
    fn polish_plainly(&mut self, budget: usize) -> Result<(), Error> {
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

    /// An exact zero does not count, so that it still gets an estimate.
    fn meets_atol(&self) -> bool {
        self.corrector.options.atol > 0.0 && self.r.norm() <= self.corrector.options.atol
    }

    /// Without a precise residual, the level stalls at a few roundings.
    fn is_at_rounding(&self, is_stalled: bool) -> bool {
        self.level <= T::precision() * if is_stalled { 16.0 } else { 1.0 }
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
    fn correct(&mut self, reduction: f64, budget: usize) -> Result<f64, Error> {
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
            None => self
                .earlier
                .insert(Probe::new(self.corrector, &self.magnitudes, residual, max_iter)?)
                .clone(),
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
    fn error(&self) -> Size {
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
    fn share(&self, error: f64) -> f64 {
        error / (self.x.max_norm() - 10.0 * error).max(self.magnitudes.least_solution(self.b))
    }

    fn worst(&self, size: Size) -> f64 {
        self.share(size.absolute).max(size.local)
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

    fn verdict(self, standing: Standing) -> Verdict {
        let is_complete = self.probe.as_ref().map(|probe| probe.is_complete);
        let unknown = if is_complete == Some(false) { self.x.max_norm() } else { 0.0 };
        let error =
            is_complete.map(|_| self.share(self.error().absolute.max(unknown)).min(f64::MAX));
        let promised = (PROMISED * self.rtol).max(T::precision().powf(0.75));
        let is_accurate = error.is_some_and(|error| error <= promised);
        let is_demanding = self.rtol < Options::default().rtol_for::<T>();
        let useful = if is_demanding { (USEFUL * self.rtol).min(TWO_DIGITS) } else { TWO_DIGITS };
        let is_useful = error.is_some_and(|error| error <= useful);
        let last = &self.ending.report;
        let reason = match standing {
            _ if self.is_stopped() => last.reason.clone(),
            Standing::Final if self.plain_test_passes() => Reason::Converged,
            Standing::Final if is_accurate || is_useful => Reason::Rounding,
            Standing::Failed if !last.reason.is_success() => last.reason.clone(),
            _ => Reason::Stagnation,
        };
        let mut report = Report::measured(reason, last.iterations, self.r.norm(), self.b.norm());
        (report.restarts, report.estimated_error) = (last.restarts, error);
        let is_at_limit = standing != Standing::Failed && !self.is_stopped();
        report.warnings.extend(match (self.unmet, is_complete, error) {
            (Some(backward_error), ..) => Some(Warning::BadlyScaled { backward_error }),
            _ if !is_at_limit || self.meets_atol() => None,
            (_, Some(false), _) => Some(Warning::Unconfirmed),
            (_, _, Some(error)) if !is_accurate => Some(Warning::FewDigits { error }),
            _ => None,
        });
        Verdict { ending: Ending { report, gave_up: self.ending.gave_up }, standing }
    }
}
