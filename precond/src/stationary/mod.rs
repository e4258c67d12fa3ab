//! Stationary and semi-iterative methods, as solvers, smoothers and preconditioners.

mod adapters;
mod banded_block;
mod block;
mod chebyshev;
mod jacobi;
mod point;
mod relaxation;
mod relaxer;
mod richardson;
mod scheme;
mod shared;

pub use adapters::{Correction, Sweeps};
pub(crate) use adapters::{precondition, residual};
pub use chebyshev::{Chebyshev, ChebyshevPolynomial};
pub use jacobi::{InverseDiagonal, Jacobi, Neumann};
pub use relaxation::{BlockJacobi, Relaxation};
pub use relaxer::Relaxer;
pub use richardson::Richardson;
pub use scheme::Sweep;
