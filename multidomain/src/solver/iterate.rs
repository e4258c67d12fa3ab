//! The interface iteration. It alone decides, from freshly solved subdomains, whether it converged.

use std::ops::ControlFlow;

use zakros_krylov::Fgmres;
use zakros_linalg_core::{Progress, Reason, Solve, Vector};

use super::algebra::Known;
use super::state::State;
use super::{InterfaceOperator, InterfacePreconditioner, InterfaceRelaxation};
use crate::Error;
use crate::interface::System;
use crate::schemes::{Linear, Secant};

/// The iterations of flexible GMRES between restarts. Interface vectors are short.
const RESTART: usize = 200;
/// GMRES aims at this fraction of the tolerance, because the flux to which the jump is compared
/// changes with the solution.
const AIM: f64 = 0.5;
/// The tolerance of the subdomain solves in the preconditioner. Flexible GMRES lets it be loose.
const ROUGH: f64 = 1e-4;
/// The iterations without a new lowest jump that count as stagnation.
const PATIENCE: usize = 500;

pub(super) type Monitor<'p> = Box<dyn FnMut(Progress) -> ControlFlow<()> + Send + 'p>;

/// The parts of the solver that an iteration reads.
#[derive(Clone, Copy)]
pub(super) struct Parts<'a> {
    pub settings: &'a InterfaceRelaxation,
    pub system: &'a System<'a>,
    pub linear: &'a Linear,
    pub known: &'a Known,
}

pub(super) struct Run<'a, 'p> {
    solver: Parts<'a>,
    monitor: &'a mut Monitor<'p>,
    pub state: State,
    pub iterations: usize,
    tolerance: f64,
}

impl<'a, 'p> Run<'a, 'p> {
    /// A run towards `tolerance`, from a state that took this many iterations.
    pub fn new(
        solver: Parts<'a>,
        monitor: &'a mut Monitor<'p>,
        (state, iterations): (State, usize),
        tolerance: f64,
    ) -> Self {
        Self { solver, monitor, state, iterations, tolerance }
    }

    pub fn finish(&mut self) -> Result<Reason, Error> {
        if self.solver.settings.uses_gmres() { self.accelerate() } else { self.relax() }
    }

    /// Why the iteration must end at the present state, if it must.
    fn verdict(&self) -> Option<Reason> {
        let settings = self.solver.settings;
        match self.state.error() {
            error if error <= self.tolerance => Some(Reason::Converged),
            error if !error.is_finite() => Some(Reason::NonFinite),
            _ => (self.iterations >= settings.options.max_iter).then_some(Reason::IterationLimit),
        }
    }

    /// Calls the monitor, and then returns the reason to stop, if there is one.
    fn notify(&mut self) -> Option<Reason> {
        let flow = (self.monitor)(Progress::measured(self.iterations, self.state.error(), 1.0));
        self.verdict().or(flow.is_break().then_some(Reason::Interrupted))
    }

    /// Adds `change` to the interface values and solves the subdomains. If the sum is not finite,
    /// it keeps the old state and returns `false`.
    fn advance(&mut self, mut change: Vec<f64>) -> Result<bool, Error> {
        change.axpy(1.0, &self.state.g);
        let is_finite = change.max_norm() <= 1e300;
        if is_finite {
            self.state = State::new(self.solver.system, change)?;
        }
        Ok(is_finite)
    }

    /// Iterates the scheme without Krylov acceleration.
    fn relax(&mut self) -> Result<Reason, Error> {
        let Parts { system, linear, settings, .. } = self.solver;
        let rho = linear.parameter.filter(|_| !settings.scheme.is_linear());
        let mut secant = rho.map(|rho| Secant::new(system, settings.scheme, rho));
        let (ceiling, mut lowest) =
            (settings.options.divergence_factor * self.state.jump, (self.state.jump, 0));
        loop {
            if let Some(reason) = self.notify() {
                return Ok(reason);
            } else if self.state.jump < lowest.0 {
                lowest = (self.state.jump, self.iterations);
            } else if self.iterations >= lowest.1 + PATIENCE {
                let has_grown = self.state.jump > 100.0 * lowest.0;
                return Ok(if has_grown { Reason::Divergence } else { Reason::Stagnation });
            }
            let change = match &mut secant {
                Some(secant) => secant.step(&self.state.residual),
                None => linear.apply(system, &self.state.residual, system.rtol)?,
            };
            self.iterations += 1;
            if !self.advance(change)? || self.state.jump > ceiling {
                return Ok(Reason::Divergence);
            }
        }
    }

    /// Takes a coarse step if there is a coarse problem, and then solves for a correction by
    /// flexible GMRES. It runs GMRES again for as long as each run halves the recomputed jump.
    fn accelerate(&mut self) -> Result<Reason, Error> {
        let Parts { system, linear, .. } = self.solver;
        let is_new = self.iterations == 0;
        let mut verdict = if is_new { self.notify() } else { self.verdict() };
        if let (None, Some(coarse), true) = (&verdict, &linear.coarse, is_new) {
            let [change, _] = coarse.correct(system, &self.state.residual)?;
            self.iterations += 1;
            verdict = if self.advance(change)? { self.notify() } else { Some(Reason::NonFinite) };
        }
        while verdict.is_none() {
            let before = self.state.jump;
            let (change, reason) = self.correction()?;
            verdict = match self.advance(change)? {
                true if reason == Reason::Interrupted => self.verdict().or(Some(reason)),
                true => self
                    .verdict()
                    .or((self.state.jump >= 0.5 * before).then_some(Reason::Stagnation)),
                false => Some(Reason::NonFinite),
            };
        }
        Ok(verdict.unwrap_or(Reason::Stagnation))
    }

    /// The error in the values on the interfaces, as the preconditioner shows it.
    pub fn error(&self) -> Result<f64, Error> {
        let Parts { system, linear, known, .. } = self.solver;
        let operator = InterfaceOperator { system, scales: Vec::new().into(), known };
        let m = InterfacePreconditioner { operator, linear, rtol: ROUGH };
        let mut error = m.balanced(self.state.residual.clone())?;
        // If the solution floats, a constant is no error.
        let level = system.pinned().map_or(0.0, |(interface, _)| system.mean(interface, &error));
        error.iter_mut().for_each(|error| *error -= level);
        Ok(error.max_norm())
    }

    fn correction(&mut self) -> Result<(Vec<f64>, Reason), Error> {
        let Parts { system, linear, settings, known } = self.solver;
        let scales = system.weights.iter().map(|weight| weight.sqrt()).collect();
        let a = InterfaceOperator { system, scales, known };
        let mut m = InterfacePreconditioner { operator: a.clone(), linear, rtol: ROUGH };
        let (mut b, mut change) = (vec![0.0; system.size()], vec![0.0; system.size()]);
        b.set_product(&a.scales, &self.state.residual);
        let (done, reference, norm, monitor) =
            (self.iterations, self.state.reference, b.norm(), &mut *self.monitor);
        let outcome = Fgmres::new()
            .restart(RESTART)
            .rtol(100.0 * system.rtol)
            .atol(AIM * self.tolerance.max(f64::EPSILON) * reference)
            .max_iter(RESTART.min(settings.options.max_iter - done))
            .monitor(move |Progress { iteration, relative_residual, .. }| match iteration {
                0 => ControlFlow::Continue(()),
                _ => monitor(Progress::measured(
                    done + iteration,
                    relative_residual * norm,
                    reference,
                )),
            })
            .solve_in_place(&a, &mut m, &b, &mut change);
        let report =
            outcome.or_else(|error| error.report().cloned().ok_or_else(|| system.raise(error)))?;
        self.iterations += report.iterations;
        match report.reason {
            Reason::Failed(error) => Err(system.raise(error)),
            reason => Ok((change, reason)),
        }
    }
}
