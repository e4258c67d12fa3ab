//! Algebraic multigrid, and domain decomposition with one subdomain a rank.

mod aggregates;
mod coarse;
mod multigrid;
mod per_rank;
mod schwarz;

pub use coarse::CoarseSpace;
pub use multigrid::DistributedMultigrid;
pub use per_rank::PerRank;
pub use schwarz::{Overlapping, Schwarz};
