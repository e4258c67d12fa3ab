//! Choosing, setting up and running a solver.

mod adaptive;
mod choice;
mod direct;
mod engine;
mod estimated;
mod fallback;
mod kind;
mod level;
mod monitor;
mod neumann;
mod pass;
mod prepared;
mod setup;
mod surface;

use std::time::Duration;

pub(crate) use engine::{Engine, Iteration};
pub use kind::SolverKind;
pub(crate) use monitor::Monitor;
pub use prepared::{Failure, Solver};
pub(crate) use setup::Setup;
pub use surface::Surface;
use zakros_linalg_core::Real;
use zakros_linalg_core::solver::Options;

use self::setup::Tuning;
use crate::published::Cycle;
use crate::{Error, Problem, Solution};

/// The choice of solver and its stopping test.
///
/// ```
/// use zakros_collocation::{Collocation, Data, Equation, Face, Mesh, Problem, Solver};
///
/// let problem = Problem::new(Mesh::uniform(&[[0.0, 1.0]; 2], &[8, 8])?, Equation::laplacian(2));
/// let mut solver: Solver = Collocation::new().rtol(1e-12).build(&problem)?;
/// for face in problem.mesh().faces() {
///     let solution = solver.solve_with(&Data::new().boundary(face, 4.0))?;
///     assert!((solution.value(&[0.5, 0.5])? - 1.0).abs() < 1e-10);
/// }
/// # Ok::<(), zakros_collocation::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default)]
pub struct Collocation {
    kind: SolverKind,
    options: Options,
    tuning: Tuning,
    skips_estimate: bool,
}

impl Collocation {
    /// [`SolverKind::Auto`], with the toolkit's default [`Options`].
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the solver.
    pub fn solver(self, kind: SolverKind) -> Self {
        Self { kind, ..self }
    }

    /// Sets the relaxation factor of [`SolverKind::LineSor`], by default the optimal one, or of
    /// [`SolverKind::LineBicgstab`], by default 1.3. Other solvers refuse it.
    pub fn omega(mut self, omega: f64) -> Self {
        self.tuning.omega = Some(omega);
        self
    }

    /// Sets the cycle of [`SolverKind::LineMultigrid`], or that in the planes of
    /// [`SolverKind::PlaneBicgstab`]. Default V. Other solvers refuse it.
    pub fn cycle(mut self, cycle: Cycle) -> Self {
        self.tuning.cycle = Some(cycle);
        self
    }

    /// Whether each solve estimates its error and looks for reasons to warn. By default it does.
    pub fn estimate(self, estimate: bool) -> Self {
        Self { skips_estimate: !estimate, ..self }
    }

    /// Says how many solves one set-up will serve, so that `Auto` may choose a dearer set-up. Default 1.
    pub fn solves(mut self, solves: usize) -> Self {
        self.tuning.further_solves = solves.saturating_sub(1);
        self
    }

    /// Sets [`Options::rtol`]. If it is not set, the iteration goes on past the default until its error
    /// is hidden by that of the mesh, unless the solver is a published one.
    pub fn rtol(mut self, rtol: f64) -> Self {
        self.options.rtol = Some(rtol);
        self
    }

    /// Sets [`Options::atol`].
    pub fn atol(mut self, atol: f64) -> Self {
        self.options.atol = atol;
        self
    }

    /// Sets [`Options::max_iter`].
    pub fn max_iter(mut self, max_iter: usize) -> Self {
        self.options.max_iter = max_iter;
        self
    }

    /// Sets [`Options::time_limit`].
    pub fn time_limit(mut self, time_limit: Duration) -> Self {
        self.options.time_limit = Some(time_limit);
        self
    }

    /// Replaces all the options of the solve loop.
    pub fn options(self, options: Options) -> Self {
        Self { options, ..self }
    }

    /// Checks the problem, and sets a solver up for it in `f32` or `f64`.
    pub fn build<T: Real>(&self, problem: &Problem) -> Result<Solver<T>, Error> {
        self.options.validate()?;
        self.tuning.validate(self.kind)?;
        Solver::new(*self, problem, Monitor::default())
    }
}

impl Problem {
    /// Solves in `f64` with the default [`Collocation`].
    pub fn solve(&self) -> Result<Solution, Failure> {
        Collocation::new().build(self)?.solve()
    }
}
