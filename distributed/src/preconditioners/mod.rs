//! Domain decomposition with one subdomain a rank.

mod aggregates;
mod coarse;
mod per_rank;
mod schwarz;

pub use coarse::CoarseSpace;
pub use per_rank::PerRank;
pub use schwarz::{Overlapping, Schwarz};
