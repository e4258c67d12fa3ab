//! Operators on tensor grids: what geometric multigrid is built from.
//!
//! Inside the crate every grid has three *inner axes*. Axis 0 counts the *slabs* (planes), axis 1
//! the *rows* within a slab, and axis 2 the *lanes*: the points of a row, which are consecutive in
//! memory. A 2-D grid has one row in each slab, and a 1-D grid is a single row.
//!
//! A *link* is the coefficient that couples a point to one neighbour. A *star* stencil has links
//! only along the axes (3, 5 or 7 points), and a *box* also has diagonal ones (9 or 27 points).

mod boundary;
mod build;
mod coefficient;
mod coefficients;
mod custom;
mod differences;
mod discretisation;
mod edges;
mod equation;
mod field;
mod grid;
pub(crate) mod lanes;
mod operator;
mod product;
mod rows;
pub(crate) mod segment;
mod stored;
mod uniform;

pub use boundary::{Boundary, FaceCondition};
pub use coefficient::Coefficient;
pub(crate) use coefficients::{Coefficients, Offset, STAR, link_of, offsets, step};
pub use discretisation::Discretisation;
pub(crate) use edges::Edges;
pub use equation::Equation;
pub(crate) use field::{Field, Index, index_of};
pub use grid::{Face, Grid};
pub use operator::Stencil;
pub(crate) use rows::for_each_row;
pub(crate) use uniform::Uniform;
