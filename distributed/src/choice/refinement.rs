//! Corrects `x` with one pair until its estimated error is small.
//!
//! It follows the serial `auto`, as docs/accuracy.md describes that. But a residual on ranks is in the
//! working precision only, so the corrections end where they stop gaining.

use zakros_linalg_core::solver::Options;
use zakros_linalg_core::{Error, Operator, Reason, Report, Vector, Warning};

use super::corrector::Corrector;
use super::units::{Sizes, Units, even_spread, largest_ratio, size, weighted_norm};
use crate::{DistributedVector, Transferable};

/// In multiples of `rtol`: the error that is promised, the estimate that ends the rounds, and the
/// one that a further round aims at.
const PROMISED: f64 = 100.0;
const ACCEPTED: f64 = 25.0;
const AIMED: f64 = 5.0;
const MOST_ROUNDS: usize = 12;
/// The most rounds spent on unknowns that are far smaller than the matrix suggests.
const MOST_PURSUITS: usize = 4;
/// Far from the small seeds that users give their own random vectors.
const SEED: u64 = 0x5eed_0000_0000;

pub(super) struct Refinement<'r, 'a, T: Transferable> {
    corrector: &'r mut Corrector<'a, T>,
    units: &'r mut Units<T>,
    options: Options,
    rtol: f64,
    b: &'r DistributedVector<T>,
    x: &'r mut DistributedVector<T>,
    /// The residual of `x`, and its weighted norm.
    r: DistributedVector<T>,
    level: f64,
    sizes: Sizes,
    /// Whether small unknowns are no longer pursued.
    is_coarse: bool,
    iterations: usize,
    /// Why the last correction ended.
    reason: Reason,
}

/// The error for each unit of the weighted residual: as a share of the largest unknown, and as the
/// worst share of an unknown's own size.
type Gains = [f64; 2];

impl<'r, 'a, T: Transferable> Refinement<'r, 'a, T> {
    /// Improves the guess in `x`. `b` is not zero. A success with a warning is one that a stronger
    /// pair might better.
    pub fn run(
        (corrector, units): (&'r mut Corrector<'a, T>, &'r mut Units<T>),
        options: Options,
        b: &'r DistributedVector<T>,
        x: &'r mut DistributedVector<T>,
    ) -> Result<Report, Error> {
        let (sizes, r, rtol) = (units.of_matrix(), b.clone(), options.rtol_for::<T>());
        let (level, is_coarse, iterations, reason) = (0.0, false, 0, Reason::Converged);
        let mut this = Self {
            corrector,
            units,
            options,
            rtol,
            b,
            x,
            r,
            level,
            sizes,
            is_coarse,
            iterations,
            reason,
        };
        this.measure()?;
        let reduction = rtol * weighted_norm(b, &this.sizes.equations) / this.level;
        if reduction < 1.0 && !this.passes() {
            let gain = this.correct(reduction.max(options.atol / this.r.norm()), None)?;
            // A solve may stall at the limit of its own rounding, from which the next round goes on.
            if !this.reason.is_success() && (gain > 1e-4 || this.is_stopped()) {
                return Ok(this.report(this.reason.clone(), None, None));
            }
        }
        if options.atol > 0.0 && this.r.norm() <= options.atol {
            return Ok(this.report(Reason::Converged, None, None));
        }
        let unmet = this.pursue()?;
        this.converge(unmet)
    }

    /// Corrects unknowns that are much smaller than was thought. If they keep getting smaller, as a
    /// tail does, it gives up, and returns the backward error of any source that is not met.
    fn pursue(&mut self) -> Result<Option<f64>, Error> {
        let (loose, mut is_stalled) = ((10.0 * self.rtol).max(PROMISED * T::precision()), false);
        for pursuit in 0.. {
            self.rescale()?;
            if self.level <= loose {
                return Ok(None);
            } else if is_stalled || pursuit == MOST_PURSUITS || self.is_stopped() {
                break;
            }
            is_stalled = self.correct(0.1 * loose / self.level, None)? > 0.2;
        }
        let rows = self.r.own.iter().zip(&self.b.own).zip(&self.sizes.equations);
        let sourced =
            rows.filter(|((_, b), _)| !b.is_zero()).map(|((&r, _), terms)| size(r) / terms);
        let worst = self.b.layout.world().max(sourced.fold(0.0, f64::max));
        self.is_coarse = true;
        self.rescale()?;
        Ok((worst > PROMISED * self.rtol.max(T::precision())).then_some(worst))
    }

    /// Estimates the error, and corrects until it is accepted or the corrections stall.
    fn converge(mut self, unmet: Option<f64>) -> Result<Report, Error> {
        let mut gains = self.probe()?;
        if gains.is_none() && !self.is_coarse && !self.is_stopped() {
            // A tail that falls off steeply can make the weights too hard for the probe.
            self.is_coarse = true;
            self.rescale()?;
            gains = self.probe()?;
        }
        let mut is_accepted = false;
        for _ in 0..MOST_ROUNDS {
            let worst =
                gains.map_or(0.0, |[overall, local]| overall.max(local) * self.floored_level());
            is_accepted = worst <= ACCEPTED * self.rtol;
            let is_over = is_accepted || self.is_stopped() || self.level <= T::precision();
            if is_over || self.correct((AIMED * self.rtol / worst).min(0.2), None)? > 0.5 {
                break;
            }
        }
        // An unknown far below its group, such as one that a penalty holds at zero, can leave a plain
        // residual that the weighted norm does not see.
        let even = vec![1.0; self.r.own.len()];
        while !self.passes() && !self.is_stopped() {
            let before = self.r.norm();
            self.correct(0.2 * self.rtol * self.b.norm() / before, Some(&even))?;
            if self.r.norm() >= 0.01 * before {
                break;
            }
        }

        let error = gains.map(|[overall, _]| (overall * self.floored_level()).min(f64::MAX));
        let is_accurate = error
            .is_some_and(|error| error <= (PROMISED * self.rtol).max(T::precision().powf(0.75)));
        let is_at_rounding = self.level <= 16.0 * T::precision();
        let warning = match (unmet, error) {
            (Some(backward_error), _) => Some(Warning::BadlyScaled { backward_error }),
            (_, None) => Some(Warning::Unconfirmed),
            (_, Some(error)) => {
                (!is_accurate && is_at_rounding).then_some(Warning::FewDigits { error })
            }
        };
        let is_final = is_accepted || is_accurate || is_at_rounding;
        let reason = match self.passes() {
            true if is_final => Reason::Converged,
            _ if self.is_stopped() => self.reason.clone(),
            false
                if is_at_rounding
                    && (is_accurate
                        || error.is_some_and(|error| error <= (1e5 * self.rtol).min(0.01))) =>
            {
                Reason::Rounding
            }
            _ => Reason::Stagnation,
        };
        Ok(self.report(reason, error, warning))
    }

    /// Solves for the residual plus a random vector of its size, which holds some of every mode.
    /// Returns `None` if that solve does not get far enough.
    fn probe(&mut self) -> Result<Option<Gains>, Error> {
        if self.is_stopped() {
            return Ok(None);
        }
        let (level, Sizes { unknowns, equations }) = (self.floored_level(), &self.sizes);
        let (mut right, mut y) = (self.r.clone(), self.r.clone());
        y.set_random(SEED);
        let noise = y.own.iter().zip(equations).map(|(&y, terms)| y * T::of(level * terms));
        right.own.iter_mut().zip(noise).for_each(|(right, noise)| *right += noise);
        self.corrector.a.null_space().inspect(|projector| projector.onto_range(&mut right));
        let rows = right.len() as f64 * even_spread(right.layout.world(), equations).unwrap_or(1.0);
        let mut options = self.options;
        options.rtol = Some((0.01 / rows.sqrt()).clamp(100.0 * T::precision(), 1e-3));
        options.max_iter = 1000.max(4 * self.iterations);
        if !self.corrector.correct((&right, equations), options, &mut y)?.reason.is_success() {
            return Ok(None);
        }
        // If the error is large, `x` may be far larger than the solution, and is no guide to it.
        let (error, least) = (y.max_norm(), self.units.least_solution(self.b));
        let overall = error / (self.x.max_norm() - 10.0 * error).max(least);
        let known: Vec<f64> =
            unknowns.iter().map(|&size| if size > 0.0 { size } else { f64::INFINITY }).collect();
        Ok(Some([overall / level, largest_ratio(&y, &known) / level]))
    }

    /// Adds a correction that is to cut the residual by `reduction`, in the norm of these `weights` or
    /// else of the equations' sizes. Returns the factor by which the level fell.
    fn correct(&mut self, reduction: f64, weights: Option<&[f64]>) -> Result<f64, Error> {
        let (mut options, before, mut d) = (self.options, self.level, self.r.clone());
        // A correction is itself rounded, so it cannot gain all the digits at once.
        options.rtol = Some(reduction.max(T::precision().powf(0.8)));
        let left = options.max_iter - self.iterations;
        options.max_iter =
            if self.iterations == 0 { left } else { left.min(100.max(2 * self.iterations)) };
        let weights = weights.unwrap_or(&self.sizes.equations);
        let report = self.corrector.correct((&self.r, weights), options, &mut d)?;
        self.iterations += report.iterations;
        self.reason = match report.reason {
            Reason::IterationLimit if options.max_iter < left => Reason::Stagnation,
            reason => reason,
        };
        let old = self.x.clone();
        self.x.axpy(T::one(), &d);
        self.measure()?;
        let is_harmless = self.level <= before.max(T::precision()) && self.x.max_norm().is_finite();
        if !is_harmless {
            *self.x = old;
            self.measure()?;
        }
        Ok(self.level / before)
    }

    fn measure(&mut self) -> Result<(), Error> {
        self.corrector.a.residual(self.b, self.x, &mut self.r)?;
        self.level = weighted_norm(&self.r, &self.sizes.equations);
        Ok(())
    }

    fn rescale(&mut self) -> Result<(), Error> {
        self.sizes = match self.is_coarse {
            true => self.units.coarsely(self.x, self.b),
            false => self.units.of_solution(self.x, self.b)?,
        };
        self.level = weighted_norm(&self.r, &self.sizes.equations);
        Ok(())
    }

    fn floored_level(&self) -> f64 {
        self.level.max(T::precision())
    }

    fn passes(&self) -> bool {
        self.r.norm() <= self.options.atol.max(self.rtol * self.b.norm())
    }

    fn is_stopped(&self) -> bool {
        matches!(self.reason, Reason::IterationLimit | Reason::TimeLimit)
    }

    fn report(&self, reason: Reason, error: Option<f64>, warning: Option<Warning>) -> Report {
        let mut report = Report::measured(reason, self.iterations, self.r.norm(), self.b.norm());
        (report.estimated_error, report.warnings) = (error, Vec::from_iter(warning));
        report
    }
}
