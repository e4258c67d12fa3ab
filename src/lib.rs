//! Zakros.

pub use zakros_collocation as collocation;
pub use zakros_krylov as krylov;
pub use zakros_linalg_core::*;
pub use zakros_multigrid as multigrid;
pub use zakros_precond as precond;

#[cfg(feature = "proptest")]
pub mod contract;

/// The names that most programs need.
pub mod prelude {
    pub use crate::krylov::*;
    pub use crate::{Complex, Csr, Identity, Solve, SparseCholesky};
}
