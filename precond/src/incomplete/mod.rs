//! Incomplete factorisations.

mod cholesky;
mod elimination;
mod factors;
mod level;
mod precision;
mod refresh;
mod threshold;

pub use cholesky::IncompleteCholesky;
pub use factors::IncompleteFactors;
pub use level::Ilu;
pub use threshold::Ilut;
