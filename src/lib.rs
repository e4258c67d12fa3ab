//! Iterative linear solvers that compose.
//!
//! Everything is an [`Operator`], a [`Preconditioner`] or a [`Method`], and any of them works with
//! any other. A typed solve is `Ok` only if its residual, recomputed from the answer, meets the tolerance.
//! [`solve`] also estimates the error, and goes on until that is small.
//!
//! ```
//! use zakros::prelude::*;
//!
//! let a = Csr::from_rows(&[[4.0, -1.0, 0.0], [-2.0, 4.0, -1.0], [0.0, -2.0, 4.0]])?;
//! let b = [3.0, 1.0, 2.0];
//!
//! // Choose the parts yourself,
//! let solution = Gmres::new().restart(50).rtol(1e-10).solve(&a, &mut Ilu::level(1).build(&a)?, &b)?;
//! assert!(solution.report.relative_residual <= 1e-10);
//!
//! // or have them chosen.
//! let x: Vec<f64> = zakros::solve(&a, &b)?.x;
//! assert!(x.iter().all(|x| (x - 1.0).abs() < 1e-7));
//! # Ok::<(), zakros::Error>(())
//! ```
//!
//! | module | what it holds |
//! |---|---|
//! | [`krylov`] | Krylov methods, and estimates of eigenvalues and condition numbers |
//! | [`precond`] | Stationary iterations and one-level preconditioners |
//! | [`direct`] | Sparse Cholesky, LDL and LU, and what they would cost |
//! | [`multigrid`] | Geometric and algebraic multigrid |
//! | [`collocation`] | Hermite collocation for elliptic equations |
//! | [`multidomain`] | Interface relaxation, for regions made of boxes |
//! | [`choice`] | Solvers by name at run time, and `auto` |
//! | [`operator`], [`solver`] | Adapters for operators, and the loop that runs every method |
//! | [`scale_free`], [`singular`] | Judging a residual in any units; null spaces |
//! | [`sparse`] | Sums, products, submatrices and graphs of sparse matrices |
//! | [`kernels`], [`dense`], [`tensor`] | The loops and small algebra that the solvers are written with |
//! | [`matrix_market`], [`formats`] | Matrix Market files, and those of other programs |
//! | [`gallery`] | Model problems |
//! | `contract` | With the `proptest` feature: property tests for your own methods |

pub mod choice;
#[cfg(feature = "proptest")]
pub mod contract;
pub mod gallery;
#[cfg(doctest)]
mod manual;

pub use choice::solve;
pub use zakros_collocation as collocation;
pub use zakros_formats as formats;
pub use zakros_krylov as krylov;
pub use zakros_linalg_core::*;
pub use zakros_multidomain as multidomain;
pub use zakros_multigrid as multigrid;
pub use zakros_precond as precond;

/// The names that most programs need.
pub mod prelude {
    pub use crate::krylov::{Bicgstab, Cg, Fgmres, Gmres, Idrs, Lsqr, Minres};
    pub use crate::multigrid::{Amg, Geometric, SmoothedAggregation, Stencil};
    pub use crate::precond::{Ilu, Ilut, IncompleteCholesky, Jacobi, Relaxation, Richardson};
    pub use crate::{Complex, Csr, Entries, Identity, Operator, Preconditioner, Solve, ToCsr};
    pub use crate::{One, Zero};
    pub use crate::{SparseCholesky, SparseLu, matrix_market};
}
