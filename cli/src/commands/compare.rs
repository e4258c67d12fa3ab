//! `zakros compare`.

use std::path::Path;

use serde::Serialize;
use zakros::choice::{Choice, Matrix, MethodName, PreconditionerName};
use zakros::{Complex, Error, Operator, Scalar};

use crate::arguments::{
    Description, Pair, Stopping, SystemArguments, Tuning, method_help, plot_file,
    preconditioner_help,
};
use crate::failure::{BadInput, Status};
use crate::input::{System, SystemSource, describe, note_stored, title};
use crate::output::{check_outputs, note, print, print_json, seconds, table};
use crate::plot::{Convergence, PlotFile};
use crate::watch::watch;
use zakros_problem::Record;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    system: SystemArguments,
    #[command(flatten)]
    description: Description,
    #[arg(long, alias = "methods", value_name = "NAMES", value_delimiter = ',', help = method_help("Methods, each run with each of --precond"))]
    method: Vec<MethodName>,
    #[arg(long, alias = "preconds", value_name = "NAMES", value_delimiter = ',', help = preconditioner_help("Preconditioners"))]
    precond: Vec<PreconditionerName>,
    /// Single pairs, such as cg+ic,gmres+ilu [default: a few that suit the matrix]
    #[arg(long, alias = "pairs", value_name = "METHOD+PRECOND", value_delimiter = ',', value_parser = pair)]
    pair: Vec<Pair>,
    /// Draw all the convergence histories, as .svg or .png
    #[arg(long, value_name = "FILE", value_parser = plot_file())]
    plot: Option<PlotFile>,
    /// Print one JSON object in place of the table
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    stopping: Stopping,
    #[command(flatten)]
    tuning: Tuning,
}

fn pair(text: &str) -> Result<Pair, Error> {
    let (method, preconditioner) = text.split_once(['+', ':']).unwrap_or((text, "auto"));
    Ok((method.parse()?, preconditioner.parse()?))
}

#[derive(Serialize)]
struct Json {
    runs: Vec<Record>,
}

pub fn run(arguments: &Arguments) -> Result<Status, BadInput> {
    let SystemArguments { matrix, rhs, x0, .. } = &arguments.system;
    let files = [Some(&**matrix), rhs.as_deref(), x0.as_deref()].into_iter().flatten();
    let inputs: Vec<&Path> = files.chain(arguments.description.files()).collect();
    check_outputs(&[arguments.plot.as_ref().map(PlotFile::path)], &inputs)?;
    let source = SystemSource::open(&arguments.system, &arguments.description)?;
    match source.is_complex() {
        true => compare::<Complex<f64>>(arguments, source.read()?),
        false => compare::<f64>(arguments, source.read()?),
    }
}

fn pairs<T: Scalar>(arguments: &Arguments, a: &Matrix<T>) -> Vec<Pair> {
    use {MethodName as M, PreconditionerName as P};
    let Arguments { method, precond, pair, .. } = arguments;
    if !pair.is_empty() && method.is_empty() && precond.is_empty() {
        return pair.clone();
    }
    let (methods, preconditioners): (&[M], &[P]) = if a.nrows() != a.ncols() {
        (&[M::Lsqr, M::Cgnr], &[P::None, P::Jacobi])
    } else if a.is_hermitian() && a.stencil().is_some() {
        (&[M::Cg], &[P::None, P::Ic, P::Amg, P::Gmg])
    } else if a.is_hermitian() {
        (&[M::Cg], &[P::None, P::Jacobi, P::Sgs, P::Ic, P::Amg])
    } else {
        (&[M::Gmres, M::Bicgstab], &[P::None, P::Ilu, P::Ilut])
    };
    let methods = if method.is_empty() { methods } else { method };
    let preconditioners = if precond.is_empty() { preconditioners } else { precond };
    let crossed =
        methods.iter().flat_map(|&method| preconditioners.iter().map(move |&m| (method, m)));
    pair.iter().copied().chain(crossed).collect()
}

fn compare<T: Scalar>(arguments: &Arguments, mut system: System<T>) -> Result<Status, BadInput> {
    let Arguments { stopping, tuning, .. } = arguments;
    system.stored_rhs.as_deref().inspect(|name| note_stored(name));
    if !system.others.is_empty() {
        return Err(BadInput(format!(
            "compare takes one right side, but there are {}",
            system.others.len() + 1
        )));
    }
    let guess = system.x.clone();
    let (mut runs, mut histories) = (Vec::new(), Vec::new());
    for (method, preconditioner) in pairs(arguments, &system.a) {
        let choice = Choice::auto().method(method).preconditioner(preconditioner);
        let choice = choice.options(stopping.options()).settings(tuning.settings());
        let outcome = watch(choice, stopping.rtol, &mut system);
        system.x.copy_from_slice(&guess);
        match outcome {
            Ok(watched) => {
                runs.extend(watched.records());
                histories.extend(
                    watched.histories.into_iter().filter(|history| !history.residuals.is_empty()),
                );
            }
            Err(cause @ (Error::Invalid(_) | Error::Unsupported(_))) => {
                note(format_args!("note: left out {method} + {preconditioner}: {cause}"));
            }
            Err(cause) => return Err(cause.into()),
        }
    }
    if runs.is_empty() {
        return Err(BadInput("none of these pairs can run".into()));
    }
    if let Some(plot) = &arguments.plot {
        let title = &title(&arguments.system.matrix);
        plot.save(&Convergence { title, histories: &histories, rtol: stopping.rtol })?;
    }
    for run in &runs {
        let pair = format!("{} + {}", run.method, run.preconditioner);
        run.warnings.iter().for_each(|warning| note(format_args!("warning: {pair}: {warning}")));
    }
    let status = Status::of(runs.iter().any(|run| run.converged));
    match arguments.json {
        true => print_json(&Json { runs })?,
        false => print(format_args!("{}\n\n{}", describe(&system.a), tabulated(&runs)))?,
    }
    Ok(status)
}

fn tabulated(runs: &[Record]) -> String {
    let heading =
        ["method", "precond", "iterations", "residual", "fill", "set-up", "solve", "result"];
    let time = |time: f64| seconds(std::time::Duration::from_secs_f64(time));
    let row = |run: &Record| {
        vec![
            run.method.into(),
            run.preconditioner.into(),
            run.iterations.to_string(),
            format!("{:.1e}", run.relative_residual),
            run.fill.map_or("-".into(), |fill| format!("{fill:.2}")),
            time(run.setup_seconds),
            time(run.solve_seconds),
            if run.reason == "setup_failed" {
                run.message.clone()
            } else if !run.warnings.is_empty() {
                format!("{}, but see the warning", run.reason.replace('_', " "))
            } else {
                run.reason.replace('_', " ")
            },
        ]
    };
    let rows: Vec<_> =
        [heading.map(String::from).to_vec()].into_iter().chain(runs.iter().map(row)).collect();
    table(&rows, 2..7)
}
