//! Reading a system so that each rank keeps its own rows.

use zakros::formats::Wanted;
use zakros::precond::Inclusions;
use zakros::{Csr, Operator, Vector};
use zakros_cli::arguments::SystemArguments;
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

fn own_rows<T: Transferable>(
    world: &World,
    matrix: MatrixInput,
) -> Result<(Csr<T>, Option<Inclusions>), BadInput> {
    match matrix {
        MatrixInput::Gallery(model) => Ok(model.part(world.rank(), world.size())?),
        MatrixInput::File(reader) => {
            let rows = reader.shape().map_or(0, |shape| shape.0);
            Ok((reader.rows(Layout::even(world, rows).own()).matrix()?, None))
        }
    }
}

/// Each column of the file.
pub fn read_vectors<T: Transferable>(
    layout: &Layout,
    file: VectorFile,
    lanes: &str,
) -> Result<Vec<DistributedVector<T>>, BadInput> {
    let own = together(layout.world(), file.read_rows(layout.total(), lanes, layout.own()))?;
    Ok(own.into_iter().map(|own| layout.vector(own)).collect::<Result<_, _>>()?)
}

fn read_vector<T: Transferable>(
    layout: &Layout,
    file: VectorFile,
    lanes: &str,
) -> Result<DistributedVector<T>, BadInput> {
    let name = file.name().to_owned();
    match <[_; 1]>::try_from(read_vectors(layout, file, lanes)?) {
        Ok([vector]) => Ok(vector),
        Err(all) => {
            Err(BadInput(format!("{name} has {} columns, but ranks take one vector", all.len())))
        }
    }
}
