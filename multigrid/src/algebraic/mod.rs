//! Algebraic multigrid: the list of levels from the entries of a matrix alone.

mod aggregation;
mod classical;
mod kept;
mod levels;
mod locality;
mod neighbours;
mod nodes;
mod operator;
mod options;
mod preconditioner;
pub mod ranks;
mod sizes;
mod trial;

pub use aggregation::SmoothedAggregation;
pub use classical::{Amg, Coarsening, Interpolation};
pub use nodes::{block_size, block_size_of_places, rigid_body_modes};
pub use preconditioner::{AlgebraicMultigrid, CoarseLevel};

const NAME: &str = "algebraic multigrid";
