//! A solver that is set up once, and then solves for many sets of data.

use std::fmt;
use std::ops::ControlFlow;

use zakros_linalg_core::kernels::memory;
use zakros_linalg_core::solver::Options;
use zakros_linalg_core::{self as core, Operator, Progress, Real, Reason, Report, Vector};

use super::neumann::{Grounded, check_compatible};
use super::setup::{Setup, Tuning};
use super::{Engine, Monitor, choice};
use crate::discrete::require_bytes;
use crate::{CollocationOperator, Data, Error, Problem, Solution, SolverKind};

/// A bound on the sum of the sizes of a row's entries, by which rounding in `x` is amplified.
const ROW_SIZE: f64 = 40.0;

/// A problem with its solver set up. Made by [`Collocation::build`](crate::Collocation::build).
///
/// If every face is Neumann and the equation has no term in `u`, it returns the solution whose mean
/// over the box is zero, or [`Error::Incompatible`].
pub struct Solver<T: Real = f64> {
    problem: Problem,
    operator: CollocationOperator<T>,
    grounded: Option<Grounded<T>>,
    kind: SolverKind,
    engine: Box<dyn Engine<T>>,
    options: Options,
    monitor: Monitor,
    b: Vec<T>,
}

impl<T: Real> Solver<T> {
    #[inline(never)]
    pub(super) fn new(
        kind: SolverKind,
        options: Options,
        tuning: Tuning,
        problem: &Problem,
    ) -> Result<Self, Error> {
        require_bytes(CollocationOperator::<T>::bytes_needed(problem, 2.0))?;
        let (operator, monitor) = (CollocationOperator::new(problem)?, Monitor::default());
        let grounded = operator.is_singular().then(|| Grounded::new(&operator));
        let shifted = grounded.as_ref().map(|grounded| operator.with_reaction(grounded.shift));
        let (kind, engine) = choice::build(
            kind,
            &Setup {
                a: shifted.as_ref().unwrap_or(&operator),
                exact: shifted.is_none(),
                monitor: &monitor,
                problem,
                tuning,
            },
        )?;

        Ok(Self {
            b: memory::zeros(operator.nrows())?,
            problem: problem.clone(),
            operator,
            grounded,
            kind,
            engine,
            options,
            monitor,
        })
    }

    /// Calls `monitor` at every iteration of every solve, and stops if it breaks.
    pub fn monitor(
        self,
        monitor: impl FnMut(Progress) -> ControlFlow<()> + Send + 'static,
    ) -> Self {
        self.monitor.set(Box::new(monitor));
        self
    }

    /// The options of the solve loop, to change between solves.
    pub fn options_mut(&mut self) -> &mut Options {
        &mut self.options
    }

    /// The solver in use, which is never [`SolverKind::Auto`]. If `Auto` was asked for, the answer
    /// may change during a solve.
    pub fn kind(&self) -> SolverKind {
        self.engine.kind().unwrap_or(self.kind)
    }

    /// The name of its iterative method, such as `bicgstab`.
    pub fn method_name(&self) -> &'static str {
        self.engine.names().0
    }

    /// The name of its preconditioner.
    pub fn preconditioner_name(&self) -> &'static str {
        self.engine.names().1
    }

    /// The problem.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// The matrix.
    pub fn operator(&self) -> &CollocationOperator<T> {
        &self.operator
    }

    /// The size of the linear system.
    pub fn unknowns(&self) -> usize {
        self.b.len()
    }

    /// Solves with the problem's own data.
    pub fn solve(&mut self) -> Result<Solution<T>, Failure<T>> {
        self.solve_with(&self.problem.data().clone())
    }

    /// Solves with other data.
    pub fn solve_with(&mut self, data: &Data<'_>) -> Result<Solution<T>, Failure<T>> {
        // With room for the boundary's coefficients, the solution can stay in this vector.
        let mut x = memory::zeros(self.operator.space.all().count()).map_err(Error::from)?;
        x.truncate(self.unknowns());
        self.run(data, x)
    }

    /// Solves with other data, starting from an earlier solution on the same mesh.
    pub fn solve_from(
        &mut self,
        data: &Data<'_>,
        guess: &Solution<T>,
    ) -> Result<Solution<T>, Failure<T>> {
        if guess.mesh() != self.problem.mesh()
            || guess.space.active() != self.operator.space.active()
        {
            let reason = "the guess has another mesh, or other kinds of boundary condition".into();
            return Err(Error::Mesh { axis: None, reason }.into());
        }
        self.run(data, guess.unknowns()?)
    }

    #[inline(never)]
    fn run(&mut self, data: &Data<'_>, mut x: Vec<T>) -> Result<Solution<T>, Failure<T>> {
        self.options.validate().map_err(Error::from)?;
        let lift = self.operator.lift(data)?;
        self.operator.fill_right_side(data, &lift, &mut self.b)?;
        let a: &dyn Operator<Vector = [T]> = match &self.grounded {
            Some(grounded) => grounded,
            None => &self.operator,
        };
        let report = match self.engine.solve(a, &self.b, &mut x, self.options) {
            Ok(report) => report,
            Err(core::Error::NotConverged(report)) => *report,
            Err(error) => return Err(Error::from(error).into()),
        };
        let converged = report.reason.is_success();
        let rounding = if converged && self.grounded.is_none() {
            0.0
        } else {
            ROW_SIZE * T::precision() * x.norm()
        };
        let mut solution = Solution::new(self.operator.space.clone(), &lift, x)?;
        solution.report = Some(report.clone());
        let excess = self.grounded.as_ref().map(|grounded| grounded.normalise(&mut solution));
        if !converged {
            return Err(Failure {
                error: self.diagnose(report, rounding),
                solution: Some(Box::new(solution)),
            });
        }
        if let Some(excess) = excess {
            let solve_error = self.as_source(report.residual_norm + rounding);
            check_compatible((&self.problem.equation, data), &solution, excess, solve_error)?;
        }
        Ok(solution)
    }

    /// The constant source `f` whose right-hand side `b` has this norm.
    fn as_source(&self, norm: f64) -> f64 {
        let scales = self.operator.row_scales().values();
        norm / (scales.norm() * (self.unknowns() as f64 / scales.len() as f64).sqrt())
    }

    /// Tells a stall at the level of rounding from other failures. A singular matrix also stalls at
    /// that level, but its relative residual is not small.
    fn diagnose(&self, report: Report, rounding: f64) -> Error {
        let stalled = matches!(report.reason, Reason::Stagnation | Reason::Breakdown(_));
        if stalled && report.residual_norm <= rounding && report.relative_residual < 0.01 {
            Error::RoundOff(Box::new(report))
        } else {
            core::Error::NotConverged(Box::new(report)).into()
        }
    }
}

/// A solve that did not meet its stopping test, or could not start.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Failure<T = f64> {
    /// The cause.
    pub error: Error,
    /// The last finite iterate, if the iteration ran and did not converge.
    pub solution: Option<Box<Solution<T>>>,
}

impl<T> From<Error> for Failure<T> {
    fn from(error: Error) -> Self {
        Self { error, solution: None }
    }
}

impl<T> From<Failure<T>> for Error {
    fn from(failure: Failure<T>) -> Self {
        failure.error
    }
}

impl<T> fmt::Display for Failure<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.error.fmt(f)
    }
}

impl<T: fmt::Debug> std::error::Error for Failure<T> {}

impl<T> From<Failure<T>> for core::Error {
    fn from(failure: Failure<T>) -> Self {
        failure.error.into()
    }
}
