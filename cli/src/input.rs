//! Matrices and vectors, from files, standard input or the gallery.

use std::path::{Path, PathBuf};

use zakros::choice::Matrix;
use zakros::formats::{Reader, Wanted};
use zakros::gallery::Model;
use zakros::kernels::memory;
use zakros::singular::NullSpace;
use zakros::{Csr, Operator, Scalar, ToCsr, Vector, matrix_market};

use crate::arguments::{Description, Reading, SystemArguments};
use crate::failure::BadInput;
use crate::output::{grouped, is_stream, note};

/// The seed of `--rhs random`.
pub const SEED: u64 = 1;
/// The most right sides in one file.
const MOST_COLUMNS: usize = 10_000;

pub(crate) fn name_of(path: &Path) -> String {
    if is_stream(path) { "standard input".into() } else { path.display().to_string() }
}

/// Opens a file or `-`, and says what was assumed in reading it.
pub(crate) fn open(
    path: &Path,
    wanted: Wanted,
    reading: &Reading,
) -> Result<Reader<'static>, BadInput> {
    open_quietly(path, wanted, reading).inspect(note_assumptions)
}

fn open_quietly(
    path: &Path,
    wanted: Wanted,
    reading: &Reading,
) -> Result<Reader<'static>, BadInput> {
    let options = reading.options(wanted);
    Ok(match is_stream(path) {
        true => Reader::new(std::io::stdin(), name_of(path), wanted, &options),
        false => Reader::open(path, wanted, &options),
    }?)
}

/// Says on standard error what was assumed in opening a file.
pub fn note_assumptions(reader: &Reader<'_>) {
    reader.notes().iter().for_each(|text| note(format_args!("note: {}: {text}", reader.name())));
}

/// Says on standard error if the file has no values.
pub(crate) fn note_pattern(reader: &Reader<'_>) {
    if reader.is_pattern() {
        note_ones(reader.name());
    }
}

fn note_ones(name: &str) {
    note(format_args!("note: {name} holds a pattern with no values; each entry is taken as 1"));
}

/// Says on standard error that the right side is the one of this name, stored with the matrix.
pub fn note_stored(name: &str) {
    note(format_args!(
        "note: the right side is the one stored in the file, {name}; --rhs overrides it"
    ));
}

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
        let unusable =
            |error| BadInput(format!("{error}; give --rhs to do without this right side"));
        Ok(reader.take_right_side().map_err(unusable)?.map(VectorFile::of))
    }

    /// Reads or builds the matrix, and says what was assumed.
    pub fn read<T: Scalar>(self) -> Result<Matrix<T>, BadInput> {
        match self {
            Self::Gallery(model) => Ok(model.build()?),
            Self::File(reader) => {
                note_assumptions(&reader);
                note_pattern(&reader);
                Ok(reader.matrix()?)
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

    fn of(reader: Reader<'static>) -> Self {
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
    fn read_columns<T: Scalar>(self, len: usize, lanes: &str) -> Result<Vec<Vec<T>>, BadInput> {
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

    /// Gives `a` the rigid-body modes of the places in the file's rows.
    fn read_coordinates<T: Scalar>(self, a: Matrix<T>) -> Result<Matrix<T>, BadInput> {
        let (name, n) = (self.1.clone(), a.ncols());
        let (places, dimension) = match self.0.shape() {
            Some((rows, dimension @ 1..=3)) if rows <= n => {
                let entries: Csr<f64> = self.0.allow_size(n).matrix()?;
                (
                    (0..rows * dimension)
                        .map(|k| entries.get(k / dimension, k % dimension))
                        .collect(),
                    dimension,
                )
            }
            Some((rows, columns)) => {
                return Err(BadInput(format!(
                    "{name} is {rows} x {columns}, but coordinates need 1 to 3 columns, and a row for each node or for each of the {n} unknowns"
                )));
            }
            None => (self.0.vector()?, 1),
        };
        a.with_coordinates(&places, dimension).map_err(|cause| BadInput(format!("{name}: {cause}")))
    }

    fn read_near_null_space<T: Scalar>(self, a: Matrix<T>) -> Result<Matrix<T>, BadInput> {
        let (name, vectors) = (self.1.clone(), self.read_columns(a.ncols(), "columns")?);
        a.with_near_null_space(vectors).map_err(|cause| BadInput(format!("{name}: {cause}")))
    }

    /// Gives `a` the null space that the file's columns span.
    fn read_null_space<T: Scalar>(self, a: Matrix<T>) -> Result<Matrix<T>, BadInput> {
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

enum NullSpaceSource {
    Constants,
    File(VectorFile),
}

enum RightSide {
    /// `A` times ones, so that the solution is known.
    Manufactured,
    Ones,
    Random,
    File(VectorFile),
}

/// A system whose files are open.
pub(crate) struct SystemSource {
    matrix: MatrixInput,
    right_side: RightSide,
    stored_rhs: Option<String>,
    guess: Option<VectorFile>,
    null_space: Option<NullSpaceSource>,
    coordinates: Option<VectorFile>,
    near_null_space: Option<VectorFile>,
    block_size: Option<usize>,
}

pub(crate) struct System<T: Scalar> {
    pub a: Matrix<T>,
    pub b: Vec<T>,
    pub x: Vec<T>,
    /// The right sides after the first, with their solutions.
    pub others: Vec<[Vec<T>; 2]>,
    /// The name of the right side, if it is the one stored with the matrix.
    pub stored_rhs: Option<String>,
}

impl SystemSource {
    pub fn open(
        SystemArguments { matrix, rhs, x0, reading }: &SystemArguments,
        Description { null_space, coordinates, near_null_space, block_size }: &Description,
    ) -> Result<Self, BadInput> {
        if [
            Some(matrix),
            rhs.as_ref(),
            x0.as_ref(),
            null_space.as_ref(),
            coordinates.as_ref(),
            near_null_space.as_ref(),
        ]
        .into_iter()
        .flatten()
        .filter(|path| is_stream(path))
        .count()
            > 1
        {
            return Err(BadInput("only one input can come from standard input".into()));
        }
        let mut matrix = MatrixInput::open(matrix, reading)?;
        let stored = if rhs.is_none() { matrix.take_right_side()? } else { None };
        let stored_rhs = stored.as_ref().map(|file| file.name().into());
        let vectors = |path: &Path| VectorFile::open_with(path, Wanted::Vectors, reading);
        let right_side = match rhs {
            None => stored.map_or(RightSide::Manufactured, RightSide::File),
            Some(word) if word.as_os_str() == "ones" => RightSide::Ones,
            Some(word) if word.as_os_str() == "random" => RightSide::Random,
            Some(path) => RightSide::File(VectorFile::open_with(path, Wanted::RightSide, reading)?),
        };
        let null_space = match null_space {
            None => None,
            Some(word) if word.as_os_str() == "constant" => Some(NullSpaceSource::Constants),
            Some(path) => Some(NullSpaceSource::File(vectors(path)?)),
        };
        let open = |path: &Option<PathBuf>| path.as_deref().map(vectors).transpose();
        let (guess, coordinates, near_null_space) =
            (open(x0)?, open(coordinates)?, open(near_null_space)?);
        Ok(Self {
            matrix,
            right_side,
            stored_rhs,
            guess,
            null_space,
            coordinates,
            near_null_space,
            block_size: *block_size,
        })
    }

    /// Whether any of its files holds complex numbers.
    pub fn is_complex(&self) -> bool {
        let is_complex = VectorFile::is_complex;
        self.matrix.is_complex()
            || matches!(&self.right_side, RightSide::File(file) if is_complex(file))
            || self.guess.iter().chain(&self.near_null_space).any(is_complex)
            || matches!(&self.null_space, Some(NullSpaceSource::File(file)) if is_complex(file))
    }

    pub fn read<T: Scalar>(self) -> Result<System<T>, BadInput> {
        let mut a = match (self.matrix.read()?, self.null_space) {
            (a, None) => a,
            (a, Some(NullSpaceSource::Constants)) => a.with_constant_null_space()?,
            (a, Some(NullSpaceSource::File(file))) => file.read_null_space(a)?,
        };
        if let Some(size) = self.block_size {
            a = a.with_block_size(size)?;
        }
        let a = match (self.coordinates, self.near_null_space) {
            (Some(file), _) => file.read_coordinates(a)?,
            (_, Some(file)) => file.read_near_null_space(a)?,
            _ => a,
        };
        let (rows, cols, mut others) = (a.nrows(), a.ncols(), Vec::new());
        let b = match self.right_side {
            RightSide::File(file) => {
                let mut columns = file.read_columns(rows, "rows")?;
                others.extend(columns.drain(1..).map(|b| [b, Vec::new()]));
                columns.swap_remove(0)
            }
            RightSide::Ones => memory::filled(rows, T::one())?,
            RightSide::Random => {
                let mut b = memory::zeros(rows)?;
                b.set_random(SEED);
                b
            }
            RightSide::Manufactured => {
                let mut b = memory::zeros(rows)?;
                a.apply(&memory::filled(cols, T::one())?, &mut b)?;
                if rows > 0 && is_rounding(&a, &b)? {
                    note(
                        "note: A times ones is zero but for rounding, and no --rhs was given, so b = 0 and x = 0",
                    );
                    b.set_zero();
                }
                b
            }
        };
        let x = match self.guess {
            Some(_) if !others.is_empty() => {
                return Err(BadInput(
                    "--x0 goes with one right side, but there are several".into(),
                ));
            }
            Some(file) => file.read(cols, "columns")?,
            None => memory::zeros(cols)?,
        };
        Ok(System { a, b, x, others, stored_rhs: self.stored_rhs })
    }
}

/// Whether each of these row sums is lost in the rounding of its row, as in a Neumann matrix.
///
/// Such a right-hand side is noise, and no `x` would fit it to eight digits.
fn is_rounding<T: Scalar>(a: &Matrix<T>, sums: &[T]) -> Result<bool, BadInput> {
    let Some(a) = a.nnz().map(|_| a.to_csr()).transpose()? else { return Ok(false) };
    let size = |value: &T| value.modulus().cast::<f64>();
    let noise = |i: usize| 16.0 * T::precision() * a.row(i).1.iter().map(size).fold(0.0, f64::max);
    Ok(sums.iter().enumerate().all(|(i, sum)| size(sum) <= noise(i)))
}
