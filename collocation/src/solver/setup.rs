//! What an engine is built from.

use zakros_linalg_core as core;

use super::Monitor;
use crate::published::{Cycle, check_omega};
use crate::{CollocationOperator, Problem, SolverKind};

/// What an engine is built from.
pub(crate) struct Setup<'a, T> {
    /// The operator, which is never that of a pure-Neumann problem.
    pub a: &'a CollocationOperator<T>,
    /// Whether `a` is the operator of the system. For a pure-Neumann problem it is not, as a small
    /// term in `u` has been added.
    pub exact: bool,
    pub monitor: &'a Monitor,
    /// For the solvers that discretise again on coarser meshes.
    pub problem: &'a Problem,
    pub tuning: Tuning,
}

/// The options that only some solvers have.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Tuning {
    pub omega: Option<f64>,
    pub cycle: Option<Cycle>,
    /// The solves that are expected after the first.
    pub further_solves: usize,
}

impl Tuning {
    /// Fails if an option is out of range, or `kind` would ignore it.
    pub fn validate(&self, kind: SolverKind) -> Result<(), core::Error> {
        let relaxes = matches!(kind, SolverKind::LineSor | SolverKind::LineBicgstab);
        let cycles = matches!(kind, SolverKind::LineMultigrid | SolverKind::PlaneBicgstab);
        Err(core::Error::Invalid(match (self.omega, self.cycle) {
            (Some(_), _) if !relaxes => {
                format!("omega is an option of line-sor and line-bicgstab, not of {kind}")
            }
            (_, Some(_)) if !cycles => {
                format!("cycle is an option of line-multigrid and plane-bicgstab, not of {kind}")
            }
            (omega, _) => return omega.map_or(Ok(()), check_omega),
        }))
    }
}
