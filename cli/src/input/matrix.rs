//! A matrix, from a file or the gallery.

use std::path::Path;

use zakros::choice::Matrix;
use zakros::formats::{Reader, Wanted};
use zakros::gallery::Model;
use zakros::{Operator, Scalar, matrix_market};

use super::file::{
    name_of, note_assumptions, note_ones, note_pattern, open_quietly, with_way_round,
};
use super::vectors::VectorFile;
use crate::arguments::Reading;
use crate::failure::BadInput;
use crate::output::{grouped, is_stream, note};

fn model_of(path: &Path) -> Result<Option<Model>, BadInput> {
    let name = path.to_str().and_then(|text| text.strip_prefix("gallery:"));
    Ok(name.map(str::parse).transpose()?)
}

/// A matrix that has no scalar type yet, since that may depend on other files.
pub enum MatrixInput {
    /// A file in any format.
    File(Box<Reader<'static>>),
    /// A model problem.
    Gallery(Model),
}

impl MatrixInput {
    /// Opens a file, `-` or `gallery:NAME`.
    pub fn open(path: &Path, reading: &Reading) -> Result<Self, BadInput> {
        Ok(match model_of(path)? {
            Some(model) => Self::Gallery(model),
            None => Self::File(Box::new(open_quietly(path, Wanted::Matrix, reading)?)),
        })
    }

    /// Whether it needs a complex scalar type.
    pub fn is_complex(&self) -> bool {
        matches!(self, Self::File(reader) if reader.is_complex())
    }

    /// Takes the right side that is stored with it, if there is one.
    pub fn take_right_side(&mut self) -> Result<Option<VectorFile>, BadInput> {
        let Self::File(reader) = self else { return Ok(None) };
        let stored = reader.take_right_side().map_err(|error| with_way_round(error.into()))?;
        Ok(stored.map(VectorFile::of))
    }

    /// Reads or builds the matrix, and says what was assumed.
    pub fn read<T: Scalar>(self) -> Result<Matrix<T>, BadInput> {
        match self {
            Self::Gallery(model) => Ok(model.build()?),
            Self::File(reader) => {
                note_assumptions(&reader);
                note_pattern(&reader);
                let (name, a) = (reader.name().to_owned(), reader.matrix::<Matrix<T>>()?);
                if a.ncols() == 1 && a.nrows() > 1 {
                    note(format_args!(
                        "note: {name} holds one column, which is taken as the matrix; a right side goes after --rhs"
                    ));
                }
                Ok(a)
            }
        }
    }
}

/// As [`MatrixInput`], for a caller that takes only Matrix Market files and wants their own reader.
pub enum MatrixSource {
    /// A Matrix Market file whose header has been read, and its name.
    File(Box<matrix_market::Reader<'static>>, String),
    /// A model problem.
    Gallery(Model),
}

impl MatrixSource {
    /// Opens a file, `-` or `gallery:NAME`.
    pub fn open(path: &Path) -> Result<Self, BadInput> {
        let reader = match model_of(path)? {
            Some(model) => return Ok(Self::Gallery(model)),
            None if is_stream(path) => matrix_market::Reader::new(std::io::stdin(), name_of(path))?,
            None => matrix_market::Reader::open(path)?,
        };
        Ok(Self::File(Box::new(reader), name_of(path)))
    }

    /// Whether it needs a complex scalar type.
    pub fn is_complex(&self) -> bool {
        matches!(self, Self::File(reader, _) if reader.header().is_complex())
    }

    /// Reads or builds the matrix.
    pub fn read<T: Scalar>(self) -> Result<Matrix<T>, BadInput> {
        match self {
            Self::Gallery(model) => Ok(model.build()?),
            Self::File(reader, name) => {
                if reader.header().is_pattern() {
                    note_ones(&name);
                }
                Ok(reader.matrix()?)
            }
        }
    }
}

/// The name for a title: a file's without its folder.
pub(crate) fn title(path: &Path) -> String {
    name_of(path.file_name().map_or(path, Path::new))
}

/// The shape, the entries and the symmetry, in one line.
pub(crate) fn describe<T: Scalar>(a: &Matrix<T>) -> String {
    let entries =
        a.nnz().map_or("matrix-free".into(), |count| format!("{} entries", grouped(count)));
    let kind = match (T::IS_COMPLEX, a.is_hermitian()) {
        (false, false) => "real",
        (false, true) => "real symmetric",
        (true, false) => "complex",
        (true, true) => "complex Hermitian",
    };
    format!("{} x {}, {entries}, {kind}", grouped(a.nrows()), grouped(a.ncols()))
}
