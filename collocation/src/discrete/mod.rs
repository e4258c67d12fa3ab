//! The discretisation and its kernels.
//!
//! Everything is three-dimensional. The axes of a mesh take the last *slots*, so that the last one
//! always runs fastest, and an unused slot has the single index 0.
//!
//! An axis with `n` elements has `2n + 2` indices, for basis functions and points alike. See
//! [`Basis`] for what they mean, and which of them belong to the linear system.

mod assemble;
mod band;
mod basis;
mod coefficients;
mod faces;
mod operator;
mod right_side;
mod samples;
mod space;
mod sweep;

pub use band::Band;
pub use basis::{Basis, End};
pub(crate) use basis::{GAUSS, left_gauss_weights};
pub use coefficients::Term;
pub(crate) use faces::FaceRow;
pub use operator::CollocationOperator;
pub use right_side::Lift;
pub use samples::{Line, Samples};
pub use space::Space;
pub use sweep::Sweep;
use zakros_linalg_core::Error;
use zakros_linalg_core::kernels::memory;
pub use zakros_linalg_core::tensor::Block;

/// Fails if `bytes` are known not to be free, or could never be.
pub(crate) fn require_bytes(bytes: f64) -> Result<(), Error> {
    if bytes >= isize::MAX as f64 {
        return Err(Error::OutOfMemory { needed: bytes as u64, available: memory::available() });
    }
    memory::require(bytes as u64)
}
