//! A whole system, from the arguments that name its parts.

use std::path::{Path, PathBuf};

use zakros::choice::Matrix;
use zakros::formats::Wanted;
use zakros::kernels::memory;
use zakros::{Operator, Scalar, ToCsr, Vector};

use super::file::with_way_round;
use super::matrix::MatrixInput;
use super::vectors::VectorFile;
use crate::arguments::{Description, SystemArguments};
use crate::failure::BadInput;
use crate::output::{is_stream, note};

/// The seed of `--rhs random`.
pub const SEED: u64 = 1;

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
                let is_stored = self.stored_rhs.is_some();
                let hinted = |fault| if is_stored { with_way_round(fault) } else { fault };
                let mut columns = file.read_columns(rows, "rows").map_err(hinted)?;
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
