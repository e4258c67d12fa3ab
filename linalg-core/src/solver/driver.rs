//! The loop around a method: restart it from the true residual until that passes or stalls.

use std::ops::ControlFlow;
use std::time::Instant;

use super::StoppingTest;
use super::run::{Base, Halt, Leg};
use super::stopping::Judge;
use super::system::System;
use super::{Criterion, Lease, Options, Progress, Properties, Reason, Report, Run, Side};
use crate::kernels::normaliser;
use crate::{Error, Half, Scalar, Vector};

pub(super) type Iterate<'m, V> = &'m dyn Fn(&mut Run<'_, V>, &mut V, &mut V) -> Result<(), Reason>;

/// Iterates from the guess in `x`, and reports how that ended, whether well or not.
pub(super) fn run<'a, V: Vector + ?Sized>(
    iterate: Iterate<'_, V>,
    properties: Properties,
    options: Options,
    system: System<'a, V>,
    x: &'a mut V,
    test: Option<&'a mut dyn StoppingTest<V>>,
    monitor: Option<&'a mut dyn FnMut(Progress) -> ControlFlow<()>>,
) -> Result<Report, Error> {
    let started = options.time_limit.map(|_| Instant::now());
    let (b, work) = (system.b, system.work);
    let b_norm = finite("the right-hand side", b, b.norm())?;
    let mut starts_at_zero = finite("the initial guess", x, x.max_norm())? == 0.0;
    if b_norm == 0.0 && options.criterion != Criterion::InitialResidual {
        x.set_zero();
        starts_at_zero = true;
    }
    let mut r = work.scratch(b)?;
    let norm = if starts_at_zero {
        r.set(b);
        b_norm
    } else {
        finite("the matrix times the initial guess", b, system.residual(x, &mut r)?)?
    };
    let run = Run {
        judge: Judge::new(&options, test, b_norm, norm, work),
        is_watched: b.on_any_rank(monitor.is_some() || started.is_some()),
        monitor,
        reference: if b_norm > 0.0 { b_norm } else { norm },
        ceiling: options.divergence_factor * norm.max(b_norm),
        lowest: (norm, 0),
        iterations: 0,
        leg: Leg::default(),
        system,
        options,
        started,
        needs_few_digits: false,
        x: Base(Some(x)),
    };
    let (unexcused, legs, failed_checks, cycle_length) = Default::default();
    let mut driver =
        Driver { run, r, norm, unexcused, properties, legs, failed_checks, cycle_length };
    let reason = driver.finish(iterate, starts_at_zero).unwrap_or_else(Reason::Failed);
    let Driver { run, norm, unexcused, legs, .. } = driver;
    let report = Report::measured(reason, run.iterations, unexcused.unwrap_or(norm), run.reference);
    Ok(Report { restarts: legs.saturating_sub(1), ..report })
}

fn finite<V: Vector + ?Sized>(what: &'static str, v: &V, norm: f64) -> Result<f64, Error> {
    v.status()?;
    if norm.is_finite() { Ok(norm) } else { Err(Error::NonFinite { what, row: None }) }
}

struct Driver<'a, V: Vector + ?Sized> {
    run: Run<'a, V>,
    /// The true residual of `run.x` between legs, and its norm at all times.
    r: Lease<'a, V>,
    norm: f64,
    /// The norm of the whole residual, if the stopping test has taken entries out of `r`.
    unexcused: Option<f64>,
    properties: Properties,
    legs: usize,
    /// How often an estimate promised more than the true residual kept.
    failed_checks: i32,
    /// The iterations of each leg, as long as all were alike and ended as the method expected.
    cycle_length: Option<usize>,
}

impl<V: Vector + ?Sized> Driver<'_, V> {
    fn finish(&mut self, iterate: Iterate<'_, V>, starts_at_zero: bool) -> Result<Reason, Error> {
        if !starts_at_zero {
            self.rule_out_luck()?;
        }
        let limit = self.run.notify(self.norm);
        let Run { judge, system, x, .. } = &mut self.run;
        if let Some(reason) = judge.verdict(system, x, &self.r, self.norm)?.or(limit) {
            return Ok(reason);
        }
        self.excuse();
        let mut own_norm = self.precondition_residual()?;
        let (mut best, mut best_own, mut stalls) = (self.norm, own_norm, 0);
        loop {
            if own_norm.0 == 0.0 {
                return Ok(super::Breakdown::Singular.into());
            } else if !own_norm.0.is_finite() {
                return Ok(Reason::NonFinite);
            }
            let (first_iteration, before) = (self.run.iterations, self.norm);
            let (halt, moved) = self.leg(iterate, own_norm, starts_at_zero && self.legs == 0)?;
            let was_rounded = self.run.needs_few_digits && halt.is_none();
            let length = (moved && halt.is_none()).then(|| self.run.iterations - first_iteration);
            self.note_pace(length, before);
            if was_rounded && !moved {
                // The method gets another try with all its digits.
                (self.norm, self.unexcused) =
                    (self.run.system.residual(&self.run.x, &mut self.r)?, None);
                own_norm = self.precondition_residual()?;
                continue;
            }
            if let Some(success) = self.success(&halt, moved)? {
                return Ok(success);
            }
            // What the solve ends with if it stalls, how much counts as progress, and how often it
            // may be missed. Restarted FOM and left-preconditioned cycles go up as well as down.
            let (reason, progress, patience) = match halt {
                Some(Halt::End(reason @ Reason::Breakdown(_))) => (reason, 0.999, 3),
                Some(Halt::End(reason)) if !reason.is_success() => return Ok(reason),
                Some(_) => {
                    self.failed_checks += 1;
                    self.run.lowest.0 = self.norm;
                    (Reason::Stagnation, 0.9, 4)
                }
                None => (Reason::Stagnation, 1.0 - 1e-6, 20),
            };
            if self.norm > self.run.ceiling {
                return Ok(Reason::Divergence);
            } else if !moved || self.run.iterations == first_iteration {
                return Ok(reason);
            }
            self.excuse();
            own_norm = self.precondition_residual()?;
            let own_ratio = own_norm.0 / best_own.0 * (best_own.1 / own_norm.1);
            stalls = if (self.norm / best).min(own_ratio) < progress { 0 } else { stalls + 1 };
            if stalls >= patience {
                return Ok(reason);
            }
            best = best.min(self.norm);
            best_own = if own_ratio < 1.0 { own_norm } else { best_own };
        }
    }

    /// Decides [`Run::needs_few_digits`] after a leg that began with the residual norm `before`.
    /// `length` is its number of iterations, if it was taken and the method itself ended it.
    fn note_pace(&mut self, length: Option<usize>, before: f64) {
        let is_regular = (self.legs == 1 || length == self.cycle_length)
            && (self.norm - self.run.leg.estimate).abs() <= 0.01 * self.norm;
        self.cycle_length = length.filter(|_| is_regular);
        self.run.needs_few_digits = self.cycle_length.is_some() && self.norm > 1e-4 * before;
    }

    /// Lets the stopping test take out of `r` what it is content with. With a null space, that would
    /// move `r` out of the range.
    fn excuse(&mut self) {
        if self.run.system.a.null_space().is_none() && self.run.judge.excuse(&mut self.r) {
            self.unexcused = Some(std::mem::replace(&mut self.norm, self.r.norm()));
        }
    }

    /// Replaces `r` by `scale L r`, and returns its norm and `scale`.
    ///
    /// The scale is a power of two, so the iterates for `b` and for `2^k b` have the same digits.
    fn precondition_residual(&mut self) -> Result<(f64, f64), Error> {
        let scale = normaliser::<V::Scalar>(self.norm);
        self.r.scale(V::Scalar::of(scale));
        if self.run.system.side == Side::Right {
            return Ok((self.norm * scale, scale));
        }
        let mut left = self.run.workspace().scratch(&self.r)?;
        self.run.system.half(Half::Left, &self.r, &mut left)?;
        let norm = left.norm();
        let again = normaliser::<V::Scalar>(norm);
        self.r.set_scaled(V::Scalar::of(again), &left);
        Ok((norm * again, scale * again))
    }

    /// Runs the method once. Returns why it returned, and whether its correction was taken.
    fn leg(
        &mut self,
        iterate: Iterate<'_, V>,
        (own_norm, scale): (f64, f64),
        is_at_zero: bool,
    ) -> Result<(Option<Halt>, bool), Error> {
        let run = &mut self.run;
        // After a failed check, aim lower, so as not to restart at every iteration.
        let goal = run.judge.target * 0.5f64.powi(self.failed_checks.min(4));
        run.leg = Leg {
            scale,
            unit: self.norm / own_norm,
            goal,
            peak: self.norm,
            estimate: self.norm,
            halt: None,
        };
        self.legs += 1;
        let (halt, norm) = match run.x.0.take_if(|_| is_at_zero) {
            Some(x) => {
                let outcome = self.attempt(iterate, x);
                if !matches!(outcome, Ok((_, Some(_)))) {
                    x.set_zero();
                }
                self.run.x.0 = Some(x);
                outcome?
            }
            None => {
                let mut d = run.workspace().zeros(&run.x)?;
                let (halt, norm) = self.attempt(iterate, &mut d)?;
                norm.inspect(|_| self.run.x.set(&d));
                (halt, norm)
            }
        };
        let Some(norm) = norm else { return Ok((halt, false)) };
        (self.norm, self.unexcused) = (norm, None);
        // Where the recurrence and the product agree on more than zero, neither is rounding.
        if (norm - self.run.leg.estimate).abs() >= 0.1 * norm {
            self.rule_out_luck()?;
        }
        Ok((halt, true))
    }

    /// Runs the method on the zero vector `d`, and turns that into the new iterate. Returns why the
    /// method returned, and the norm of the new residual if the iterate is to be taken.
    fn attempt(
        &mut self,
        iterate: Iterate<'_, V>,
        d: &mut V,
    ) -> Result<(Option<Halt>, Option<f64>), Error> {
        let run = &mut self.run;
        let halt = match iterate(run, d, &mut self.r) {
            Ok(()) => run.leg.halt.take(),
            Err(reason) => Some(Halt::End(reason)),
        };
        run.add_to_iterate(d);
        let norm = match (run.system.residual(d, &mut self.r), &halt) {
            (Err(_), Some(Halt::End(Reason::Failed(_)))) => return Ok((halt, None)),
            (norm, _) => norm?,
        };
        // A column of zeros can hide an infinite unknown from the residual.
        if !norm.is_finite() || !d.max_norm().is_finite() {
            let failed = halt.filter(|halt| matches!(halt, Halt::End(Reason::Failed(_))));
            return Ok((failed.or(Some(Halt::End(Reason::NonFinite))), None));
        }
        let monotone = self.properties.minimal_residual && run.system.side == Side::Right;
        let passed = matches!(&halt, Some(Halt::End(reason)) if reason.is_success());
        let is_rounding = monotone && norm >= self.norm && !passed && self.unexcused.is_none();
        Ok((halt, (!is_rounding).then_some(norm)))
    }

    /// Replaces a residual that meets the target by a more precise one, if that does not.
    fn rule_out_luck(&mut self) -> Result<(), Error> {
        let Run { system: System { a, b, work, .. }, x, judge, .. } = &self.run;
        if self.norm <= judge.target {
            let (mut precise, mut spare) = (work.scratch(b)?, work.scratch(b)?);
            if a.precise_residual(b, x, &mut precise, &mut spare)? && precise.norm() > judge.target
            {
                (self.norm, self.r) = (precise.norm(), precise);
            }
        }
        Ok(())
    }

    /// Judges the new iterate by its true residual. A method's own word is never enough.
    fn success(&mut self, halt: &Option<Halt>, moved: bool) -> Result<Option<Reason>, Error> {
        if !moved {
            return Ok(None);
        }
        let least_squares = self.run.accepts_least_squares() && self.properties.rectangular;
        let Run { judge, system, x, .. } = &mut self.run;
        let verdict = if judge.measures_steps() && self.norm > judge.target {
            // The step was measured when it was taken: measured again now, it would be zero.
            judge.took_small_step.then_some(Reason::SmallStep)
        } else {
            judge.verdict(system, x, &self.r, self.norm)?
        };
        if verdict.is_none() && least_squares && !matches!(halt, Some(Halt::End(Reason::Failed(_))))
        {
            let solved = system.least_squares_measure(x, &self.r)? <= judge.rtol;
            return Ok(solved.then_some(Reason::LeastSquares));
        }
        Ok(verdict)
    }
}
