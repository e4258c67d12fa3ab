//! Operators on tensor grids: what geometric multigrid is built from.
//!
//! Inside the crate every grid has three axes: slabs, rows within a slab, and lanes within a row,
//! which are consecutive in memory. A 2-D grid has one row a slab, and a 1-D grid one slab.

mod boundary;
mod build;
mod coefficient;
mod coefficients;
mod custom;
mod differences;
mod discretisation;
mod equation;
mod field;
mod grid;
pub(crate) mod lanes;
mod operator;
mod product;
pub(crate) mod segment;

pub use boundary::{Boundary, FaceCondition};
pub use coefficient::Coefficient;
pub(crate) use coefficients::{Coefficients, Offset, STAR, link_of, offsets, step};
pub use discretisation::Discretisation;
pub use equation::Equation;
pub(crate) use field::{Field, Index, for_each_row, index_of};
pub use grid::{Face, Grid};
pub use operator::Stencil;
