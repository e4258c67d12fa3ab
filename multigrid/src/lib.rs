//! Multigrid for Zakros: one cycle over a list of levels, and the ways to build the list.

mod algebraic;
mod cycle;
mod geometric;
mod stencil;

pub use algebraic::{AlgebraicMultigrid, Amg, Coarsening, Interpolation, SmoothedAggregation};
pub use cycle::{
    Cycle, CycleOptions, Hierarchy, Level, LevelSummary, Multigrid, Stage, Summary, Sweeps,
    Transfer, Transfers,
};
pub use geometric::{CoarseOperator, Geometric, GridSmoother, Restriction};
pub use stencil::{Boundary, Coefficient, Discretisation, Equation, Face, Grid, Stencil};
