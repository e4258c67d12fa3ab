//! Sparse direct solvers: Cholesky, symmetric indefinite `L D L^H`, and LU.
//!
//! All three are one multifrontal elimination (Duff and Reid, 1983), on all threads, with results
//! that do not depend on their number. It runs in double precision for any [`Scalar`](crate::Scalar).
//!
//! [`SparseCholesky`], [`SparseLdl`] and [`SparseLu`] do everything in one call. An [`Analysis`]
//! first tells what a factorisation would cost:
//!
//! ```
//! use zakros_linalg_core::direct::Analysis;
//! use zakros_linalg_core::{Csr, Preconditioner};
//!
//! let a = Csr::from_rows(&[[0.0, 2.0], [2.0, 0.0]])?;
//! let analysis = Analysis::new(&a)?;
//! assert!(analysis.entries() <= 3);
//!
//! let (mut factors, mut x) = (analysis.factorise(&a)?, [0.0; 2]);
//! factors.apply(&[2.0, 4.0], &mut x)?;
//! assert_eq!(x, [2.0, 1.0]);
//! # Ok::<(), zakros_linalg_core::Error>(())
//! ```

// The steps, in order: `scaling` puts large entries on the diagonal, `ordering` limits the fill,
// `symbolic` plans the fronts, and `numeric` eliminates and substitutes.
mod analysis;
pub mod dense;
mod factors;
mod numeric;
mod ordering;
mod scaling;
mod solvers;
mod symbolic;
mod symmetry;

pub use analysis::Analysis;
pub use factors::Factors;
pub use solvers::{SparseCholesky, SparseLdl, SparseLu};
