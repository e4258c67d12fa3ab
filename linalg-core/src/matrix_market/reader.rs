//! A file whose header has been read.

use std::fmt;
use std::fs::File;
use std::io::{self, Read};
use std::ops::Range;
use std::path::Path;

use super::banner::missing_banner;
use super::entries::Place;
use super::error::{Cause, Error, Fault};
use super::header::Header;
use super::kinds::{Layout, Symmetry};
use super::source::Source;
use super::{assemble, body};
use crate::Csr;
use crate::{FromCsr, Scalar};

/// How many rows or columns a file may claim beyond those that its entries could fill.
const UNFILLED_SIZE: usize = 1 << 24;

/// Refuses a shape that is far larger than its `entries` could fill, unless it is within
/// `allowed_size`. A few bytes that state such a shape would otherwise claim gigabytes.
pub fn check_filled(
    (rows, cols): (usize, usize),
    entries: usize,
    allowed_size: usize,
) -> Result<(), Cause> {
    let limit = entries.saturating_mul(2).saturating_add(UNFILLED_SIZE).max(allowed_size);
    if rows.max(cols) <= limit {
        return Ok(());
    }
    Err(Cause::Limit(format!(
        "{rows} x {cols} is nearly all empty rows or columns: with {entries} entries, the limit is \
         {limit} of each"
    )))
}

/// A file or stream that has been read up to its first entry.
///
/// ```
/// use zakros_linalg_core::{Csr, matrix_market::Reader};
///
/// let file = "%%MatrixMarket matrix array real general\n3 2\n1\n2\n3\n4\n5\n6\n";
/// let reader = Reader::new(file.as_bytes(), "standard input")?;
/// assert_eq!(reader.header().shape(), Some((3, 2)));
/// let lower: Csr<f32> = reader.rows(1..3).matrix()?;
/// assert_eq!(lower, Csr::from_rows(&[[2.0, 5.0], [3.0, 6.0]])?);
/// # Ok::<(), zakros_linalg_core::Error>(())
/// ```
pub struct Reader<'a> {
    name: String,
    source: Source<'a>,
    header: Header,
    rows: Option<Range<usize>>,
    allowed_size: usize,
}

impl<'a> Reader<'a> {
    /// Opens a file. Compression and encoding are told from its bytes, not from its name.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let opened =
            if path.is_dir() { Err(io::ErrorKind::IsADirectory.into()) } else { File::open(path) };
        Self::new(
            opened.map_err(|cause| Fault::from(cause).in_file(path.display()))?,
            path.display(),
        )
    }

    /// Starts on any stream, which needs no buffer. `name` stands for it in messages.
    pub fn new(stream: impl Read + 'a, name: impl fmt::Display) -> Result<Self, Error> {
        let mut source = Source::new(stream).map_err(|cause| Fault::from(cause).in_file(&name))?;
        let header = Header::read(&mut source).map_err(|fault| fault.in_file(&name))?;
        Ok(Self { name: name.to_string(), source, header, rows: None, allowed_size: 0 })
    }

    /// The shape and the kind of numbers, as the file states them.
    pub fn header(&self) -> &Header {
        &self.header
    }

    /// Keeps only these rows of a matrix, with all its columns, or these entries of a vector.
    ///
    /// They count from 0, and the first becomes row 0. Every line is still checked, but faults
    /// that lie between duplicate or mirrored entries are found only in the rows that are kept.
    pub fn rows(mut self, rows: Range<usize>) -> Self {
        self.rows = Some(rows);
        self
    }

    /// Accepts up to `size` rows and columns however few entries the file has.
    ///
    /// Give the order of the matrix here when reading its right-hand side, which may be one entry.
    pub fn allow_size(mut self, size: usize) -> Self {
        self.allowed_size = size;
        self
    }

    /// Reads the entries as a matrix.
    ///
    /// Symmetries are expanded and duplicates summed. The zeros of a coordinate file are stored,
    /// and those of an array are not. Complex values need a complex type.
    pub fn matrix<A: FromCsr>(mut self) -> Result<A, Error> {
        let converted = self.read_matrix().and_then(|matrix| Ok(A::from_csr(matrix)?));
        converted.map_err(|fault| fault.in_file(&self.name))
    }

    /// Reads the entries as a vector: from a matrix of one column or one row, a `vector` object,
    /// or a plain column of numbers with no header. Complex values need a complex type.
    pub fn vector<T: Scalar>(mut self) -> Result<Vec<T>, Error> {
        self.read_vector().map_err(|fault| fault.in_file(&self.name))
    }

    #[inline(never)]
    fn read_matrix<T: Scalar>(&mut self) -> Result<Csr<T>, Fault> {
        let header = &self.header;
        if header.layout == Layout::Column {
            return Err(missing_banner("a number").at(header.banner_line));
        }
        self.check_header::<T>()?;
        let rows = self.kept(header.rows)?;
        let has = |index: u32| rows.contains(&(index as usize));
        let (blocks, _) = body::read(&mut self.source, header, |place: Place, value: T| {
            (has(place.row) || header.symmetry != Symmetry::General && has(place.col))
                && (header.layout != Layout::Array || !num_traits::Zero::is_zero(&value))
        })?;
        assemble::matrix(&blocks, header, rows)
    }

    #[inline(never)]
    fn read_vector<T: Scalar>(&mut self) -> Result<Vec<T>, Fault> {
        let Header { rows, cols, layout, size_line, .. } = self.header;
        if rows != 1 && cols != 1 {
            let found = format!("a vector is needed, but this is a {rows} x {cols} matrix");
            return Err(Cause::Mismatch(found).at(size_line));
        }
        self.check_header::<T>()?;
        let range = self.kept(rows * cols)?;
        let wanted = |place: Place, _: T| range.contains(&(place.row.max(place.col) as usize));
        let (blocks, count) = body::read(&mut self.source, &self.header, wanted)?;
        let range = if layout == Layout::Column { self.kept(count)? } else { range };
        assemble::vector(&blocks, &self.header, range)
    }

    /// The body is held to the stated number of entries before anything of this size is allocated.
    fn check_header<T: Scalar>(&self) -> Result<(), Fault> {
        let Header { rows, cols, entries, banner_line, size_line, .. } = self.header;
        if self.header.is_complex() && !T::IS_COMPLEX {
            let found = "the values are complex, but real ones are needed";
            return Err(Cause::Mismatch(found.into()).at(banner_line));
        }
        check_filled((rows, cols), entries, self.allowed_size).map_err(|cause| cause.at(size_line))
    }

    fn kept(&self, count: usize) -> Result<Range<usize>, Cause> {
        match self.rows.clone() {
            Some(rows) if rows.start > rows.end || rows.end > count => Err(Cause::Mismatch(
                format!("rows {rows:?}, counting from 0, were asked of a file with {count}"),
            )),
            rows => Ok(rows.unwrap_or(0..count)),
        }
    }
}

impl fmt::Debug for Reader<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Reader");
        fields.field("name", &self.name).field("header", &self.header).finish_non_exhaustive()
    }
}

crate::precompile!(T in [f64, crate::Complex<f64>]:
    Reader::read_matrix::<T>, Reader::read_vector::<T>,
);
