//! Collocation with the mesh cut into slabs along x. No rank holds the whole problem.
//!
//! A rank owns a run of whole mesh lines or planes, with their values and slopes and the equations
//! at the Gauss points on either side. Every rank passes the same
//! [`Problem`](zakros_collocation::Problem), and samples it on its own slab only.

mod red_black;
mod slabs;
mod solution;
mod transform;

pub use red_black::RedBlack;
pub use slabs::Slabs;
pub use solution::SlabSolution;
pub use transform::SlabTransform;

use zakros_linalg_core::Error;

use crate::World;

/// [`World::agree`] for collocation errors, which are first converted to the core error type.
pub(crate) fn agree<R>(
    world: &World,
    outcome: Result<R, zakros_collocation::Error>,
) -> Result<R, Error> {
    world.agree(outcome.map_err(Error::from))
}
