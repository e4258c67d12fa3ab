//! Sets of unknowns, and solves on each.

mod local;
mod partition;
mod schwarz;

pub(crate) use local::LocalSolvers;
pub use partition::Partition;
pub use schwarz::{Schwarz, Subdomains};
