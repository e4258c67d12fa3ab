//! Matrix Market files, in and out.
//!
//! [`read`] and [`read_vector`] take a path. A [`Reader`] also takes a stream, shows the [`Header`]
//! before the scalar type is chosen, and can keep a range of rows. Every format, field and
//! symmetry is read, plain or gzipped. What is malformed or ambiguous gives an [`Error`] with the
//! file, the line and the cause.
//!
//! ```
//! use zakros_linalg_core::{Csr, matrix_market};
//!
//! let file = "%%MatrixMarket matrix coordinate integer symmetric\n2 2 3\n1 1 4\n2 1 1\n2 2 3\n";
//! let reader = matrix_market::Reader::new(file.as_bytes(), "example")?;
//! assert!(!reader.header().is_complex());
//! let a: Csr<f64> = reader.matrix()?;
//! assert_eq!(a, Csr::from_rows(&[[4.0, 1.0], [1.0, 3.0]])?);
//!
//! let mut text = Vec::new();
//! matrix_market::write_vector_to(&mut text, &[0.1, 1e-20])?;
//! assert_eq!(text, b"%%MatrixMarket matrix array real general\n2 1\n0.1\n1e-20\n");
//! # Ok::<(), zakros_linalg_core::Error>(())
//! ```
//!
//! # Limits
//!
//! Memory is taken as entries arrive, never on the header's word.
//!
//! - Rows, columns and entries each number at most [`Csr::MAX_SIZE`](crate::Csr::MAX_SIZE).
//! - Rows and columns number at most 2^24 more than twice the entries, unless
//!   [`Reader::allow_size`] says otherwise.
//! - A line holds at most 1 MiB.
//! - The text, after decompression, holds at most 16 MiB and a further 1 KiB for each entry so far.

mod assemble;
mod banner;
mod body;
mod entries;
mod error;
mod fields;
mod header;
mod kinds;
mod reader;
mod source;
mod writer;

use std::path::Path;

pub use error::{Cause, Error};
pub use fields::parse_real;
pub use header::Header;
pub use reader::{Reader, check_filled};
pub use writer::{write, write_columns, write_columns_to, write_to, write_vector, write_vector_to};

use crate::{FromCsr, Scalar};

/// Reads a matrix, as any type that is [`FromCsr`]. See [`Reader::matrix`].
pub fn read<A: FromCsr>(path: impl AsRef<Path>) -> Result<A, Error> {
    Reader::open(path)?.matrix()
}

/// Reads a matrix of one column or one row, or a plain column of numbers. See [`Reader::vector`].
pub fn read_vector<T: Scalar>(path: impl AsRef<Path>) -> Result<Vec<T>, Error> {
    Reader::open(path)?.vector()
}
