//! Scalings and permutations that make a matrix fit for an incomplete factorisation.

mod equilibrate;
mod ordering;
mod preprocess;
mod preprocessed;

pub use ordering::Order;
pub use preprocess::Preprocess;
pub use preprocessed::Preprocessed;
