//! Reading a system so that each rank keeps its own rows.

use std::path::Path;

use zakros::matrix_market::Reader;
use zakros::precond::Inclusions;
use zakros::{Csr, Operator, ToCsr, Vector};
use zakros_cli::arguments::SystemArguments;
use zakros_cli::failure::BadInput;
use zakros_cli::input::{MatrixSource, SEED, VectorFile};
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

fn vector_files(SystemArguments { rhs, x0, .. }: &SystemArguments) -> impl Iterator<Item = &Path> {
    let rhs = rhs.as_deref().filter(|word| !matches!(word.to_str(), Some("ones" | "random")));
    rhs.into_iter().chain(x0.as_deref())
}

/// Whether any of the files holds complex numbers.
pub fn is_complex(arguments: &SystemArguments) -> Result<bool, BadInput> {
    if vector_files(arguments).chain([&*arguments.matrix]).any(is_stream) {
        return Err(BadInput("every rank reads the input, so it cannot be standard input".into()));
    }
    let of_matrix = MatrixSource::open(&arguments.matrix)?.is_complex();
    vector_files(arguments)
        .try_fold(of_matrix, |so_far, path| Ok(so_far | Reader::open(path)?.header().is_complex()))
}

/// A model problem is built whole and then cut, between its inclusions.
fn own_rows<T: Transferable>(
    world: &World,
    path: &Path,
) -> Result<(Csr<T>, Option<Inclusions>), BadInput> {
    let model = match MatrixSource::open(path)? {
        MatrixSource::Gallery(model) => model.build::<T>()?,
        MatrixSource::File(reader, _) => {
            let rows = reader.header().shape().map_or(0, |shape| shape.0);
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
    path: &Path,
    lanes: &str,
) -> Result<DistributedVector<T>, BadInput> {
    let whole: Vec<T> = together(
        layout.world(),
        VectorFile::open(path).and_then(|file| file.read(layout.total(), lanes)),
    )?;
    Ok(layout.vector_from_fn(|i| whole[i])?)
}

pub fn read<T: Transferable>(
    world: &World,
    SystemArguments { matrix, rhs, x0, .. }: &SystemArguments,
) -> Result<System<T>, BadInput> {
    let (rows, inclusions) = together(world, own_rows(world, matrix))?;
    let a = DistributedCsr::new(world, &rows)?;
    let mut b = a.row_layout().zeros()?;
    match rhs {
        None => a.apply(&a.column_layout().vector_from_fn(|_| T::one())?, &mut b)?,
        Some(word) if word.as_os_str() == "ones" => b.set_all(T::one()),
        Some(word) if word.as_os_str() == "random" => b.set_random(SEED),
        Some(path) => b = read_vector(a.row_layout(), path, "rows")?,
    }
    let x = match x0 {
        Some(path) => read_vector(a.column_layout(), path, "columns")?,
        None => a.column_layout().zeros()?,
    };
    Ok(System { a, b, x, inclusions })
}

/// Gives `a` the null space that `--null-space` names.
pub fn with_null_space<T: Transferable>(
    a: &DistributedCsr<T>,
    path: &Path,
) -> Result<DistributedCsr<T>, BadInput> {
    if path.as_os_str() == "constant" {
        return Ok(a.with_constant_null_space()?);
    }
    let layout = a.column_layout();
    let own_rows = || -> Result<Option<Csr<T>>, BadInput> {
        let reader = Reader::open(path)?.allow_size(layout.total());
        match reader.header().shape() {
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
        None => vec![read_vector(layout, path, "columns")?],
    };
    let outcome = a.with_null_space(&vectors, &vectors);
    outcome.map_err(|cause| BadInput(format!("{}: {cause}", path.display())))
}
