//! Multigrid for Zakros: one cycle over a list of levels, and the ways to build the list.
//!
//! [`Geometric`] builds it from a [`Stencil`] on a tensor grid, and [`Amg`] and
//! [`SmoothedAggregation`] from a sparse matrix. Each gives a [`Multigrid`], one cycle of which is
//! a preconditioner. [`Hierarchy`] runs the same cycle over your own [`Level`]s, on any vector type.
//!
//! ```
//! use zakros_krylov::Cg;
//! use zakros_linalg_core::Solve;
//! use zakros_multigrid::{Boundary, Coefficient, Equation, Face, Geometric, Grid};
//!
//! // Heat flows in at one side of a plate whose other sides are kept at zero.
//! let plate = Equation::new()
//!     .diffusion(Coefficient::from_fn(|[x, y, _]| 1.0 + x * y))
//!     .boundary(Face::Low(0), Boundary::Neumann)
//!     .build(&Grid::unit(&[200, 100])?)?;
//! let b = plate.right_side(|_| 0.0, |face, _| if face == Face::Low(0) { 1.0 } else { 0.0 })?;
//! let mut m = Geometric::new().build(plate.operator())?;
//! let solution = Cg::new().solve(plate.operator(), &mut m, &b)?;
//! assert!(solution.report.iterations <= 10);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod algebraic;
mod cycle;
mod geometric;
mod stencil;

pub use algebraic::{
    AlgebraicMultigrid, Amg, CoarseLevel, Coarsening, Interpolation, SmoothedAggregation,
    block_size, block_size_of_places, ranks, rigid_body_modes,
};
pub use cycle::{
    Cycle, CycleOptions, Hierarchy, Level, LevelSummary, Multigrid, Stage, Summary, Sweeps,
    Transfer, Transfers,
};
pub use geometric::{CoarseOperator, Geometric, GridSmoother, Restriction};
pub use stencil::{
    Boundary, Coefficient, Discretisation, Equation, Face, FaceCondition, Grid, Stencil,
};

// The tests of the kernels borrow their inputs from the test suite, which names this crate.
#[cfg(test)]
extern crate self as zakros_multigrid;
#[cfg(test)]
#[allow(dead_code)]
#[path = "../tests/suite/algebraic/problems.rs"]
mod problems;
#[cfg(test)]
#[allow(dead_code)]
#[path = "../tests/suite/support.rs"]
mod support;
