//! Stationary iterations, and one-level and block preconditioners for Zakros.
//!
//! Each is an options value with a fallible `build`. What it builds is a
//! [`Preconditioner`](zakros_linalg_core::Preconditioner), and for the stationary iterations a
//! [`Smoother`](zakros_linalg_core::Smoother) too. [`Richardson`] makes a solver of any of them.
//!
//! ```
//! use zakros_linalg_core::{Csr, Solve};
//! use zakros_precond::{Ilu, Relaxation, Richardson};
//!
//! let a = Csr::from_rows(&[[2.0, -1.0, 0.0], [-1.0, 2.0, -1.0], [0.0, -1.0, 2.0]])?;
//! let b = [0.0, 0.0, 4.0];
//!
//! let by_sor = Richardson::new().solve(&a, &mut Relaxation::sor(1.2).build(&a)?, &b)?;
//! assert!(f64::abs(by_sor.x[2] - 3.0) < 1e-7);
//!
//! // A tridiagonal matrix has no fill to drop.
//! let by_ilu = Richardson::new().solve(&a, &mut Ilu::level(0).build(&a)?, &b)?;
//! assert_eq!(by_ilu.report.iterations, 1);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod block;
mod checks;
mod combine;
mod debug;
mod direct;
mod domain;
mod inclusions;
mod incomplete;
mod kernels;
mod precompiled;
mod reorder;
mod stationary;

pub use block::{BlockOperator, FieldSolvers, FieldSplit, Fields, Schur, SchurComplement};
pub use combine::{Additive, Multiplicative};
pub use direct::{BandedLu, CyclicReduction};
pub use domain::{Partition, Schwarz, Subdomains};
pub use inclusions::{Inclusions, Projectors};
pub use incomplete::{Ilu, Ilut, IncompleteCholesky, IncompleteFactors};
pub use reorder::{Order, Preprocess, Preprocessed};
pub use stationary::{
    BlockJacobi, Chebyshev, ChebyshevPolynomial, Correction, InverseDiagonal, Jacobi, Neumann,
    Relaxation, Relaxer, Richardson, Sweep, Sweeps,
};
