//! What `auto` does when multigrid fails, as it can on unresolved convection or short waves.

use zakros_linalg_core::solver::Options;
use zakros_linalg_core::{Error, Operator, Real, Reason, Report, Vector};

use super::direct::direct;
use super::monitor::Pace;
use super::{Engine, Monitor, Setup};
use crate::{CollocationOperator, SolverKind};

/// The iterations that multigrid is allowed before sparse LU takes over. It does so as soon as the
/// rate shows that they will not be enough.
const PATIENCE: usize = 100;
/// By dimension, the most unknowns whose factorisation takes no more than minutes.
const AFFORDABLE: [usize; 3] = [usize::MAX, 1 << 21, 1 << 17];

/// Multigrid until it fails, and from then on sparse LU.
pub(super) struct Fallback<T> {
    engine: Box<dyn Engine<T>>,
    kind: SolverKind,
    /// What the factorisation needs, until it has been tried.
    reserve: Option<(CollocationOperator<T>, Monitor)>,
}

impl<T: Real> Fallback<T> {
    pub fn new(multigrid: Box<dyn Engine<T>>, Setup { a, monitor, .. }: &Setup<'_, T>) -> Self {
        let affordable = a.nrows() <= AFFORDABLE[a.space().axes.len() - 1];
        let reserve = affordable.then(|| ((*a).clone(), (*monitor).clone()));
        Self { engine: multigrid, kind: SolverKind::Multigrid, reserve }
    }
}

/// Whether another solver might do better. It would not if the solve was stopped by rounding or by
/// the caller's own limits.
fn is_failure_of_method<T: Real>(report: &Report, options: &Options) -> bool {
    match report.reason {
        Reason::IterationLimit => report.iterations < options.max_iter,
        Reason::Stagnation | Reason::Breakdown(_) => {
            report.relative_residual > T::precision().sqrt().max(1e-6)
        }
        Reason::Divergence | Reason::NonFinite => true,
        _ => false,
    }
}

impl<T: Real> Engine<T> for Fallback<T> {
    fn solve(
        &mut self,
        a: &dyn Operator<Vector = [T]>,
        b: &[T],
        x: &mut [T],
        mut options: Options,
    ) -> Result<Report, Error> {
        let Some((operator, monitor)) = &self.reserve else {
            return self.engine.solve(a, b, x, options);
        };
        let (started, mut brief) = (std::time::Instant::now(), options);
        brief.max_iter = options.max_iter.min(PATIENCE);
        let goal = options.rtol_for::<T>().max(1e-8);
        monitor.replace_pace(Some(Pace { goal, allowed: PATIENCE, lowest: 1.0, gave_up: false }));
        let outcome = self.engine.solve(a, b, x, brief);
        let gave_up = monitor.replace_pace(None).is_some_and(|pace| pace.gave_up);
        let first = match outcome {
            Err(Error::NotConverged(report))
                if gave_up || is_failure_of_method::<T>(&report, &options) =>
            {
                report
            }
            outcome => return outcome,
        };
        if let Ok(direct) = direct(operator, monitor) {
            (self.kind, self.engine) = (SolverKind::Direct, direct);
        }
        self.reserve = None;
        if first.relative_residual > 1.0 {
            x.set_zero();
        }
        options.max_iter -= first.iterations;
        options.time_limit =
            options.time_limit.map(|limit| limit.saturating_sub(started.elapsed()));
        let mut outcome = self.engine.solve(a, b, x, options);
        match &mut outcome {
            Ok(report) => report.iterations += first.iterations,
            Err(Error::NotConverged(report)) => report.iterations += first.iterations,
            Err(_) => {}
        }
        outcome
    }

    fn precondition(&mut self, r: &[T], z: &mut [T]) -> Result<(), Error> {
        self.engine.precondition(r, z)
    }

    fn names(&self) -> (&'static str, &'static str) {
        self.engine.names()
    }

    fn kind(&self) -> Option<SolverKind> {
        Some(self.kind)
    }
}
