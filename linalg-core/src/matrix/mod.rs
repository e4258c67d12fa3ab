//! Stored matrices: ours, sprs's and faer's, as operators and as sources of entries.

mod compressed;
mod csr;
mod csr_backend;
mod faer_backend;
mod measures;
mod sprs_backend;
mod stored;
mod traits;

pub use csr::Csr;
pub(crate) use csr::Pattern;
pub use traits::{Diagonal, FromCsr, MaybeStored, SharedOperator, ToCsr};
