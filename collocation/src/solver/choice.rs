//! Builds the engine that a name stands for.

use zakros_krylov::Bicgstab;
use zakros_linalg_core::{self as core, Operator, Real};
use zakros_precond::BandedLu;

use super::direct::{direct, refined};
use super::fallback::Fallback;
use super::{Engine, Iteration, Setup};
use crate::multigrid::{Character, GaussPointCycle};
use crate::published;
use crate::transform::{Plan, Refinement};
use crate::{Error, SolverKind};

/// The time of a multigrid solve per unknown, in the units of [`Plan::operations`].
const MULTIGRID_COST: f64 = 4000.0;
/// A cost (about a tenth of a second) below which the exact solver is chosen, however small the
/// mesh.
const NEGLIGIBLE_COST: f64 = 1e9;

/// The solver that was chosen, and its engine.
pub(super) type Choice<T> = (SolverKind, Box<dyn Engine<T>>);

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
    let solves = 1.0 + setup.tuning.further_solves as f64;
    let budget = || {
        let slowness = if Character::of(setup.a).has_waves() { 100.0 } else { 1.0 };
        solves * slowness * MULTIGRID_COST * setup.a.nrows() as f64
    };
    let is_affordable = |cost: f64| cost <= NEGLIGIBLE_COST || cost <= budget();
    if Plan::new(setup.a).is_ok_and(|plan| is_affordable(plan.operations())) {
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
        if a.space().is_periodic() {
            return direct(a, monitor);
        }
        return Ok(refined(BandedLu::new(a)?, "banded-lu", monitor));
    }
    let transform = Plan::new(a)?.build()?;
    Ok(if exact && !a.space().is_periodic() {
        Box::new(Refinement::new(transform, monitor))
    } else {
        refined(transform, "transform", monitor)
    })
}
