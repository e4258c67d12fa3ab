//! Krylov methods and spectral estimates, for any operator, preconditioner and vector type.
//!
//! | the operator | try first | others |
//! |---|---|---|
//! | Hermitian definite | [`Cg`] | |
//! | Hermitian indefinite | [`Minres`] | |
//! | square | [`Gmres`], [`Bicgstab`] | [`Idrs`], [`BicgstabL`], [`Tfqmr`], [`Cgs`], [`Qmr`], [`Bicg`], [`Fom`], [`Orthomin`] |
//! | square, with a changing preconditioner | [`Fgmres`] | [`Gcr`] |
//! | rectangular | [`Lsqr`] | [`Cgnr`], [`Cgne`]; [`DampedLsqr`] to fit inexact data |
//!
//! ```
//! use zakros_krylov::Gmres;
//! use zakros_linalg_core::{Csr, Identity, Solve};
//!
//! let a = Csr::from_rows(&[[2.0, -1.0, 0.0], [-1.0, 2.0, -1.0], [0.0, -1.0, 2.0]])?;
//! let solution = Gmres::new().restart(50).rtol(1e-10).solve(&a, &mut Identity, &[0.0, 0.0, 4.0])?;
//! assert_eq!(solution.report.iterations, 3);
//! assert!(f64::abs(solution.x[2] - 3.0) < 1e-9);
//! # Ok::<(), zakros_linalg_core::Error>(())
//! ```

pub mod damped;
mod methods;
mod shared;
pub mod spectrum;

pub use damped::DampedLsqr;
pub use methods::*;
