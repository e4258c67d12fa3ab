//! How the ranks fail together, and how the first of them reports.

use std::time::Instant;

use serde::Serialize;
use zakros::{Error, Report};
use zakros_cli::failure::{BadInput, Status};
use zakros_cli::output::{grouped, note, print, print_json, table};
use zakros_distributed::World;
use zakros_problem::Record;

/// `Ok` if it is on every rank, and otherwise the lowest rank's message on all.
pub fn together<R>(world: &World, outcome: Result<R, BadInput>) -> Result<R, BadInput> {
    Ok(world.agree(outcome.map_err(|BadInput(message)| Error::Invalid(message)))?)
}

/// Does `work` on the first rank, and shares its failure.
pub fn on_first(
    world: &World,
    work: impl FnOnce() -> Result<(), BadInput>,
) -> Result<(), BadInput> {
    together(world, if world.rank() == 0 { work() } else { Ok(()) })
}

/// The outcome of `work`, and the seconds that the slowest rank took.
pub fn timed<R>(world: &World, work: impl FnOnce() -> R) -> (R, f64) {
    world.max(0.0);
    let started = Instant::now();
    (work(), world.max(started.elapsed().as_secs_f64()))
}

/// Enters how a set-up and solve ended. Returns whether there is an iterate.
pub fn enter(record: &mut Record, outcome: Result<Report, Error>) -> Result<bool, BadInput> {
    match outcome.as_ref().map_or_else(|error| error.report().ok_or(error), Ok) {
        Ok(report) => record.tell(report),
        Err(
            error @ (Error::Invalid(_)
            | Error::Unsupported(_)
            | Error::NotSquare { .. }
            | Error::NonFinite { .. }),
        ) => {
            return Err(error.clone().into());
        }
        Err(error) => {
            record.message = error.to_string();
            return Ok(false);
        }
    }
    Ok(true)
}

#[derive(Serialize)]
struct Json<'a> {
    #[serde(flatten)]
    record: &'a Record,
    ranks: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    why: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    max_nodal_error: Option<f64>,
}

/// How the result is told.
#[derive(Clone, Copy, PartialEq)]
pub enum Form {
    Json,
    Table,
    /// The table on standard error, since standard output has the solution.
    Note,
}

pub fn report(
    world: &World,
    record: &Record,
    max_nodal_error: Option<f64>,
    is_json: bool,
) -> Result<Status, BadInput> {
    report_in(
        if is_json { Form::Json } else { Form::Table },
        world,
        record,
        (None, max_nodal_error),
    )
}

/// `why` is what suggested the solver.
pub fn report_in(
    form: Form,
    world: &World,
    record: &Record,
    (why, max_nodal_error): (Option<&str>, Option<f64>),
) -> Result<Status, BadInput> {
    on_first(world, || {
        record.warnings.iter().for_each(|warning| note(format_args!("warning: {warning}")));
        if !record.converged {
            note(format_args!("error: {}", record.message));
        }
        if form == Form::Json {
            return print_json(&Json { record, ranks: world.size(), why, max_nodal_error });
        }
        let ranks = if world.size() == 1 { "rank" } else { "ranks" };
        let lines = [
            ("unknowns", Some(format!("{} on {} {ranks}", grouped(record.unknowns), world.size()))),
            ("choice", why.filter(|&why| why != "as asked").map(String::from)),
            ("solver", Some(format!("{} + {}", record.method, record.preconditioner))),
            (
                "time",
                Some(format!(
                    "{:.3} s set-up, {:.3} s solve",
                    record.setup_seconds, record.solve_seconds
                )),
            ),
            ("result", Some(record.message.clone())),
            ("error", max_nodal_error.map(|error| format!("{error:.4e} at the worst node"))),
        ];
        let rows: Vec<_> =
            lines.into_iter().filter_map(|(key, text)| Some(vec![key.into(), text?])).collect();
        if form == Form::Table {
            return print(table(&rows, 0..0));
        }
        note(table(&rows, 0..0));
        Ok(())
    })?;
    Ok(Status::of(record.converged))
}
