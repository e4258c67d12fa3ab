//! Builds the engine that a name stands for.

use zakros_krylov::Gmres;
use zakros_linalg_core::{Preconditioner, Real, SparseLu};
use zakros_precond::BandedLu;

use super::{Engine, Iteration, Monitor};
use crate::transform::{Plan, Refinement};
use crate::{CollocationOperator, Error, SolverKind};

/// The solver that was chosen, and its engine.
pub(super) type Choice<T> = (SolverKind, Box<dyn Engine<T>>);

/// What an engine is built from.
pub(crate) struct Setup<'a, T> {
    /// The operator, which is never that of a pure-Neumann problem.
    pub a: &'a CollocationOperator<T>,
    /// Whether `a` is the operator of the system. If not, it is only near it.
    pub exact: bool,
    pub monitor: &'a Monitor,
}

pub(super) fn build<T: Real>(kind: SolverKind, setup: &Setup<'_, T>) -> Result<Choice<T>, Error> {
    let engine = match kind {
        SolverKind::Auto => return automatic(setup),
        SolverKind::Transform => transform(setup)?,
        SolverKind::Multigrid => {
            return Err(Error::Unsuited { solver: kind, reason: "it is not available".into() });
        }
        SolverKind::Direct => refined(SparseLu::new(setup.a)?, "lu", setup.monitor),
    };
    Ok((kind, engine))
}

fn automatic<T: Real>(setup: &Setup<'_, T>) -> Result<Choice<T>, Error> {
    let quick = Plan::new(setup.a).is_ok_and(|plan| plan.operations() < 1e11);
    match quick.then(|| build(SolverKind::Transform, setup)) {
        None | Some(Err(Error::Unsuited { .. })) => build(SolverKind::Direct, setup),
        Some(outcome) => outcome,
    }
}

fn transform<T: Real>(setup: &Setup<'_, T>) -> Result<Box<dyn Engine<T>>, Error> {
    let Setup { a, exact, monitor } = *setup;
    if a.space().axes.len() == 1 {
        return Ok(refined(BandedLu::new(a)?, "banded-lu", monitor));
    }
    let transform = Plan::new(a)?.build()?;
    Ok(if exact {
        Box::new(Refinement::new(transform, monitor))
    } else {
        refined(transform, "transform", monitor)
    })
}

/// An inverse up to rounding, or nearly so, under GMRES.
fn refined<T: Real>(
    inverse: impl Preconditioner<[T]> + Send + 'static,
    name: &'static str,
    monitor: &Monitor,
) -> Box<dyn Engine<T>> {
    Box::new(Iteration::new(Gmres::new(), inverse, ("gmres", name), monitor))
}
