//! The solvers published at the Technical University of Crete, as baselines and as parts.
//!
//! [`SolverKind`] names four of them, ready to run. The preconditioners here go under any method.
//!
//! ```
//! use zakros_collocation::published::{LineRelaxation, LineSystem};
//! use zakros_collocation::{CollocationOperator, Equation, Mesh, Problem};
//! use zakros_krylov::Gmres;
//! use zakros_linalg_core::Solve;
//!
//! let mesh = Mesh::uniform(&[[0.0, 1.0]; 2], &[16, 16])?;
//! let problem = Problem::new(mesh, Equation::laplacian(2)).source(-1.0);
//! let a = CollocationOperator::<f64>::new(&problem)?;
//! let mut ssor = LineRelaxation::ssor(1.4).build(&LineSystem::new(&a)?)?;
//! let x = Gmres::new().restart(50).solve(&a, &mut ssor, &a.right_side(problem.data())?)?.x;
//! assert!((a.solution(problem.data(), x)?.value(&[0.5, 0.5])? - 0.07367).abs() < 1e-5);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod engines;
mod levels;
mod line_multigrid;
mod line_relaxation;
mod line_system;
mod planes;
mod spectrum;
mod transfer;

pub(crate) use engines::{line_bicgstab, line_multigrid, line_sor, plane_bicgstab};
pub use line_multigrid::LineMultigrid;
pub use line_relaxation::LineRelaxation;
pub(crate) use line_relaxation::check_omega;
pub use line_system::LineSystem;
pub use planes::{PlaneRelaxation, PlaneSweep};
pub use spectrum::jacobi_ellipse;
pub use transfer::Interpolation;
use zakros_linalg_core::Real;
pub use zakros_multigrid::Cycle;

use crate::{CollocationOperator, Error, SolverKind};

/// Fails unless the mesh of `a` has as many axes as `solver` is made for, and none is periodic.
fn check_dimension<T: Real>(solver: SolverKind, a: &CollocationOperator<T>) -> Result<(), Error> {
    let needed = if solver == SolverKind::PlaneBicgstab { 3 } else { 2 };
    let found = a.space().axes.len();
    if a.space().is_periodic() {
        return Err(Error::Unsuited { solver, reason: "it has a periodic axis".into() });
    } else if found == needed {
        return Ok(());
    }
    let other = ["direct", "line-bicgstab", "plane-bicgstab"][found - 1];
    let reason = format!("it is for {needed}-D meshes and this one is {found}-D; use {other}");
    Err(Error::Unsuited { solver, reason })
}
