//! Zakros.

pub use zakros_krylov as krylov;
pub use zakros_linalg_core::*;
pub use zakros_multigrid as multigrid;
pub use zakros_precond as precond;
