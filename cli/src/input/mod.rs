//! Matrices and vectors, from files, standard input or the gallery.

mod file;
mod matrix;
mod system;
mod vectors;

pub(crate) use file::{name_of, note_pattern, open};
pub use file::{note_assumptions, note_stored};
pub use matrix::{MatrixInput, MatrixSource};
pub(crate) use matrix::{describe, title};
pub use system::SEED;
pub(crate) use system::{System, SystemSource};
pub use vectors::VectorFile;
