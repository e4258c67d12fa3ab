//! Sets of unknowns, and solves on each.

mod local;
mod partition;

pub(crate) use local::LocalSolvers;
pub use partition::Partition;
