//! Builds the engine that a name stands for.

use zakros_krylov::Gmres;
use zakros_linalg_core::{Real, SparseLu};

use super::{Engine, Iteration, Monitor};
use crate::{CollocationOperator, Error, SolverKind};

/// The solver that was chosen, and its engine.
pub(super) type Choice<T> = (SolverKind, Box<dyn Engine<T>>);

/// `a` is never singular.
pub(super) fn build<T: Real>(
    kind: SolverKind,
    a: &CollocationOperator<T>,
    monitor: &Monitor,
) -> Result<Choice<T>, Error> {
    match kind {
        SolverKind::Auto | SolverKind::Direct => {
            let engine = Iteration::new(Gmres::new(), SparseLu::new(a)?, ("gmres", "lu"), monitor);
            Ok((SolverKind::Direct, Box::new(engine)))
        }
        solver => Err(Error::Unsuited { solver, reason: "it is not available".into() }),
    }
}
