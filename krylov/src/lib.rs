//! Krylov methods and spectral estimates for Zakros.

mod arnoldi;
mod bicgstab;
mod cg;
mod fgmres;
mod fom;
mod gmres;
mod recurrence;

pub use bicgstab::Bicgstab;
pub use cg::Cg;
pub use fgmres::Fgmres;
pub use fom::Fom;
pub use gmres::Gmres;
