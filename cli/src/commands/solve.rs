//! `zakros solve`.

use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::Serialize;
use zakros::choice::{Attempt, Choice, MethodName, PreconditionerName};
use zakros::formats::split_variable;
use zakros::{Complex, Error, Scalar};

use crate::advice::{Advisor, without_hint};
use crate::arguments::{
    Description, Stopping, SystemArguments, Tuning, WRITTEN_HELP, method_help, plot_file,
    preconditioner_help,
};
use crate::failure::{BadInput, Status};
use crate::input::{System, SystemSource, describe, note_stored, title};
use crate::output::{
    check_outputs, format_of, grouped, is_stream, note, print, print_json, seconds, table,
    write_columns,
};
use crate::plot::{Convergence, PlotFile};
use crate::watch::{Watched, watch};
use zakros_problem::Record;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    system: SystemArguments,
    #[command(flatten)]
    description: Description,
    #[arg(long, value_name = "NAME", default_value = "auto", help = method_help("The method"))]
    method: MethodName,
    #[arg(long, value_name = "NAME", default_value = "auto", help = preconditioner_help("The preconditioner"))]
    precond: PreconditionerName,
    #[arg(long, value_name = "FILE", help = format!("Write x, with a column for each right side, converged or not. {WRITTEN_HELP}"))]
    out: Option<PathBuf>,
    /// Draw the convergence history, as .svg or .png
    #[arg(long, value_name = "FILE", value_parser = plot_file())]
    plot: Option<PlotFile>,
    /// Print one JSON object in place of the summary
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    stopping: Stopping,
    #[command(flatten)]
    tuning: Tuning,
}

#[derive(Serialize)]
struct Json {
    #[serde(flatten)]
    record: Record,
    null_space: Option<NullSpaceJson>,
    stored_rhs: Option<String>,
    why: String,
    attempts: Vec<Record>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    right_sides: Vec<Record>,
}

#[derive(Serialize)]
struct NullSpaceJson {
    dimension: usize,
    removed: f64,
}

pub fn run(arguments: &Arguments) -> Result<Status, BadInput> {
    let Arguments { system, description, out, plot, json, .. } = arguments;
    if *json && out.as_deref().is_some_and(is_stream) {
        return Err(BadInput("--json and --out - cannot share standard output".into()));
    }
    // The guess may be replaced: that is how a solve is continued. A file of which it is only one
    // variable may not, since the others would be lost.
    let guess = system.x0.as_deref().filter(|path| split_variable(path).1.is_some());
    let files = [Some(&*system.matrix), system.rhs.as_deref(), guess].into_iter().flatten();
    let inputs: Vec<&Path> = files.chain(description.files()).collect();
    check_outputs(&[out.as_deref(), plot.as_ref().map(PlotFile::path)], &inputs)?;
    out.as_deref().map(format_of).transpose()?;
    let source = SystemSource::open(system, description)?;
    match source.is_complex() {
        true => solve::<Complex<f64>>(arguments, source.read()?),
        false => solve::<f64>(arguments, source.read()?),
    }
}

fn solve<T: Scalar>(arguments: &Arguments, mut system: System<T>) -> Result<Status, BadInput> {
    let Arguments { method, precond, out, plot, stopping, tuning, .. } = arguments;
    let choice = Choice::auto().method(*method).preconditioner(*precond);
    let choice = choice.options(stopping.options()).settings(tuning.settings());
    let watched = watch(choice, stopping.rtol, &mut system)?;
    let kept = &watched.kept;

    for option in tuning.settings().unused_by(kept.method, kept.preconditioner) {
        note(format_args!(
            "note: --{option} has no effect on {} + {}",
            kept.method, kept.preconditioner
        ));
    }
    if let Some(path) = out.as_deref().filter(|_| kept.report().is_some()) {
        let others = system.others.iter().map(|[_, x]| &x[..]);
        let columns: Vec<&[T]> = [&system.x[..]].into_iter().chain(others).collect();
        write_columns(path, &columns)?;
    }
    if let Some(plot) = plot.as_ref().filter(|_| kept.report().is_some()) {
        let title = &title(&arguments.system.matrix);
        plot.save(&Convergence { title, histories: &watched.histories, rtol: stopping.rtol })?;
    }
    if arguments.json {
        system.stored_rhs.as_deref().inspect(|name| note_stored(name));
        print_json(&json(&watched, system.stored_rhs.clone()))?;
    } else if out.as_deref().is_some_and(is_stream) {
        note(summary(arguments, &watched, &system));
    } else {
        print(summary(arguments, &watched, &system))?;
    }
    explain(arguments, kept, &system);
    for (column, outcome) in watched.columns().skip(1) {
        let report = outcome.as_ref().map_or_else(Error::report, Some);
        for warning in report.iter().flat_map(|report| &report.warnings) {
            note(format_args!("warning: right side {column}: {warning}"));
        }
        outcome
            .as_ref()
            .err()
            .inspect(|error| note(format_args!("error: right side {column}: {error}")));
    }
    Ok(Status::of(watched.is_success()))
}

fn json(watched: &Watched, stored_rhs: Option<String>) -> Json {
    let of = |outcome: &Result<_, Error>| {
        let mut attempt = watched.kept.clone();
        (attempt.outcome, attempt.setup_time, attempt.solve_time) =
            (outcome.clone(), Duration::ZERO, Duration::ZERO);
        watched.record(&attempt)
    };
    // Of several right sides, the worst speaks for all.
    let badness = |record: &Record| {
        (!record.converged, record.warnings.len(), record.relative_residual.to_bits())
    };
    let worst = watched.columns().map(|(_, outcome)| of(outcome)).max_by_key(badness);
    let (attempts, mut record) =
        (watched.records(), worst.unwrap_or_else(|| of(&watched.kept.outcome)));
    let right_sides = watched.columns().map(|(_, outcome)| of(outcome)).collect();
    record.setup_seconds = attempts.iter().map(|attempt| attempt.setup_seconds).sum();
    record.solve_seconds = attempts.iter().map(|attempt| attempt.solve_seconds).sum();
    record.solve_seconds += watched.others_time.as_secs_f64();
    let removed = watched.kept.report().and_then(|report| report.null_space);
    let null_space =
        removed.map(|part| NullSpaceJson { dimension: part.dimension, removed: part.share });
    let why = watched.attempts[0].why.clone();
    Json { record, null_space, stored_rhs, why, attempts, right_sides }
}

fn summary<T: Scalar>(arguments: &Arguments, watched: &Watched, system: &System<T>) -> String {
    let Watched { attempts, kept, .. } = watched;
    let mut rows = Vec::new();
    let mut row = |key: &str, text: String| rows.push(vec![key.to_owned(), text]);
    row("matrix", describe(&system.a));
    if let Some(name) = &system.stored_rhs {
        row("rhs", format!("the right side stored in the file, {name}"));
    }
    if let Some(removed) = kept.report().and_then(|report| report.null_space) {
        let source = if arguments.description.null_space.is_some() {
            "as given"
        } else {
            "constants were found"
        };
        row("null space", format!("{source}, of dimension {}", grouped(removed.dimension)));
    }
    if arguments.method == MethodName::Auto || arguments.precond == PreconditionerName::Auto {
        row("choice", attempts[0].why.clone());
    }
    attempts
        .iter()
        .filter(|attempt| attempts.len() > 1 && attempt.outcome.is_err())
        .for_each(|attempt| row("tried", without_hint(attempt)));
    row("solver", format!("{} + {}", kept.method, kept.preconditioner));
    if let Some(hierarchy) = &kept.hierarchy {
        let complexity = hierarchy
            .operator_complexity()
            .map(|ratio| format!(", operator complexity {ratio:.2}"));
        row("levels", format!("{}{}", hierarchy.levels.len(), complexity.unwrap_or_default()));
    } else if let Some(fill) = kept.fill {
        row("fill", format!("{fill:.2} times the matrix's entries"));
    }
    let total = |time: fn(&Attempt) -> Duration| attempts.iter().map(time).sum::<Duration>();
    let [set_up, solve] =
        [total(|a| a.setup_time), total(|a| a.solve_time) + watched.others_time].map(seconds);
    row("time", format!("{set_up} set-up, {solve} solve"));
    if watched.others.is_empty() {
        row("result", kept.report().map_or("not solved: the set-up failed".into(), without_hint));
    }
    for (column, outcome) in watched.columns() {
        row(&format!("result {column}"), outcome.as_ref().map_or_else(without_hint, without_hint));
    }
    table(&rows, 0..0)
}

/// Says on standard error what was removed, what is in doubt or went wrong, and what would help.
fn explain<T: Scalar>(arguments: &Arguments, kept: &Attempt, system: &System<T>) {
    let Arguments { method, precond, stopping, tuning, .. } = arguments;
    let report = kept.report();
    if let (Some(_), Some(removed)) =
        (&arguments.description.null_space, report.and_then(|r| r.null_space))
    {
        note(format_args!(
            "note: the part of b outside the range was removed: {:.1e} of its norm",
            removed.share
        ));
    }
    let column = if system.others.is_empty() { "" } else { "right side 1: " };
    for warning in report.iter().flat_map(|report| &report.warnings) {
        note(format_args!("warning: {column}{warning}"));
    }
    let (options, settings) = (stopping.options(), tuning.settings());
    let advisor = Advisor { system, asked: (*method, *precond), options, settings };
    let notes = advisor.notes(kept);
    if kept.outcome.is_err() {
        let is_confirmed = notes.iter().any(|text| text.starts_with("--method gmres"));
        note(format_args!(
            "error: {column}{}",
            if is_confirmed { kept.to_string() } else { without_hint(kept) }
        ));
    }
    notes.into_iter().for_each(|text| note(format_args!("note: {text}")));
    if let (Some(path), Some(report)) = (&arguments.out, report.filter(|_| kept.outcome.is_err())) {
        let contents = match advisor.is_least_squares(report) {
            true => "the least-squares solution of least norm",
            false if report.estimated_error.is_some() => "the best x that was found",
            false => "the last iterate, not a solution",
        };
        note(format_args!("note: {} holds {contents}", path.display()));
    }
}
