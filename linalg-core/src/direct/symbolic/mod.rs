//! What the pattern alone decides: the size of the factors, and the dense matrices that make them.
//!
//! A *front* is a dense matrix in which some unknowns, its *pivots*, are eliminated. Its other
//! unknowns are its *border*. What the elimination leaves on the border is added to the front's
//! parent, so the fronts form a tree, and separate branches can be worked on at the same time.

mod amalgamation;
mod plan;
mod tree;

pub(super) use plan::{Branch, Plan};
pub(super) use tree::Tree;
