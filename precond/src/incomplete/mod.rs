//! Incomplete factorisations.

mod cholesky;
mod factors;
mod level;

pub use cholesky::IncompleteCholesky;
pub use factors::IncompleteFactors;
pub use level::Ilu;
