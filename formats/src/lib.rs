//! Matrices and vectors in other programs' file formats.
//!
//! [`read`] and [`read_vector`] tell the [`Format`] from a file's contents, and [`write()`] and
//! [`write_vector`] from its name. A [`Reader`] also takes a stream, shows the kind of numbers
//! before the scalar type is chosen, and gives the right side that is stored with a matrix. What
//! is malformed or ambiguous gives an [`Error`], and [`Options`] settle what is ambiguous.
//!
//! ```
//! use zakros_formats::{Format, Options, Reader, Wanted};
//! use zakros_linalg_core::Csr;
//!
//! let file = "row,col,value\n0,0,4\n0,1,-1\n1,1,3\n";
//! let reader = Reader::new(file.as_bytes(), "example", Wanted::Matrix, &Options::default())?;
//! assert_eq!(reader.format(), Format::Table);
//! let a: Csr<f64> = reader.matrix()?;
//! assert_eq!(a, Csr::from_rows(&[[4.0, -1.0], [0.0, 3.0]])?);
//! # Ok::<(), zakros_linalg_core::Error>(())
//! ```
//!
//! # Limits
//!
//! Matrix Market files keep [their own limits](zakros_linalg_core::matrix_market#limits). Any other
//! file is read whole into memory unless [`Options::in_parts`] is set, and its numbers pass through `f64`.
//!
//! - Memory is taken for the bytes that are there, never on a header's word.
//! - Rows and columns number at most 2^24 more than twice the entries.
//! - Compressed data unpacks to at most 128 MiB, and a further 100 bytes for each byte read so far.
//! - A file holds at most 100,000 variables or members. Structs nest 16 deep, and archives not at all.

mod archive;
mod array;
mod binary;
mod boeing;
mod bytes;
mod detect;
mod fault;
mod format;
mod input;
mod item;
mod lines;
mod matlab;
mod npy;
mod npz;
mod numbers;
mod open;
mod options;
mod output;
mod packed;
mod petsc;
mod reader;
mod table;
mod tar;
mod variables;
mod zip;

use std::path::Path;

use zakros_linalg_core::{FromCsr, Scalar};

pub use format::Format;
pub use npy::write_npy_header;
pub use open::split_variable;
pub use options::{Comma, IndexBase, Layout, Options, Wanted};
pub use output::{check_name, write, write_columns, write_system, write_vector};
pub use reader::Reader;
pub use zakros_linalg_core::matrix_market::{Cause, Error};

/// Reads a matrix, as any type that is [`FromCsr`]. See [`Reader::open`].
pub fn read<A: FromCsr>(path: impl AsRef<Path>) -> Result<A, Error> {
    Reader::open(path, Wanted::Matrix, &Options::default())?.matrix()
}

/// Reads one column or one row of numbers. See [`Reader::open`].
pub fn read_vector<T: Scalar>(path: impl AsRef<Path>) -> Result<Vec<T>, Error> {
    Reader::open(path, Wanted::Vectors, &Options::default())?.vector()
}
