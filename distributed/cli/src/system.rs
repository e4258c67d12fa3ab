//! Reading a system so that each rank keeps its own rows.

use std::path::Path;

use zakros::formats::{Reader, Wanted};
use zakros::precond::Inclusions;
use zakros::{Csr, Operator, ToCsr, Vector};
use zakros_cli::arguments::{Reading, SystemArguments};
use zakros_cli::failure::BadInput;
use zakros_cli::input::{MatrixInput, SEED, VectorFile, note_assumptions, note_stored};
use zakros_cli::output::is_stream;
use zakros_distributed::{DistributedCsr, DistributedVector, Layout, Transferable, World};

use crate::ending::together;

pub struct System<T> {
    pub a: DistributedCsr<T>,
    pub b: DistributedVector<T>,
    pub x: DistributedVector<T>,
    /// This rank's, if the problem has any.
    pub inclusions: Option<Inclusions>,
}

enum RightSide {
    Manufactured,
    Ones,
    Random,
    Given(VectorFile),
    Stored(VectorFile),
}

/// The open files of a system.
pub struct Files {
    matrix: MatrixInput,
    right_side: RightSide,
    guess: Option<VectorFile>,
}

impl Files {
    pub fn open(
        SystemArguments { matrix, rhs, x0, reading, .. }: &SystemArguments,
    ) -> Result<Self, BadInput> {
        if rhs.iter().chain(x0).chain([matrix]).any(|path| is_stream(path)) {
            return Err(BadInput(
                "every rank reads the input, so it cannot be standard input".into(),
            ));
        }
        let mut matrix = MatrixInput::open(matrix, reading)?;
        let right_side = match rhs {
            None => matrix.take_right_side()?.map_or(RightSide::Manufactured, RightSide::Stored),
            Some(word) if word.as_os_str() == "ones" => RightSide::Ones,
            Some(word) if word.as_os_str() == "random" => RightSide::Random,
            Some(path) => {
                RightSide::Given(VectorFile::open_with(path, Wanted::RightSide, reading)?)
            }
        };
        let guess = x0.as_deref().map(|path| VectorFile::open_with(path, Wanted::Vectors, reading));
        Ok(Self { matrix, right_side, guess: guess.transpose()? })
    }

    /// Whether any of them holds complex numbers.
    pub fn is_complex(&self) -> bool {
        self.matrix.is_complex()
            || self.guess.as_ref().is_some_and(VectorFile::is_complex)
            || matches!(&self.right_side, RightSide::Given(b) | RightSide::Stored(b) if b.is_complex())
    }

    pub fn read<T: Transferable>(self, world: &World) -> Result<System<T>, BadInput> {
        if world.rank() == 0 {
            self.note();
        }
        let (rows, inclusions) = together(world, own_rows(world, self.matrix))?;
        let a = DistributedCsr::new(world, &rows)?;
        let mut b = a.row_layout().zeros()?;
        match self.right_side {
            RightSide::Manufactured => {
                a.apply(&a.column_layout().vector_from_fn(|_| T::one())?, &mut b)?
            }
            RightSide::Ones => b.set_all(T::one()),
            RightSide::Random => b.set_random(SEED),
            RightSide::Given(file) | RightSide::Stored(file) => {
                b = read_vector(a.row_layout(), file, "rows")?
            }
        }
        let x = match self.guess {
            Some(file) => read_vector(a.column_layout(), file, "columns")?,
            None => a.column_layout().zeros()?,
        };
        Ok(System { a, b, x, inclusions })
    }

    fn note(&self) {
        if let MatrixInput::File(reader) = &self.matrix {
            note_assumptions(reader);
        }
        if let RightSide::Stored(file) = &self.right_side {
            note_stored(file.name());
        }
    }
}

/// A model problem is built whole and then cut, between its inclusions.
fn own_rows<T: Transferable>(
    world: &World,
    matrix: MatrixInput,
) -> Result<(Csr<T>, Option<Inclusions>), BadInput> {
    let model = match matrix {
        MatrixInput::Gallery(model) => model.build::<T>()?,
        MatrixInput::File(reader) => {
            let rows = reader.shape().map_or(0, |shape| shape.0);
            return Ok((reader.rows(Layout::even(world, rows).own()).matrix()?, None));
        }
    };
    let even = Layout::even(world, model.nrows()).own();
    let own = model
        .inclusions()
        .map_or(even.clone(), |all| all.next_gap(even.start)..all.next_gap(even.end));
    let whole = model.to_csr()?;
    let entries = own
        .clone()
        .enumerate()
        .flat_map(|(row, i)| whole.row_entries(i).map(move |(j, value)| (row, j, value)));
    let rows = Csr::from_triplets(own.len(), whole.ncols(), entries)?;
    Ok((rows, model.inclusions().map(|all| all.part(own)).transpose()?))
}

fn read_vector<T: Transferable>(
    layout: &Layout,
    file: VectorFile,
    lanes: &str,
) -> Result<DistributedVector<T>, BadInput> {
    let whole: Vec<T> = together(layout.world(), file.read(layout.total(), lanes))?;
    Ok(layout.vector_from_fn(|i| whole[i])?)
}

/// Gives `a` the null space that `--null-space` names.
pub fn with_null_space<T: Transferable>(
    a: &DistributedCsr<T>,
    path: &Path,
    reading: &Reading,
) -> Result<DistributedCsr<T>, BadInput> {
    if path.as_os_str() == "constant" {
        return Ok(a.with_constant_null_space()?);
    }
    let layout = a.column_layout();
    let own_rows = || -> Result<Option<Csr<T>>, BadInput> {
        let options = reading.options(Wanted::Vectors);
        let reader = Reader::open(path, Wanted::Vectors, &options)?.allow_size(layout.total());
        match reader.shape() {
            Some((rows, 2..)) if rows == layout.total() => {
                Ok(Some(reader.rows(layout.own()).matrix()?))
            }
            _ => Ok(None),
        }
    };
    let vectors = match together(layout.world(), own_rows())? {
        Some(own) => (0..own.ncols())
            .map(|k| layout.vector_from_fn(|i| own.get(i - layout.own().start, k)))
            .collect::<Result<_, _>>()?,
        None => {
            let file =
                together(layout.world(), VectorFile::open_with(path, Wanted::Vectors, reading))?;
            vec![read_vector(layout, file, "columns")?]
        }
    };
    let outcome = a.with_null_space(&vectors, &vectors);
    outcome.map_err(|cause| BadInput(format!("{}: {cause}", path.display())))
}
