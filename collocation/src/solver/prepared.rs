//! A solver that is set up once, and then solves for many sets of data.

use std::fmt;
use std::ops::ControlFlow;

use zakros_linalg_core::solver::Options;
use zakros_linalg_core::{self as core, Progress, Real};

use super::neumann::Grounded;
use super::{Collocation, Engine, Monitor, Setup, choice};
use crate::accuracy::Survey;
use crate::discrete::{Lift, require_bytes};
use crate::{CollocationOperator, Data, Error, Problem, Solution, SolverKind};

/// A problem with its solver set up. Made by [`Collocation::build`](crate::Collocation::build).
///
/// If every face is Neumann or periodic and the equation has no term in `u`, it returns the solution whose mean
/// over the box is zero, or [`Error::Incompatible`].
pub struct Solver<T: Real = f64> {
    pub(super) problem: Problem,
    pub(super) operator: CollocationOperator<T>,
    pub(super) grounded: Option<Grounded<T>>,
    kind: SolverKind,
    pub(super) engine: Box<dyn Engine<T>>,
    pub(super) settings: Collocation,
    pub(super) monitor: Monitor,
    pub(super) b: Vec<T>,
    /// The solver on the companion mesh, once an estimate has needed it.
    pub(super) companion: Option<Box<Self>>,
    /// The norm of the residual that adding 1 to `u` causes, once that has been needed.
    pub(super) hold: Option<f64>,
}

impl<T: Real> Solver<T> {
    #[inline(never)]
    pub(super) fn new(
        settings: Collocation,
        problem: &Problem,
        monitor: Monitor,
    ) -> Result<Self, Error> {
        require_bytes(CollocationOperator::<T>::bytes_needed(problem, 2.0))?;
        let operator = CollocationOperator::new(problem)?;
        refuse_kinks(problem)?;
        let grounded = operator.is_singular().then(|| Grounded::new(&operator));
        let shifted = grounded.as_ref().map(|grounded| operator.with_reaction(grounded.shift));
        let (kind, engine) = choice::build(
            settings.kind,
            &Setup {
                a: shifted.as_ref().unwrap_or(&operator),
                exact: shifted.is_none(),
                monitor: &monitor,
                problem,
                tuning: settings.tuning,
            },
        )?;

        Ok(Self {
            b: operator.roomy_zeros()?,
            problem: problem.clone(),
            operator,
            grounded,
            kind,
            engine,
            settings,
            monitor,
            companion: None,
            hold: None,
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
        &mut self.settings.options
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
        self.run(data, self.zeros()?, false)
    }

    /// The guess `x = 0`.
    pub(super) fn zeros(&self) -> Result<Vec<T>, Error> {
        self.operator.roomy_zeros()
    }

    /// The solution with the unknowns `x`. It takes the memory of the right side, which takes that of `x`.
    pub(super) fn solution(&mut self, lift: &Lift<T>, x: Vec<T>) -> Result<Solution<T>, Error> {
        let solution = Solution::new(self.operator.space.clone(), lift, &x, &mut self.b)?;
        self.b = x;
        Ok(solution)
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
        self.run(data, guess.unknowns()?, false)
    }
}

fn refuse_kinks(problem: &Problem) -> Result<(), Error> {
    let survey = Survey::of_fluxes(problem);
    for (axis, [low, _]) in problem.mesh.domain().into_iter().enumerate() {
        let seam = (problem.is_periodic(axis) && survey.has_kinked_ends[axis]).then_some(&low);
        if let Some(&at) = survey.kinks[axis].first().or(seam) {
            return Err(Error::Layered { axis, at });
        }
    }
    Ok(())
}

/// A solve that did not meet its stopping test, or could not start.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Failure<T = f64> {
    /// The cause.
    pub error: Error,
    /// The last finite iterate, if the iteration ran and did not converge. After
    /// [`Error::Tolerance`] it is the solution on the last mesh.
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
