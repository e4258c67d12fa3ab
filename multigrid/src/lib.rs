//! Multigrid for Zakros: one cycle over a list of levels, and the ways to build the list.

mod algebraic;
mod cycle;

pub use algebraic::{AlgebraicMultigrid, Amg, Coarsening, Interpolation, SmoothedAggregation};
pub use cycle::{
    Cycle, CycleOptions, Hierarchy, Level, LevelSummary, Multigrid, Stage, Summary, Sweeps,
    Transfer, Transfers,
};
