//! The published solvers that have a name.

use zakros_krylov::Bicgstab;
use zakros_linalg_core::Real;
use zakros_precond::Richardson;

use super::spectrum::ellipse_of;
use super::{LineMultigrid, LineRelaxation, LineSystem, PlaneRelaxation, check_dimension};
use crate::solver::{Engine, Iteration, Setup};
use crate::{Error, SolverKind};

type Built<T> = Result<Box<dyn Engine<T>>, Error>;

/// The SSOR factor of most of the published BiCGSTAB runs.
const SSOR_OMEGA: f64 = 1.3;

pub(crate) fn line_sor<T: Real>(setup: &Setup<'_, T>) -> Built<T> {
    let lines = LineSystem::new(setup.a)?;
    let omega = match setup.tuning.omega {
        Some(omega) => omega,
        None => ellipse_of(setup.a, Some(&lines))?.optimal_omega(),
    };
    let sor = LineRelaxation::sor(omega).red_black(true).build(&lines)?;
    Ok(Box::new(Iteration::new(Richardson::new(), sor, ("richardson", "line-sor"), setup.monitor)))
}

pub(crate) fn line_bicgstab<T: Real>(setup: &Setup<'_, T>) -> Built<T> {
    check_dimension(SolverKind::LineBicgstab, setup.a)?;
    let omega = setup.tuning.omega.unwrap_or(SSOR_OMEGA);
    let ssor = LineRelaxation::ssor(omega).build(&LineSystem::new(setup.a)?)?;
    Ok(Box::new(Iteration::new(Bicgstab::new(), ssor, ("bicgstab", "line-ssor"), setup.monitor)))
}

pub(crate) fn line_multigrid<T: Real>(setup: &Setup<'_, T>) -> Built<T> {
    let options = LineMultigrid::new().cycle(setup.tuning.cycle.unwrap_or_default());
    let cycle = options.build_on(setup.a, setup.problem)?;
    let names = ("richardson", "line-multigrid");
    Ok(Box::new(Iteration::new(Richardson::new(), cycle, names, setup.monitor)))
}

pub(crate) fn plane_bicgstab<T: Real>(setup: &Setup<'_, T>) -> Built<T> {
    let options = PlaneRelaxation::new().cycle(setup.tuning.cycle.unwrap_or_default());
    let sweep = options.build_on(setup.a, setup.problem)?;
    let names = ("bicgstab", "plane-gauss-seidel");
    Ok(Box::new(Iteration::new(Bicgstab::new(), sweep, names, setup.monitor)))
}
