//! Files of vectors: right sides, guesses, coordinates and null spaces.

use std::ops::Range;
use std::path::Path;

use zakros::choice::Matrix;
use zakros::formats::{Reader, Wanted};
use zakros::kernels::memory;
use zakros::singular::NullSpace;
use zakros::{Csr, Operator, Scalar};

use super::file::open;
use crate::arguments::Reading;
use crate::failure::BadInput;

/// The most right sides in one file.
const MOST_COLUMNS: usize = 10_000;

/// A vector whose entries are not yet read.
pub struct VectorFile(Box<Reader<'static>>, String);

impl VectorFile {
    /// Opens a file, or `-`.
    pub fn open(path: &Path) -> Result<Self, BadInput> {
        Self::open_with(path, Wanted::Vectors, &Reading::default())
    }

    /// The same, for a right side or with the command's options.
    pub fn open_with(path: &Path, wanted: Wanted, reading: &Reading) -> Result<Self, BadInput> {
        open(path, wanted, reading).map(Self::of)
    }

    pub(super) fn of(reader: Reader<'static>) -> Self {
        let name = reader.name().into();
        Self(Box::new(reader), name)
    }

    /// Its name in messages.
    pub fn name(&self) -> &str {
        &self.1
    }

    /// Whether it needs a complex scalar type.
    pub fn is_complex(&self) -> bool {
        self.0.is_complex()
    }

    /// Reads a vector that must have `len` entries, as the matrix has `lanes`: "rows" or "columns".
    pub fn read<T: Scalar>(self, len: usize, lanes: &str) -> Result<Vec<T>, BadInput> {
        let Self(reader, name) = self;
        let vector = reader.allow_size(len).vector()?;
        match vector.len() {
            found if found == len => Ok(vector),
            found => Err(BadInput(format!(
                "{name} has {found} entries, but the matrix has {len} {lanes}"
            ))),
        }
    }

    /// Reads one or more vectors of `len` entries: the columns of an array, or a single vector.
    pub(super) fn read_columns<T: Scalar>(
        self,
        len: usize,
        lanes: &str,
    ) -> Result<Vec<Vec<T>>, BadInput> {
        let name = self.1.clone();
        match self.0.shape() {
            Some((rows, count @ 2..)) if rows == len && count > MOST_COLUMNS => Err(BadInput(
                format!("{name} has {count} columns, which is past the limit of {MOST_COLUMNS}"),
            )),
            Some((rows, 2..)) if rows == len => Ok(self.0.allow_size(len).columns()?),
            Some((rows @ 2.., columns @ 2..)) => Err(BadInput(format!(
                "{name} is {rows} x {columns}, but the matrix has {len} {lanes}, and each vector must be a column"
            ))),
            _ => Ok(vec![self.read(len, lanes)?]),
        }
    }

    /// Reads these `rows` of one or more vectors of `len` entries. If the file states its shape, no others are kept.
    pub fn read_rows<T: Scalar>(
        self,
        len: usize,
        lanes: &str,
        rows: Range<usize>,
    ) -> Result<Vec<Vec<T>>, BadInput> {
        if !matches!(self.0.shape(), Some((found, 1..=MOST_COLUMNS)) if found == len) {
            return Ok(self
                .read_columns(len, lanes)?
                .iter()
                .map(|all| all[rows.clone()].to_vec())
                .collect());
        }
        let own: Csr<T> = self.0.allow_size(len).rows(rows).matrix()?;
        memory::require((own.nrows() * own.ncols() * size_of::<T>()) as u64)?;
        let mut columns = vec![vec![T::zero(); own.nrows()]; own.ncols()];
        own.triplets().for_each(|(i, k, value)| columns[k][i] = value);
        Ok(columns)
    }

    /// Reads the places of the nodes of a system with `n` unknowns, row by row, and their dimension.
    pub fn read_places(self, n: usize) -> Result<(Vec<f64>, usize), BadInput> {
        match self.0.shape() {
            Some((rows, dimension @ 1..=3)) if rows <= n => {
                let entries: Csr<f64> = self.0.allow_size(n).matrix()?;
                let places =
                    (0..rows * dimension).map(|k| entries.get(k / dimension, k % dimension));
                Ok((places.collect(), dimension))
            }
            Some((rows, columns)) => Err(BadInput(format!(
                "{} is {rows} x {columns}, but coordinates need 1 to 3 columns, and a row for each node or for each of the {n} unknowns",
                self.1
            ))),
            None => Ok((self.0.vector()?, 1)),
        }
    }

    /// Gives `a` the rigid-body modes of the places in the file's rows.
    pub(super) fn read_coordinates<T: Scalar>(self, a: Matrix<T>) -> Result<Matrix<T>, BadInput> {
        let (name, (places, dimension)) = (self.1.clone(), self.read_places(a.ncols())?);
        a.with_coordinates(&places, dimension).map_err(|cause| BadInput(format!("{name}: {cause}")))
    }

    pub(super) fn read_near_null_space<T: Scalar>(
        self,
        a: Matrix<T>,
    ) -> Result<Matrix<T>, BadInput> {
        let (name, vectors) = (self.1.clone(), self.read_columns(a.ncols(), "columns")?);
        a.with_near_null_space(vectors).map_err(|cause| BadInput(format!("{name}: {cause}")))
    }

    /// Gives `a` the null space that the file's columns span.
    pub(super) fn read_null_space<T: Scalar>(self, a: Matrix<T>) -> Result<Matrix<T>, BadInput> {
        let (n, name) = (a.ncols(), self.1.clone());
        let null_space = match self.0.shape() {
            Some((rows, 2..)) if rows == n => {
                NullSpace::of_rows(&self.0.allow_size(n).matrix::<Csr<T>>()?.transpose()?)
            }
            Some((rows @ 2.., columns @ 2..)) => {
                return Err(BadInput(format!(
                    "{name} is {rows} x {columns}, but a null space needs {n} rows, and a column for each vector"
                )));
            }
            _ => NullSpace::spanned_by(&[self.read(n, "columns")?]),
        };
        let outcome = null_space.and_then(|null_space| a.with_null_space(null_space));
        outcome.map_err(|cause| BadInput(format!("{name}: {cause}")))
    }
}
