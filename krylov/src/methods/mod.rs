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
mod single_reduction_cg;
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
pub use single_reduction_cg::SingleReductionCg;
pub use tfqmr::Tfqmr;

/// Compiles each method's loop here for slices, so that a program that uses it need not.
macro_rules! precompile_methods {
    ($($method:ident),*) => {
        zakros_linalg_core::precompile!(T: $(<$method as zakros_linalg_core::Method>::iterate::<[T]>),*);
    };
}

precompile_methods!(
    Bicg,
    Bicgstab,
    BicgstabL,
    Cg,
    Cgne,
    Cgnr,
    Cgs,
    Fgmres,
    Fom,
    Gcr,
    Gmres,
    Idrs,
    Lsqr,
    Minres,
    Orthomin,
    Qmr,
    SingleReductionCg,
    Tfqmr
);
