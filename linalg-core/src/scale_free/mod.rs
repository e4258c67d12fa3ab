//! Judging a residual in a way that does not depend on units.
//!
//! The usual test, `|r| <= rtol |b|`, sees only the equations with the largest numbers in them. If
//! boundary values are imposed by a penalty of 1e30, it passes once those are right, whatever the
//! rest of `x` is. The test here compares each equation's residual with that equation's own terms.
//!
//! ```
//! use zakros_linalg_core::Csr;
//! use zakros_linalg_core::scale_free::Magnitudes;
//!
//! // The solution is (1, 1). This x leaves a residual of 1e-30 |b|, and is half wrong.
//! let a = Csr::from_rows(&[[1e30, 0.0], [-1.0, 2.0]])?;
//! let (b, x, r) = ([1e30, 1.0], [1.0, 0.5], [0.0, 1.0]);
//! let mut magnitudes = Magnitudes::of(&a)?;
//! magnitudes.update(&x, None, &b)?;
//! assert_eq!(magnitudes.backward_error(&r), 0.25);
//! # Ok::<(), zakros_linalg_core::Error>(())
//! ```

mod bound;
mod from_matrix;
mod from_solution;
mod grouping;
mod groups;
mod magnitudes;
mod sampling;

pub use bound::backward_error_bound;
pub use magnitudes::Magnitudes;
pub use sampling::sampled_row_sums;
