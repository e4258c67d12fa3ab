//! The threaded and vectorised loops that every Zakros crate is written with.
//!
//! Use them for an operator, a smoother or a set-up of your own. Their results are the same bits for
//! any number of threads and any instruction set.
//!
//! ```
//! use zakros_linalg_core::kernels::{memory, parallel, serial};
//!
//! // y = 2 x, and the inner product of the two while each chunk is still in the cache.
//! let x = memory::tabulate(100_000, 1, |i| (i % 2) as f64)?;
//! let mut y = memory::zeros::<f64>(x.len())?;
//! let double = |start: usize, y: &mut [f64]| {
//!     serial::axpy(y, 2.0, &x[start..]);
//!     serial::dot(&x[start..], y)
//! };
//! assert_eq!(parallel::reduce(&mut y, 1, double, |a, b| a + b), 100_000.0);
//! # Ok::<(), zakros_linalg_core::Error>(())
//! ```

pub(crate) mod compensated;
mod free_memory;
mod lanes;
pub mod memory;
#[cfg(target_os = "linux")]
mod pages;
pub mod parallel;
mod processor;
pub mod random;
pub(crate) mod runs;
mod scaling;
pub mod serial;
mod slice;
pub(crate) mod sparse;
pub mod tasks;

pub use lanes::Lanes;
pub use processor::{CACHE_LINE, prefetch, prefetch_range, simd};
pub use scaling::normaliser;
