//! How a problem file is solved.

use std::fmt;
use std::ops::ControlFlow;
use std::sync::Arc;

use zakros::Progress;
use zakros::collocation::published::Cycle;
use zakros::collocation::{Collocation, SolverKind};
use zakros::multidomain::Scheme;
use zakros::solver::Options;

/// What a monitor is told.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Event {
    /// The set-up on one mesh is about to begin.
    #[non_exhaustive]
    Start {
        /// The solver or the scheme.
        name: String,
        /// The relative residual that it aims for.
        rtol: f64,
    },
    /// Its iteration has come this far.
    Iteration(Progress),
}

type Monitor = Arc<dyn Fn(Event) -> ControlFlow<()> + Send + Sync>;

/// The options of [`ProblemFile::solve`](crate::ProblemFile::solve), named as in `zakros pde`.
#[derive(Clone, Default)]
pub struct Settings {
    pub(crate) elements: Vec<usize>,
    pub(crate) solver: SolverKind,
    collocation: Collocation,
    pub(crate) scheme: Scheme,
    pub(crate) parameter: Option<f64>,
    pub(crate) options: Options,
    pub(crate) refine: Option<usize>,
    pub(crate) tolerance: Option<f64>,
    pub(crate) skips_estimate: bool,
    monitor: Option<Monitor>,
}

impl Settings {
    /// The file's own meshes, with the solver left to `auto`.
    pub fn new() -> Self {
        Self::default()
    }

    /// Takes uniform meshes in place of the file's: one number of elements for all axes, or one for
    /// each.
    pub fn elements(self, elements: &[usize]) -> Self {
        Self { elements: elements.to_vec(), ..self }
    }

    /// Sets the solver of each box.
    pub fn solver(self, solver: SolverKind) -> Self {
        Self { solver, ..self }
    }

    /// As [`Collocation::omega`].
    pub fn omega(self, omega: f64) -> Self {
        Self { collocation: self.collocation.omega(omega), ..self }
    }

    /// As [`Collocation::cycle`].
    pub fn cycle(self, cycle: Cycle) -> Self {
        Self { collocation: self.collocation.cycle(cycle), ..self }
    }

    /// Sets how subdomains are joined.
    pub fn scheme(self, scheme: Scheme) -> Self {
        Self { scheme, ..self }
    }

    /// Sets the scheme's parameter, which is otherwise chosen.
    pub fn parameter(self, parameter: f64) -> Self {
        Self { parameter: Some(parameter), ..self }
    }

    /// Sets the relative residual to reach, or with several subdomains the relative jump between
    /// them. Without it the iteration reaches 1e-8, and goes on until the mesh's error hides its own.
    pub fn rtol(mut self, rtol: f64) -> Self {
        self.options.rtol = Some(rtol);
        self
    }

    /// Refines the meshes until the estimated error is at most this share of the range of `u`. It
    /// takes the place of the file's `tolerance`.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance: Some(tolerance), ..self }
    }

    /// Whether to estimate the error. By default that is done, and a tolerance always needs it.
    pub fn estimate(self, estimate: bool) -> Self {
        Self { skips_estimate: !estimate, ..self }
    }

    /// Sets the most iterations on each mesh. Default 10,000.
    pub fn max_iter(mut self, max_iter: usize) -> Self {
        self.options.max_iter = max_iter;
        self
    }

    /// Also solves on finer meshes, halving the elements up to this many times, to observe the
    /// order of convergence. The file's `tolerance` is then ignored.
    ///
    /// Unless `rtol` is set, each solve then aims far below the default tolerance, so that the
    /// iteration's error does not hide the mesh's. Meeting the default still counts as success.
    pub fn refine(self, times: usize) -> Self {
        Self { refine: Some(times), ..self }
    }

    /// Calls `monitor` before each set-up and at every iteration. The solve stops if it breaks.
    pub fn monitor(
        self,
        monitor: impl Fn(Event) -> ControlFlow<()> + Send + Sync + 'static,
    ) -> Self {
        Self { monitor: Some(Arc::new(monitor)), ..self }
    }

    pub(crate) fn with_tolerance(self, tolerance: Option<f64>) -> Self {
        Self { tolerance, ..self }
    }

    /// The solver of one box, without its stopping test.
    pub(crate) fn collocation(&self) -> Collocation {
        self.collocation.solver(self.solver)
    }

    /// The `rtol` to give a solver: the user's, or else `when_refining` in a refinement.
    pub(crate) fn aim(&self, when_refining: f64) -> Option<f64> {
        self.options.rtol.or(self.refine.map(|_| when_refining))
    }

    /// Tells the monitor of a set-up, and returns the monitor of its iteration.
    pub(crate) fn start(
        &self,
        name: String,
        rtol: Option<f64>,
    ) -> impl Fn(Progress) -> ControlFlow<()> + Send + 'static {
        let monitor = self.monitor.clone();
        let tell =
            move |event| monitor.as_ref().map_or(ControlFlow::Continue(()), |call| call(event));
        let at_start =
            tell(Event::Start { name, rtol: rtol.unwrap_or(self.options.rtol_for::<f64>()) });
        move |progress| {
            at_start?;
            tell(Event::Iteration(progress))
        }
    }
}

impl fmt::Debug for Settings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { elements, scheme, parameter, options, refine, .. } = self;
        f.debug_struct("Settings")
            .field("elements", elements)
            .field("collocation", &self.collocation())
            .field("scheme", &(scheme, parameter))
            .field("options", options)
            .field("refine", refine)
            .field("tolerance", &self.tolerance)
            .finish_non_exhaustive()
    }
}
