//! Singular systems: null spaces, and matrices with empty rows.
//!
//! A null space belongs to the operator. Wrap the two in a [`Singular`], and every method and
//! preconditioner honours it: the part of `b` that no `x` can produce is removed and reported, and
//! `x` has no part in the null space. That `x` is the least-squares solution of least norm.
//!
//! ```
//! use zakros_linalg_core::singular::{NullSpace, Singular};
//! use zakros_linalg_core::{Csr, Preconditioner, SparseCholesky};
//!
//! let laplacian = Csr::from_rows(&[[1.0, -1.0], [-1.0, 1.0]])?;
//! assert!(SparseCholesky::new(&laplacian).is_err());
//!
//! let a = Singular::new(&laplacian, NullSpace::constants(&laplacian)?)?;
//! let mut x = [0.0f64; 2];
//! SparseCholesky::new(&a)?.apply(&[1.0, -1.0], &mut x)?;
//! assert!((x[0] - x[1] - 1.0).abs() < 1e-15);
//! # Ok::<(), zakros_linalg_core::Error>(())
//! ```

mod basis;
mod null_space;
mod operator;
mod projected;
mod set_up;

pub use null_space::{NullSpace, Projector};
pub use operator::Singular;
pub use projected::{Projected, balance, remove_span};
pub use set_up::{pinned, regular};
