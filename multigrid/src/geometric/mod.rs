//! Geometric multigrid: a hierarchy from a stencil on a tensor grid.

mod boundary_guess;
mod build;
mod coarsen;
mod coarsest;
mod engine;
mod interpolation;
mod kernels;
mod level;
mod options;
mod scaling;
mod strategy;
mod survey;
mod upwind;

pub use options::{CoarseOperator, Geometric, GridSmoother, Restriction};
