//! Factorisations by faer.
//!
//! They all run in double precision behind non-generic functions. So faer's code is compiled once,
//! here, and any [`Scalar`](crate::Scalar) can use it. They run on one thread, which keeps their
//! results the same for any number of threads.

mod cholesky;
pub mod dense;
mod factors;
mod lu;

pub use cholesky::SparseCholesky;
pub use lu::SparseLu;
