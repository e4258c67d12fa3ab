//! How wrong a solution is, and meshes on which it is right enough.
//!
//! A [`Solver`](crate::Solver) does all of this by itself. The parts are public for solvers that join
//! several boxes, and they go together in this order:
//!
//! 1. A [`Survey`] finds the planes across which the problem's data jump.
//! 2. The iteration goes on until its error is under the [`iteration_goal`].
//! 3. The problem is solved again on each box's [`companion`] mesh, and [`Findings`] compare the two.
//! 4. [`Overlooked`] holds what the equation has between the Gauss points that they do not see.
//! 5. Where a flow may cut a part off from the boundary, a [`Probe`] is solved on the companion mesh.
//! 6. The findings of all boxes make an [`Estimate`], from which an [`Adaptation`] refines the meshes.

mod adaptation;
mod barriers;
mod companion;
mod estimate;
mod findings;
mod fine_rule;
mod layers;
mod overlooked;
mod peak;
mod probe;
mod roughness;
mod survey;
mod warning;

pub use adaptation::Adaptation;
pub use companion::{Effort, companion};
pub use estimate::Estimate;
pub use findings::Findings;
pub use overlooked::Overlooked;
pub use probe::Probe;
pub use roughness::iteration_goal;
pub use survey::Survey;
pub(crate) use survey::lattice;
pub use warning::{Concern, Warning};
