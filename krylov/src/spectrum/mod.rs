//! Estimates of eigenvalues and singular values, from products alone.
//!
//! Wrap an operator in [`Preconditioned`](zakros_linalg_core::operator::Preconditioned) to see what
//! a preconditioner makes of it. Each process takes at most 2,000 steps, and ends early if the space
//! becomes invariant. All but [`Lanczos::ends`] keep their whole basis, and reorthogonalise fully.
//!
//! ```
//! use zakros_krylov::spectrum::Arnoldi;
//! use zakros_linalg_core::Csr;
//!
//! let a = Csr::from_rows(&[[0.0, 2.0], [-2.0, 0.0]])?;
//! let ritz = Arnoldi::steps(2).ritz_values(&a)?;
//! assert!((ritz.spectral_radius() - 2.0).abs() < 1e-12);
//! # Ok::<(), zakros_linalg_core::Error>(())
//! ```

mod arnoldi;
mod ellipse;
mod golub_kahan;
mod lanczos;
mod process;
mod ritz;

pub use arnoldi::{Arnoldi, Decomposition};
pub use ellipse::Ellipse;
pub use golub_kahan::{GolubKahan, SingularValues};
pub use lanczos::Lanczos;
pub use ritz::RitzValues;
