//! Elliptic equations typed as text, from the file to its solution and its output files.
//!
//! This is what `zakros pde` runs. The manual's page on problem files describes their keys and
//! formulas.
//!
//! ```
//! use zakros_problem::{ProblemFile, Settings};
//!
//! let file = ProblemFile::parse(
//!     r#"
//!     domain = [[0, 1], [0, 1]]
//!     elements = 16
//!     equation = "-u_xx - u_yy = 1"
//!     "#,
//! )?;
//! let solved = file.solve(&Settings::new().rtol(1e-10))?;
//! assert!((solved.value(&[0.5, 0.5])? - 0.07367).abs() < 1e-5);
//! println!("{}", solved.record.message);
//! # Ok::<(), zakros::Error>(())
//! ```
//!
//! [`SolutionFile`] writes the solution. A [`Part`] gives each box as a collocation problem, for a
//! solver of your own, and a [`Formula`] is a field for a problem that is written in Rust.

mod error;
mod export;
mod file;
mod formula;
mod piece;
mod record;
mod settings;
mod solve;
mod solved;
#[cfg(test)]
mod tests;

pub use error::Error;
pub use export::SolutionFile;
pub use file::{Part, ProblemFile};
pub use formula::Formula;
pub use piece::{Piece, nodal_values};
pub use record::Record;
pub use settings::{Event, Settings};
pub use solved::{Failure, Level, Solved};

/// The names of the axes, as formulas and output files spell them.
pub const AXES: [&str; 3] = ["x", "y", "z"];
