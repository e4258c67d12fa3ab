//! One solve of the linear system, continued until the iteration's error is hidden by the mesh's.

use zakros_linalg_core::kernels::memory;
use zakros_linalg_core::solver::Options;
use zakros_linalg_core::{self as core, Criterion, Operator, Real, Reason, Report, Vector};

use super::Solver;
use super::monitor::Telling;
use crate::accuracy::iteration_goal;
use crate::discrete::Lift;
use crate::{Data, Error, Solution};

/// A bound on the sum of the sizes of a row's entries, by which rounding in `x` is amplified.
const ROW_SIZE: f64 = 40.0;
/// The most corrections after the first solve, and the most that one of them is asked to gain.
const MOST_CORRECTIONS: usize = 4;
const MOST_GAIN: f64 = 1e-6;

pub(super) struct Pass<T> {
    pub solution: Solution<T>,
    pub report: Report,
    /// The norm of the residual that rounding in `x` may leave.
    pub rounding: f64,
    /// The same, relative to the right side.
    pub floor: f64,
    /// The error in `u` that the iteration has left, or 0 if it was not measured.
    pub iteration_error: f64,
    /// For a pure-Neumann problem, the constant that was taken from the source.
    pub excess: Option<f64>,
}

impl<T> Pass<T> {
    /// Whether the solve fell short only because rounding allows no smaller residual.
    pub fn is_at_rounding(&self) -> bool {
        matches!(self.report.reason, Reason::Stagnation | Reason::Breakdown(_))
            && self.report.residual_norm <= self.rounding
    }
}

/// Whether the caller has left it to the solver when to stop.
pub(super) fn is_open(options: &Options) -> bool {
    options.rtol.is_none() && options.atol == 0.0 && options.criterion == Criterion::Residual
}

impl<T: Real> Solver<T> {
    /// Solves from the guess `x`. An iteration that does not converge is no error here.
    #[inline(never)]
    pub(super) fn pass(
        &mut self,
        data: &Data<'_>,
        mut x: Vec<T>,
        options: Options,
    ) -> Result<Pass<T>, Error> {
        let lift = self.operator.lift(data)?;
        self.operator.fill_right_side(data, &lift, &mut self.b)?;
        let started = std::time::Instant::now();
        let mut report = self.iterate(None, &mut x, options)?;
        let goes_on = is_open(&options) && !self.kind().is_published();
        let is_measured = goes_on || !self.settings.skips_estimate;
        let is_plain = report.reason.is_success() && self.grounded.is_none() && !is_measured;
        let rounding = if is_plain { 0.0 } else { ROW_SIZE * T::precision() * x.norm() };
        let floor = if rounding > 0.0 { rounding / self.b.norm() } else { 0.0 };
        let mut iteration_error = 0.0;
        if is_measured && report.reason.is_success() && report.residual_norm > rounding {
            let mut left = options;
            left.time_limit =
                options.time_limit.map(|limit| limit.saturating_sub(started.elapsed()));
            iteration_error =
                self.correct((&lift, &mut x), &mut report, goes_on.then_some(left))?;
        }
        let mut solution = self.solution(&lift, x)?;
        let excess = self.grounded.as_ref().map(|grounded| grounded.normalise(&mut solution));
        Ok(Pass { solution, report, rounding, floor, iteration_error, excess })
    }

    /// Solves for the right side `r`, or else for the system's own.
    fn iterate(&mut self, r: Option<&[T]>, x: &mut [T], options: Options) -> Result<Report, Error> {
        let a = self.grounded.as_ref().map_or(&self.operator as &dyn Operator<Vector = [T]>, |a| a);
        match self.engine.solve(a, r.unwrap_or(&self.b), x, options) {
            Err(core::Error::NotConverged(report)) => Ok(*report),
            outcome => Ok(outcome?),
        }
    }

    fn residual(&self, x: &[T], r: &mut [T]) -> Result<f64, Error> {
        let a = self.grounded.as_ref().map_or(&self.operator as &dyn Operator<Vector = [T]>, |a| a);
        Ok(a.residual(&self.b, x, r).map(|()| r.norm())?)
    }

    /// Returns the error that the iteration has left in `x`, as the preconditioner shows it. Given
    /// `options`, it first corrects `x` until that error is under the goal, or falls no more.
    fn correct(
        &mut self,
        (lift, x): (&Lift<T>, &mut Vec<T>),
        report: &mut Report,
        options: Option<Options>,
    ) -> Result<f64, Error> {
        let (mut r, mut d) = (memory::zeros(x.len())?, self.zeros()?);
        self.residual(x, &mut r)?;
        self.engine.precondition(&r, &mut d)?;
        let mut error = d.max_norm();
        let Some(mut options) = options else { return Ok(error) };
        let (all_iterations, b_norm) = (options.max_iter, self.b.norm());
        for _ in 0..MOST_CORRECTIONS {
            // `d` is free until the solve, so it lends its memory to a copy of the solution.
            let so_far = Solution::new(self.operator.space.clone(), lift, x, &mut d)?;
            let goal =
                iteration_goal(&so_far, so_far.mesh()).max(16.0 * T::precision() * x.max_norm());
            if error <= goal || report.iterations >= all_iterations {
                break;
            }
            d = so_far.coefficients;
            d.truncate(x.len());
            d.set_zero();
            let gain = (0.5 * goal / error).clamp(MOST_GAIN.max(100.0 * T::precision()), 0.3);
            (options.rtol, options.max_iter) = (Some(gain), all_iterations - report.iterations);
            let (monitor, told) = (
                self.monitor.clone(),
                Telling::Continued(report.iterations, report.relative_residual),
            );
            let correction = monitor.telling(told, || self.iterate(Some(&r), &mut d, options))?;
            report.iterations += correction.iterations;
            // At the limit of rounding the residual may rise a little while the error still falls.
            let size = d.max_norm();
            d.axpy(T::one(), x);
            let norm = self.residual(&d, &mut r)?;
            if !correction.reason.is_success() || norm > passing_residual::<T>(b_norm) {
                break;
            }
            x.set(&d);
            (report.residual_norm, report.relative_residual) = (norm, norm / b_norm);
            error = size * correction.relative_residual;
        }
        Ok(error)
    }
}

/// The largest residual that the default stopping test passes.
fn passing_residual<T: Real>(b_norm: f64) -> f64 {
    Options::default().rtol_for::<T>() * b_norm
}
