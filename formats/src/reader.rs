//! An open file, whose numbers have yet to be given a scalar type.

use std::fmt;
use std::ops::Range;

use zakros_linalg_core::kernels::memory;
use zakros_linalg_core::matrix_market::{self, Cause, Error, check_filled};
use zakros_linalg_core::{Csr, FromCsr, Scalar};

use crate::array::Array;
use crate::fault::{Fault, refuse};
use crate::format::Format;

/// The most vectors in a sparse array, each of which takes its full length however empty it is.
const MOST_COLUMNS: usize = 10_000;

pub(crate) enum Body<'a> {
    Stream(Box<matrix_market::Reader<'a>>),
    Array(Array),
}

/// A matrix or some vectors in a file of any [`Format`].
///
/// It shows their shape and kind, so that the scalar type can be chosen before they are taken.
pub struct Reader<'a> {
    name: String,
    format: Format,
    body: Body<'a>,
    rows: Option<Range<usize>>,
    allowed_size: usize,
    pub(crate) right_side: Option<Result<Box<Self>, Error>>,
    pub(crate) notes: Vec<String>,
}

impl<'a> Reader<'a> {
    pub(crate) fn of(name: String, format: Format, body: Body<'a>) -> Self {
        Self {
            name,
            format,
            body,
            rows: None,
            allowed_size: 0,
            right_side: None,
            notes: Vec::new(),
        }
    }

    /// The name of the file, with that of the variable or member if it holds several.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The format that was found.
    pub fn format(&self) -> Format {
        self.format
    }

    /// The rows and columns. A plain column of numbers may give `None`, as it is not yet counted.
    pub fn shape(&self) -> Option<(usize, usize)> {
        match &self.body {
            Body::Stream(reader) => reader.header().shape(),
            Body::Array(array) => Some(array.shape),
        }
    }

    /// Whether the values need a complex scalar type.
    pub fn is_complex(&self) -> bool {
        match &self.body {
            Body::Stream(reader) => reader.header().is_complex(),
            Body::Array(array) => array.is_complex,
        }
    }

    /// Whether the file gives only places, each of which reads as 1.
    pub fn is_pattern(&self) -> bool {
        match &self.body {
            Body::Stream(reader) => reader.header().is_pattern(),
            Body::Array(array) => array.is_pattern,
        }
    }

    /// Whether the file lists every entry in order, with no indices.
    pub fn is_dense(&self) -> bool {
        match &self.body {
            Body::Stream(reader) => reader.header().is_dense(),
            Body::Array(array) => array.is_dense,
        }
    }

    /// What was assumed in reading the file, such as where its indices start. Show these to the user.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// Takes the right sides that are stored with the matrix, if there are any.
    ///
    /// Damaged ones are an error here, and do not keep the matrix from being read.
    pub fn take_right_side(&mut self) -> Result<Option<Self>, Error> {
        Ok(self.right_side.take().transpose()?.map(|reader| *reader))
    }

    /// Makes [`matrix`](Self::matrix) keep only these rows, which count from 0.
    pub fn rows(mut self, rows: Range<usize>) -> Self {
        self.rows = Some(rows);
        self
    }

    /// Accepts up to `size` rows and columns however few entries the file has.
    pub fn allow_size(mut self, size: usize) -> Self {
        self.allowed_size = size;
        self
    }

    /// The entries as a matrix.
    ///
    /// Symmetries are expanded and duplicates summed. The zeros that a sparse file lists are stored,
    /// and those of a dense one are not. Complex values need a complex type.
    pub fn matrix<A: FromCsr>(self) -> Result<A, Error> {
        match (self.body, self.rows) {
            (Body::Stream(reader), None) => reader.allow_size(self.allowed_size).matrix(),
            (Body::Stream(reader), Some(rows)) => {
                reader.allow_size(self.allowed_size).rows(rows).matrix()
            }
            (Body::Array(array), rows) => to_csr(array, rows, self.allowed_size)
                .and_then(|a| Ok(A::from_csr(a)?))
                .map_err(|fault| fault.in_file(self.name)),
        }
    }

    /// The entries of one column or one row. Complex values need a complex type.
    pub fn vector<T: Scalar>(self) -> Result<Vec<T>, Error> {
        match self.body {
            Body::Stream(reader) => reader.allow_size(self.allowed_size).vector(),
            Body::Array(array) => {
                to_vector(&array, self.allowed_size).map_err(|fault| fault.in_file(self.name))
            }
        }
    }

    /// Each column as a vector. A file that is not dense may hold up to 10,000.
    pub fn columns<T: Scalar>(mut self) -> Result<Vec<Vec<T>>, Error> {
        let (rows, cols) = match self.shape() {
            None | Some((_, 1)) => return Ok(vec![self.vector()?]),
            Some(shape) => shape,
        };
        let name = self.name.clone();
        let in_file = |cause: Cause| Error::new(&name, None, cause);
        if cols > MOST_COLUMNS && (!self.is_dense() || rows == 0) {
            let excess =
                format!("it has {cols} columns, which is past the limit of {MOST_COLUMNS}");
            return Err(in_file(Cause::Limit(excess)));
        }
        self.rows = None;
        let entries: Csr<T> = self.matrix()?;
        let bytes = (rows as u64 * cols as u64).saturating_mul(2 * size_of::<T>() as u64);
        memory::require(bytes).map_err(|cause| in_file(cause.into()))?;
        let mut columns = vec![vec![T::zero(); rows]; cols];
        entries.triplets().for_each(|(i, k, value)| columns[k][i] = value);
        Ok(columns)
    }
}

impl fmt::Debug for Reader<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Reader({}, {})", self.name, self.format)
    }
}

fn check(array: &Array, is_complex: bool, allowed_size: usize) -> Result<(), Fault> {
    if array.is_complex && !is_complex {
        refuse!(Mismatch, "the values are complex, but real ones are needed");
    }
    Ok(check_filled(array.shape, array.entries.len, allowed_size)?)
}

fn not_finite(i: usize, j: usize) -> Fault {
    let (i, j) = (i + 1, j + 1);
    Cause::Entry(format!("entry ({i}, {j}), counting from 1, is NaN, infinite or too large")).into()
}

#[inline(never)]
fn to_csr<T: Scalar>(
    array: Array,
    rows: Option<Range<usize>>,
    allowed_size: usize,
) -> Result<Csr<T>, Fault> {
    check(&array, T::IS_COMPLEX, allowed_size)?;
    let ((count, cols), keeps_zeros) = (array.shape, !array.is_dense);
    let rows = rows.unwrap_or(0..count);
    if rows.start > rows.end || rows.end > count {
        refuse!(Mismatch, "rows {rows:?}, counting from 0, were asked of a file with {count}");
    }
    // The count is that of the entries that are there, and no header's claim.
    let expected = if keeps_zeros && rows.len() == count { array.entries.len } else { 0 };
    let mut kept: Vec<(u32, u32, T)> = memory::with_capacity(expected)?;
    array.entries.each(&mut |[i, j], value| {
        if rows.contains(&(i as usize)) && (keeps_zeros || value != 0.0.into()) {
            if kept.len() == kept.capacity() {
                memory::require(size_of_val(&kept[..]) as u64)?;
            }
            kept.push((i - rows.start as u32, j, value.cast()));
        }
        Ok(())
    })?;
    drop(array);
    let a = Csr::from_entries(rows.len(), cols, &kept)?;
    let fault = a.triplets().find(|entry| !entry.2.finite());
    fault.map_or(Ok(a), |(i, j, _)| Err(not_finite(rows.start + i, j)))
}

#[inline(never)]
fn to_vector<T: Scalar>(array: &Array, allowed_size: usize) -> Result<Vec<T>, Fault> {
    let (rows, cols) = array.shape;
    if rows != 1 && cols != 1 {
        refuse!(Mismatch, "a vector is needed, but this is a {rows} x {cols} matrix");
    }
    check(array, T::IS_COMPLEX, allowed_size)?;
    let mut x = memory::zeros::<T>(rows * cols)?;
    array.entries.each(&mut |place, value| {
        let [i, j] = place.map(|index| index as usize);
        let sum = &mut x[i.max(j)];
        // Adding to zero would lose the sign of a negative zero.
        *sum = if sum.is_zero() { value.cast() } else { *sum + value.cast() };
        if sum.finite() { Ok(()) } else { Err(not_finite(i, j)) }
    })?;
    Ok(x)
}

zakros_linalg_core::precompile!(T in [f64, crate::numbers::C64]: to_csr::<T>, to_vector::<T>);
