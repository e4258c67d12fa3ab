//! The discretisation and its kernels.
//!
//! Every array has three axes, called *slots*, and the last slot runs fastest. The axes of the mesh
//! take the last slots: in 2-D, x is slot 1 and y is slot 2. An unused slot has the single index 0.
//!
//! An axis with `n` elements has `2n + 2` indices, for basis functions and points alike. See
//! [`Basis`] for what they mean, and which of them belong to the linear system.
//!
//! A boundary condition enters in one of two ways. If the ratio of `u` to `u_n` in it is the same
//! all over its face, it fixes a layer of coefficients, which are *eliminated*. Otherwise the face
//! is *collocated*: the condition is an equation at each of its points. A periodic axis has no
//! conditions: its first and last coefficients repeat the unknowns at the other end.

mod assemble;
mod band;
mod basis;
mod coefficients;
mod faces;
mod interpolation;
mod lift;
mod nodal;
mod operator;
mod right_side;
mod samples;
mod seams;
mod space;
mod sweep;

pub use band::Band;
pub use basis::{Basis, End};
pub(crate) use basis::{GAUSS, left_gauss_weights};
pub use coefficients::Term;
pub(crate) use faces::FaceRow;
pub(crate) use interpolation::{Interpolation, join};
pub use lift::Lift;
pub use operator::CollocationOperator;
pub use samples::{Line, Samples};
pub use space::Space;
pub use sweep::Sweep;
use zakros_linalg_core::Error;
use zakros_linalg_core::kernels::memory;
pub use zakros_linalg_core::tensor::Block;

/// Fails if this many bytes are known not to be free, or exceed what can be allocated at all.
pub(crate) fn require_bytes(bytes: f64) -> Result<(), Error> {
    if bytes >= isize::MAX as f64 {
        return Err(Error::OutOfMemory { needed: bytes as u64, available: memory::available() });
    }
    memory::require(bytes as u64)
}
