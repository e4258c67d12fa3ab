//! Runs the transform solver in the least memory, and judges it by the true residual.

use zakros_krylov::Gmres;
use zakros_linalg_core::kernels::memory;
use zakros_linalg_core::solver::Options;
use zakros_linalg_core::{
    Criterion, Error, Operator, Preconditioner, Progress, Real, Reason, Report, Vector,
};

use super::{Transform, Wanted};
use crate::solver::{Engine, Iteration, Monitor};

/// Iterative refinement. The first step needs no vector beside `x` and `b`, and later ones need
/// one.
pub(crate) struct Refinement<T: Real> {
    /// GMRES in the general solve loop, for stopping tests that need more than the norm of the
    /// residual. It also owns the transform.
    general: Iteration<Gmres, Transform<T>, T>,
    monitor: Monitor,
    correction: Vec<T>,
    /// The relative residual that was left by the first step of the first solve from zero.
    first_residual: Option<f64>,
}

impl<T: Real> Refinement<T> {
    pub fn new(transform: Transform<T>, monitor: &Monitor) -> Self {
        let general = Iteration::new(Gmres::new(), transform, ("refinement", "transform"), monitor);
        Self { general, monitor: monitor.clone(), correction: Vec::new(), first_residual: None }
    }

    /// Solves from zero, and returns the norm of the residual. With `keeps_residual`, that vector is
    /// left in `correction` for the next step.
    fn first_step(
        &mut self,
        (b, b_norm): (&[T], f64),
        x: &mut [T],
        keeps_residual: bool,
    ) -> Result<f64, Error> {
        self.general.preconditioner.apply(b, x)?;
        let next = match keeps_residual {
            true => self.store_residual(b, x)?.norm(),
            false => self.general.preconditioner.operator.residual_norm(b, x, b_norm),
        };
        if !next.is_finite() {
            x.set_zero();
        }
        self.first_residual.get_or_insert(next / b_norm);
        Ok(next)
    }

    fn store_residual(&mut self, b: &[T], x: &[T]) -> Result<&[T], Error> {
        if self.correction.is_empty() {
            self.correction = memory::zeros(b.len())?;
        }
        self.general.preconditioner.operator.residual(b, x, &mut self.correction)?;
        Ok(&self.correction)
    }

    /// Improves `x` from its stored residual, and returns the norm of the new one. A step that does
    /// not lower `norm` is not taken.
    fn step(&mut self, b: &[T], x: &mut [T], norm: f64) -> f64 {
        let (transform, next_x) = (&self.general.preconditioner, self.correction.as_mut_slice());
        transform.operator.unscale(None, next_x);
        transform.solve_unscaled(next_x, Wanted::All);
        next_x.axpy(T::one(), x);
        let next = transform.operator.residual_norm(b, next_x, norm);
        if next < norm {
            x.set(next_x);
        }
        if next >= norm { norm } else { next }
    }
}

impl<T: Real> Engine<T> for Refinement<T> {
    fn solve(
        &mut self,
        a: &dyn Operator<Vector = [T]>,
        b: &[T],
        x: &mut [T],
        options: Options,
    ) -> Result<Report, Error> {
        let (started, b_norm) = (std::time::Instant::now(), b.norm());
        if options.criterion != Criterion::Residual || !b_norm.is_normal() {
            return self.general.solve(a, b, x, options);
        }
        let (from_zero, target) =
            (x.max_norm() == 0.0, options.atol.max(options.rtol_for::<T>() * b_norm));
        let mut norm = if from_zero {
            b_norm
        } else {
            self.general.preconditioner.operator.residual_norm(b, x, b_norm)
        };
        let (mut iterations, mut stalled) = (0, None);
        let expects_two = from_zero && self.first_residual.is_some_and(|r| r * b_norm > target);
        let reason = loop {
            let flow = self.monitor.notify(Progress::measured(iterations, norm, b_norm));
            if norm <= target {
                return Ok(Report::measured(Reason::Converged, iterations, norm, b_norm));
            } else if let Some(reason) = stalled {
                break reason;
            } else if flow.is_break() {
                break Reason::Interrupted;
            } else if iterations >= options.max_iter {
                break Reason::IterationLimit;
            } else if options.time_limit.is_some_and(|limit| started.elapsed() >= limit) {
                break Reason::TimeLimit;
            }
            let next = if from_zero && iterations == 0 {
                self.first_step((b, b_norm), x, expects_two)?
            } else {
                if !(expects_two && iterations == 1) {
                    self.store_residual(b, x)?;
                }
                self.step(b, x, norm)
            };
            iterations += 1;
            if !next.is_finite() {
                stalled = Some(Reason::NonFinite);
            } else {
                stalled = (next > 0.5 * norm).then_some(Reason::Stagnation);
                norm = next;
            }
        };
        Err(Error::NotConverged(Box::new(Report::measured(reason, iterations, norm, b_norm))))
    }

    fn precondition(&mut self, r: &[T], z: &mut [T]) -> Result<(), Error> {
        self.general.precondition(r, z)
    }

    fn is_direct_to(&self, rtol: f64) -> bool {
        self.first_residual.is_some_and(|residual| residual <= rtol)
    }

    fn precondition_outermost(&mut self, r: &[T], z: &mut [T]) -> Result<(), Error> {
        let transform = &self.general.preconditioner;
        transform.operator.unscale(Some(r), z);
        transform.solve_unscaled(z, Wanted::Outermost);
        Ok(())
    }

    fn names(&self) -> (&'static str, &'static str) {
        self.general.names()
    }
}
