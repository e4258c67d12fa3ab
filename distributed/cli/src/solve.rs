//! `zakros-mpi solve`.

use std::path::{Path, PathBuf};

use clap::ValueEnum;
use zakros::choice::{MethodName, Settings};
use zakros::prelude::*;
use zakros::{Error, Method, Vector, formats};
use zakros_cli::arguments::{Stopping, SystemArguments};
use zakros_cli::failure::{BadInput, Status};
use zakros_cli::output::{check_outputs, format_of, note};
use zakros_distributed::{CoarseSpace, DistributedVector, PerRank, Schwarz, Transferable, World};
use zakros_problem::Record;

use crate::ending::{enter, on_first, report, timed, together};
use crate::system::{self, Files, System};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    system: SystemArguments,
    /// Any Krylov method of `zakros solve`, richardson or chebyshev
    #[arg(long, value_name = "NAME", default_value = "gmres")]
    method: MethodName,
    /// The preconditioner; for a rectangular matrix, only none
    #[arg(long, default_value = "schwarz")]
    precond: Outer,
    /// What block-jacobi and schwarz solve with on each rank [default: ic for a method that needs
    /// symmetry, else ilu]
    #[arg(long)]
    local: Option<Local>,
    /// The layers of overlap of schwarz
    #[arg(long, value_name = "K", default_value_t = 1)]
    overlap: usize,
    /// Add a coarse space with this many aggregates a rank, such as 64
    #[arg(long, value_name = "N")]
    coarse: Option<usize>,
    /// The restart of gmres, fgmres, fom and gcr [default: 30]
    #[arg(long, value_name = "M")]
    restart: Option<usize>,
    /// The null space of a singular matrix and of its adjoint: `constant` for the constants on each
    /// connected piece, or a file with a column for each vector
    #[arg(long, value_name = "constant|FILE")]
    null_space: Option<PathBuf>,
    /// Gather x and write it, in the format that `zakros solve` gives a file of this name
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Print one JSON object in place of the summary
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    stopping: Stopping,
}

#[derive(Clone, Copy, ValueEnum)]
enum Outer {
    None,
    Jacobi,
    BlockJacobi,
    Schwarz,
    Bdp,
}

#[derive(Clone, Copy, ValueEnum)]
enum Local {
    Ilu,
    Ilut,
    Ic,
    Amg,
    Direct,
}

pub fn run(world: &World, arguments: &Arguments) -> Result<Status, BadInput> {
    use MethodName::*;
    if matches!(
        arguments.method,
        Auto | Jacobi | GaussSeidel | Sor | Ssor | Aor | Multigrid | Direct
    ) {
        return Err(BadInput(format!(
            "{} does not run on ranks; choose a Krylov method, richardson or chebyshev",
            arguments.method
        )));
    }
    let SystemArguments { matrix, rhs, .. } = &arguments.system;
    let inputs: Vec<&Path> = [Some(&**matrix), rhs.as_deref(), arguments.null_space.as_deref()]
        .into_iter()
        .flatten()
        .collect();
    on_first(world, || check_outputs(&[arguments.out.as_deref()], &inputs))?;
    together(world, arguments.out.as_deref().map(format_of).transpose())?;
    let files = together(world, Files::open(&arguments.system))?;
    match files.is_complex() {
        true => solve::<Complex<f64>>(world, arguments, files),
        false => solve::<f64>(world, arguments, files),
    }
}

fn solve<T: Transferable>(
    world: &World,
    arguments: &Arguments,
    files: Files,
) -> Result<Status, BadInput> {
    let mut system = files.read::<T>(world)?;
    if let Some(path) = &arguments.null_space {
        system.a = system::with_null_space(&system.a, path, &arguments.system.reading)?;
    }
    let mut settings = Settings::default();
    settings.restart = arguments.restart;
    let (method, mut record) =
        (arguments.method.method(settings), Record::unstarted(system.a.ncols()));
    record.method = arguments.method.name();
    record.preconditioner =
        ["none", "jacobi", "block-jacobi", "schwarz", "bdp"][arguments.precond as usize];

    let (built, outcome);
    (built, record.setup_seconds) =
        timed(world, || build(arguments, method.properties().hermitian, &system));
    let System { a, b, x, .. } = &mut system;
    let solver = method.options(arguments.stopping.options());
    (outcome, record.solve_seconds) = timed(world, || solver.solve_in_place(a, &mut built?, b, x));
    let ending = outcome.as_ref().map_or_else(Error::report, Some);
    if let Some(removed) = ending.and_then(|report| report.null_space).filter(|_| world.rank() == 0)
    {
        note(format_args!(
            "note: the part of b outside the range was removed: {:.1e} of its norm",
            removed.share
        ));
    }
    if !enter(&mut record, outcome)? {
        let mut r = b.clone();
        a.residual(b, x, &mut r)?;
        record.relative_residual = if r.norm() == 0.0 { 0.0 } else { r.norm() / b.norm() };
    } else if let Some(path) = &arguments.out {
        let whole = x.gather()?;
        on_first(world, || Ok(formats::write_vector(path, &whole)?))?;
    }
    report(world, &record, None, arguments.json)
}

type Boxed<V> = Box<dyn Preconditioner<V>>;

fn build<T: Transferable>(
    arguments: &Arguments,
    is_symmetric: bool,
    System { a, inclusions, .. }: &System<T>,
) -> Result<Boxed<DistributedVector<T>>, Error> {
    let local = |block: &Csr<T>| -> Result<Boxed<[T]>, Error> {
        Ok(match arguments.local.unwrap_or(if is_symmetric { Local::Ic } else { Local::Ilu }) {
            Local::Ilu => Box::new(Ilu::level(0).build(block)?),
            Local::Ilut => Box::new(Ilut::new().build(block)?),
            Local::Ic => Box::new(IncompleteCholesky::level(0).build(block)?),
            Local::Amg => Box::new(Amg::new().build(block)?),
            Local::Direct => Box::new(SparseLu::new(block)?),
        })
    };
    let schwarz = if is_symmetric { Schwarz::additive() } else { Schwarz::restricted() };
    let one_level: Boxed<_> = match (arguments.precond, inclusions) {
        (Outer::None, _) => Box::new(Identity),
        (Outer::Jacobi, _) => Box::new(Jacobi::new().build(a)?),
        (Outer::BlockJacobi, _) => Box::new(PerRank::block_jacobi(a, local)?),
        (Outer::Schwarz, _) => Box::new(schwarz.overlap(arguments.overlap).build(a, local)?),
        (Outer::Bdp, Some(own)) => Box::new(PerRank::new::<T>(a.row_layout(), own.build())?),
        (Outer::Bdp, None) => {
            return Err(Error::Invalid("bdp needs the inclusions of gallery:inclusions".into()));
        }
    };
    match arguments.coarse {
        Some(per_rank) => Ok(Box::new(CoarseSpace::with_aggregates(a, one_level, per_rank)?)),
        None => Ok(one_level),
    }
}
