//! `zakros-mpi solve`.

use std::path::{Path, PathBuf};

use clap::ValueEnum;
use zakros::choice::{MethodName, PreconditionerName, Settings};
use zakros::precond::Inclusions;
use zakros::prelude::*;
use zakros::{Error, Vector};
use zakros_cli::arguments::{Description, Stopping, SystemArguments};
use zakros_cli::failure::{BadInput, Status};
use zakros_cli::output::{check_outputs, format_of, is_stream, note, write_columns};
use zakros_distributed::{
    CoarseSpace, DistributedChoice, DistributedCsr, DistributedVector, PerRank, Schwarz,
    Transferable, World,
};
use zakros_problem::Record;

use crate::description::describe;
use crate::ending::{Form, enter, on_first, report_in, timed, together};
use crate::system::{Files, System};

#[derive(clap::Args)]
#[command(
    mut_arg("matrix", |arg| arg.help("A matrix file in any format of `zakros solve`, or a model problem such as gallery:poisson3d:255")),
    mut_arg("rhs", |arg| arg.help("The right-hand side: a file with one vector, FILE:NAME for one of its variables, `ones`, or `random` (seeded) [default: the one stored with the matrix, or else A times ones]"))
)]
pub struct Arguments {
    #[command(flatten)]
    system: SystemArguments,
    #[command(flatten)]
    description: Description,
    /// auto, any Krylov method of `zakros solve`, richardson or chebyshev
    #[arg(long, value_name = "NAME", default_value = "auto")]
    method: MethodName,
    /// The preconditioner; for a rectangular matrix, only none [default: schwarz if --local, --overlap or
    /// --coarse is given, else auto]
    #[arg(long)]
    precond: Option<Outer>,
    /// What block-jacobi and schwarz solve with on each rank [default: ic for a method that needs
    /// symmetry, else ilu]
    #[arg(long)]
    local: Option<Local>,
    /// The layers of overlap of schwarz [default: 1]
    #[arg(long, value_name = "K")]
    overlap: Option<usize>,
    /// Add a coarse space with this many aggregates a rank, such as 64
    #[arg(long, value_name = "N")]
    coarse: Option<usize>,
    /// The restart of gmres, fgmres, fom and gcr [default: 30]
    #[arg(long, value_name = "M")]
    restart: Option<usize>,
    /// Gather x and write it, in the format that `zakros solve` gives a file of this name; - is standard output
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Print one JSON object in place of the summary
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    stopping: Stopping,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Outer {
    Auto,
    Amg,
    SaAmg,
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

pub fn run(world: &World, mut arguments: Arguments) -> Result<Status, BadInput> {
    arguments.system.reading.in_parts = true;
    let arguments = &arguments;
    let Arguments { system, description, out, json, .. } = arguments;
    if *json && out.as_deref().is_some_and(is_stream) {
        return Err(BadInput("--json and --out - cannot share standard output".into()));
    }
    let files = [Some(&*system.matrix), system.rhs.as_deref()].into_iter().flatten();
    let inputs: Vec<&Path> = files.chain(description.files()).collect();
    on_first(world, || check_outputs(&[out.as_deref()], &inputs))?;
    together(world, out.as_deref().map(format_of).transpose())?;
    let files = together(world, Files::open(system))?;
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
    let System { mut a, b, mut x, inclusions } = files.read::<T>(world)?;
    let choice = choice(arguments, inclusions.as_ref())?;
    let choice = describe((&arguments.description, &arguments.system.reading), &mut a, choice)?;
    let (outcome, seconds) = timed(world, || choice.solve_in_place(&a, &b, &mut x));

    let mut record = Record::unstarted(a.ncols());
    (record.method, record.preconditioner) = (outcome.method.name(), outcome.preconditioner);
    record.setup_seconds = world.max(outcome.setup_time.as_secs_f64()).min(seconds);
    record.solve_seconds = seconds - record.setup_seconds;
    let removed = outcome
        .result
        .as_ref()
        .map_or_else(Error::report, Some)
        .and_then(|report| report.null_space);
    if world.rank() == 0 {
        if outcome.is_repartitioned {
            note(
                "note: the unknowns were renumbered for the solve, to keep neighbours on one rank; x is in your order",
            );
        }
        match (removed, &arguments.description.null_space) {
            (Some(removed), Some(_)) => note(format_args!(
                "note: the part of b outside the range was removed: {:.1e} of its norm",
                removed.share
            )),
            (Some(removed), None) => note(format_args!(
                "note: the matrix is singular, with a null space of dimension {}, and x has no part in that",
                removed.dimension
            )),
            (None, _) => {}
        }
    }
    let has_iterate = match outcome.result {
        // A matrix that multigrid does not suit is no bad input.
        Err(Error::Unsupported(cause)) if outcome.preconditioner.ends_with("amg") => {
            record.message = cause.into();
            false
        }
        result => enter(&mut record, result)?,
    };
    if !has_iterate {
        let mut r = b.clone();
        a.residual(&b, &x, &mut r)?;
        record.relative_residual = if r.norm() == 0.0 { 0.0 } else { r.norm() / b.norm() };
    } else if let Some(path) = &arguments.out {
        let whole = x.gather_on_first()?;
        on_first(world, || write_columns(path, &[&whole]))?;
        if !record.converged && world.rank() == 0 {
            note(format_args!("note: {} holds the last iterate, not a solution", path.display()));
        }
    }
    let form = match arguments.out.as_deref() {
        _ if arguments.json => Form::Json,
        Some(path) if is_stream(path) => Form::Note,
        _ => Form::Table,
    };
    report_in(form, world, &record, (Some(&outcome.why), None))
}

fn choice<'c, T: Transferable>(
    arguments: &'c Arguments,
    inclusions: Option<&'c Inclusions>,
) -> Result<DistributedChoice<'c, T>, BadInput> {
    let Arguments { method, precond, local, overlap, coarse, .. } = *arguments;
    let mut settings = Settings::default();
    settings.restart = arguments.restart;
    let choice = DistributedChoice::auto()
        .method(method)
        .settings(settings)
        .options(arguments.stopping.options());
    let is_for_schwarz = local.is_some() || overlap.is_some() || coarse.is_some();
    let outer = precond.unwrap_or(if is_for_schwarz { Outer::Schwarz } else { Outer::Auto });
    let name = match outer {
        Outer::Auto | Outer::Amg | Outer::SaAmg if is_for_schwarz => {
            return Err(BadInput(
                "--local, --overlap and --coarse do not go with --precond auto, amg or sa-amg"
                    .into(),
            ));
        }
        Outer::Auto => return Ok(choice),
        Outer::Amg => return Ok(choice.preconditioner(PreconditionerName::Amg)),
        Outer::SaAmg => return Ok(choice.preconditioner(PreconditionerName::SaAmg)),
        Outer::None if coarse.is_none() => {
            return Ok(choice.preconditioner(PreconditionerName::None));
        }
        Outer::None => "none",
        Outer::Jacobi => "jacobi",
        Outer::BlockJacobi => "block-jacobi",
        Outer::Schwarz => "schwarz",
        Outer::Bdp => "bdp",
    };
    let own = move |a: &_, is_symmetric| build((arguments, outer), is_symmetric, a, inclusions);
    // The inclusions are those of each rank's present unknowns.
    Ok(choice.own_preconditioner(name, own).repartition(outer != Outer::Bdp))
}

type Boxed<V> = Box<dyn Preconditioner<V>>;

/// A one-level preconditioner, with any coarse space.
fn build<T: Transferable>(
    (arguments, outer): (&Arguments, Outer),
    is_symmetric: bool,
    a: &DistributedCsr<T>,
    inclusions: Option<&Inclusions>,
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
    let one_level: Boxed<_> = match (outer, inclusions) {
        (Outer::Jacobi, _) => Box::new(Jacobi::new().build(a)?),
        (Outer::BlockJacobi, _) => Box::new(PerRank::block_jacobi(a, local)?),
        (Outer::Schwarz, _) => {
            Box::new(schwarz.overlap(arguments.overlap.unwrap_or(1)).build(a, local)?)
        }
        (Outer::Bdp, Some(own)) => Box::new(PerRank::new::<T>(a.row_layout(), own.build())?),
        (Outer::Bdp, None) => {
            return Err(Error::Invalid("bdp needs the inclusions of gallery:inclusions".into()));
        }
        _ => Box::new(Identity),
    };
    match arguments.coarse {
        Some(per_rank) => Ok(Box::new(CoarseSpace::with_aggregates(a, one_level, per_rank)?)),
        None => Ok(one_level),
    }
}
