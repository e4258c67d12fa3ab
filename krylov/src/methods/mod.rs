//! One method a file, each in the same order: reference, options, work vectors, loop.

mod bicg;
mod bicgstab;
mod bicgstabl;
mod cg;
mod cgne;
mod cgnr;
mod cgs;
mod fgmres;
mod fom;
mod gcr;
mod gmres;
mod idrs;
mod lsqr;
mod minres;
mod orthomin;
mod qmr;
mod tfqmr;

pub use bicg::Bicg;
pub use bicgstab::Bicgstab;
pub use bicgstabl::BicgstabL;
pub use cg::Cg;
pub use cgne::Cgne;
pub use cgnr::Cgnr;
pub use cgs::Cgs;
pub use fgmres::Fgmres;
pub use fom::Fom;
pub use gcr::Gcr;
pub use gmres::Gmres;
pub use idrs::Idrs;
pub use lsqr::Lsqr;
pub use minres::Minres;
pub use orthomin::Orthomin;
pub use qmr::Qmr;
pub use tfqmr::Tfqmr;
