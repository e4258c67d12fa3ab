//! Scalars, vectors, operators, kernels and the solve loop that the Zakros crates share.
//!
//! Four traits carry the toolkit: a [`Vector`] offers the kernels that methods need, an
//! [`Operator`] multiplies by a matrix, a [`Preconditioner`] approximates its inverse, and a
//! [`Method`] iterates with all three. One loop ([`Solve`]) runs every method and alone decides,
//! from the recomputed residual, whether a solve has converged.
//!
//! ```
//! use zakros_linalg_core::{Csr, Operator, Preconditioner, SparseLu};
//!
//! let a = Csr::from_triplets(2, 2, [(0, 0, 4.0), (0, 1, 1.0), (1, 1, 2.0)])?;
//! let (mut b, mut x) = (vec![0.0; 2], vec![0.0; 2]);
//! a.apply(&[1.0, 2.0], &mut b)?;
//! SparseLu::new(&a)?.apply(&b, &mut x)?;
//! assert_eq!(x, [1.0, 2.0]);
//! # Ok::<(), zakros_linalg_core::Error>(())
//! ```

mod cg_step;
pub mod direct;
mod entries;
pub mod files;
pub mod kernels;
mod matrix;
pub mod matrix_market;
pub mod operator;
mod outcome;
mod precompile;
mod preconditioner;
mod scalar;
pub mod scale_free;
pub mod singular;
pub mod solver;
pub mod sparse;
pub mod tensor;
pub mod text;
mod vector;
mod warning;

pub use cg_step::{CgStep, Stepped};
pub use direct::{SparseCholesky, SparseLdl, SparseLu, dense};
pub use entries::Entries;
pub use matrix::{Csr, Diagonal, FromCsr, MaybeStored, SharedOperator, ToCsr};
pub use num_complex::Complex;
pub use num_traits::{One, Zero};
pub use operator::Operator;
pub use outcome::Error;
pub use preconditioner::{Half, Identity, Multiply, Preconditioner, Smoother, Split};
pub use scalar::{Real, Scalar};
pub use solver::{
    Breakdown, Criterion, Failure, Method, Progress, Reason, Report, Side, Solution, Solve, Solver,
};
pub use vector::Vector;
pub use warning::Warning;
pub use {faer, sprs};
