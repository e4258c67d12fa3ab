//! Builds the engine that a name stands for.

use zakros_krylov::{Bicgstab, Gmres};
use zakros_linalg_core::{self as core, Operator, Preconditioner, Real, SparseLu};
use zakros_precond::BandedLu;

use super::fallback::Fallback;
use super::{Engine, Iteration, Monitor};
use crate::multigrid::{Character, GaussPointCycle};
use crate::published::{self, Tuning};
use crate::transform::{Plan, Refinement};
use crate::{CollocationOperator, Error, Problem, SolverKind};

/// The time of a multigrid solve per unknown, in the units of [`Plan::operations`].
const MULTIGRID_COST: f64 = 4000.0;
/// A set-up that is worth an exact solver on any mesh: about a tenth of a second.
const NEGLIGIBLE_COST: f64 = 1e9;

/// The solver that was chosen, and its engine.
pub(super) type Choice<T> = (SolverKind, Box<dyn Engine<T>>);

/// What an engine is built from.
pub(crate) struct Setup<'a, T> {
    /// The operator, which is never that of a pure-Neumann problem.
    pub a: &'a CollocationOperator<T>,
    /// Whether `a` is the operator of the system. If not, it is only near it.
    pub exact: bool,
    pub monitor: &'a Monitor,
    /// For the solvers that discretise again on coarser meshes.
    pub problem: &'a Problem,
    pub tuning: Tuning,
}

pub(super) fn build<T: Real>(kind: SolverKind, setup: &Setup<'_, T>) -> Result<Choice<T>, Error> {
    let engine = match kind {
        SolverKind::Auto => return automatic(setup),
        SolverKind::Transform => transform(setup)?,
        SolverKind::Multigrid => multigrid(setup)?,
        SolverKind::Direct => direct(setup.a, setup.monitor)?,
        SolverKind::LineMultigrid => published::line_multigrid(setup)?,
        SolverKind::LineSor => published::line_sor(setup)?,
        SolverKind::LineBicgstab => published::line_bicgstab(setup)?,
        SolverKind::PlaneBicgstab => published::plane_bicgstab(setup)?,
    };
    Ok((kind, engine))
}

fn automatic<T: Real>(setup: &Setup<'_, T>) -> Result<Choice<T>, Error> {
    let per_unknown = if Character::of(setup.a).has_waves() { 100.0 } else { 1.0 } * MULTIGRID_COST;
    let budget = (per_unknown * setup.a.nrows() as f64).max(NEGLIGIBLE_COST);
    if Plan::new(setup.a).is_ok_and(|plan| plan.operations() <= budget) {
        match build(SolverKind::Transform, setup) {
            Err(Error::Unsuited { .. }) => {}
            outcome => return outcome,
        }
    }
    match multigrid(setup) {
        Ok(engine) => Ok((SolverKind::Multigrid, Box::new(Fallback::new(engine, setup)))),
        Err(error @ Error::Algebra(core::Error::OutOfMemory { .. })) => Err(error),
        Err(_) => build(SolverKind::Direct, setup),
    }
}

fn multigrid<T: Real>(
    Setup { a, monitor, .. }: &Setup<'_, T>,
) -> Result<Box<dyn Engine<T>>, Error> {
    let cycle = GaussPointCycle::new(a)?;
    let names = ("bicgstab", cycle.name());
    Ok(Box::new(Iteration::new(Bicgstab::new(), cycle, names, monitor)))
}

fn transform<T: Real>(setup: &Setup<'_, T>) -> Result<Box<dyn Engine<T>>, Error> {
    let Setup { a, exact, monitor, .. } = *setup;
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

pub(super) fn direct<T: Real>(
    a: &CollocationOperator<T>,
    monitor: &Monitor,
) -> Result<Box<dyn Engine<T>>, Error> {
    Ok(refined(SparseLu::new(a)?, "lu", monitor))
}

/// An inverse up to rounding, or nearly so, under GMRES.
fn refined<T: Real>(
    inverse: impl Preconditioner<[T]> + Send + 'static,
    name: &'static str,
    monitor: &Monitor,
) -> Box<dyn Engine<T>> {
    Box::new(Iteration::new(Gmres::new(), inverse, ("gmres", name), monitor))
}
