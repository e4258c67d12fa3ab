//! `zakros spectrum`.

use std::path::PathBuf;

use serde::Serialize;
use zakros::choice::{Choice, Matrix, MethodName, PreconditionerName};
use zakros::krylov::spectrum::{Arnoldi, Ellipse, Lanczos, RitzValues};
use zakros::operator::Preconditioned;
use zakros::{Complex, Error, Operator, Scalar};

use crate::arguments::{MATRIX_HELP, Reading, Tuning, plot_file, preconditioner_help};
use crate::failure::{BadInput, Status};
use crate::input::{MatrixInput, describe, title};
use crate::output::{check_outputs, note, print, print_json, table};
use crate::plot::{PlotFile, Spectrum};

#[derive(clap::Args)]
pub struct Arguments {
    #[arg(help = MATRIX_HELP)]
    matrix: PathBuf,
    #[arg(long, value_name = "NAME", default_value = "none", help = preconditioner_help("The preconditioner M, for the spectrum of M^-1 A"))]
    precond: PreconditionerName,
    /// The most Arnoldi or Lanczos steps, each of which gives one Ritz value and keeps a vector
    #[arg(long, value_name = "K", default_value_t = 80, value_parser = clap::value_parser!(u16).range(1..=2000))]
    steps: u16,
    /// Draw the Ritz values, as .svg or .png
    #[arg(long, value_name = "FILE", value_parser = plot_file())]
    plot: Option<PlotFile>,
    /// Print one JSON object in place of the summary
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    tuning: Tuning,
}

#[derive(Serialize)]
struct Findings {
    unknowns: usize,
    preconditioner: &'static str,
    process: &'static str,
    spectral_radius: f64,
    condition_estimate: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    optimal_omega: Option<f64>,
    /// Real and imaginary parts.
    ritz_values: Vec<[f64; 2]>,
}

pub fn run(arguments: &Arguments) -> Result<Status, BadInput> {
    check_outputs(&[arguments.plot.as_ref().map(PlotFile::path)], &[&arguments.matrix])?;
    let source = MatrixInput::open(&arguments.matrix, &arguments.reading)?;
    match source.is_complex() {
        true => spectrum::<Complex<f64>>(arguments, &source.read()?),
        false => spectrum::<f64>(arguments, &source.read()?),
    }
}

/// The preconditioner and the process that were used, and the values.
fn ritz_values<T: Scalar>(
    arguments: &Arguments,
    a: &Matrix<T>,
) -> Result<(PreconditionerName, &'static str, RitzValues), Error> {
    let steps = arguments.steps.into();
    let build = |method: MethodName| {
        let choice = Choice::auto().method(method).preconditioner(arguments.precond);
        choice.settings(arguments.tuning.settings()).build_preconditioner(a)
    };
    // Lanczos applies if CG would take the preconditioner, and that turns out to be definite.
    if let Some(Ok((name, mut m))) = a.is_hermitian().then(|| build(MethodName::Cg))
        && let Ok(ritz) = Lanczos::steps(steps).ritz_values(a, &mut m)
    {
        return Ok((name, "Lanczos", ritz));
    }
    let (name, m) = build(MethodName::Gmres)?;
    Ok((name, "Arnoldi", Arnoldi::steps(steps).ritz_values(&Preconditioned::new(a, m)?)?))
}

fn spectrum<T: Scalar>(arguments: &Arguments, a: &Matrix<T>) -> Result<Status, BadInput> {
    let unknowns = Error::check_square("a spectrum", a.nrows(), a.ncols())?;
    let (preconditioner, process, ritz) = match ritz_values(arguments, a) {
        Ok(found) => found,
        Err(cause @ Error::Invalid(_)) => return Err(cause.into()),
        Err(cause) => {
            note(format_args!("error: {cause}"));
            if arguments.json {
                print_json(
                    &serde_json::json!({ "reason": "setup_failed", "message": cause.to_string() }),
                )?;
            }
            return Ok(Status::NotConverged);
        }
    };
    if let Some(plot) = &arguments.plot {
        let title =
            format!("Ritz values of {}, preconditioner {preconditioner}", title(&arguments.matrix));
        plot.save(&Spectrum { title: &title, values: ritz.values() })?;
    }
    let iteration_matrix: Vec<_> = ritz.values().iter().map(|value| 1.0 - value).collect();
    let is_jacobi =
        matches!(preconditioner, PreconditionerName::Jacobi | PreconditionerName::BlockJacobi);
    let ellipse = Ellipse::enclosing(&iteration_matrix).ok().filter(|_| is_jacobi);
    let findings = Findings {
        unknowns,
        preconditioner: preconditioner.name(),
        process,
        spectral_radius: ritz.spectral_radius(),
        condition_estimate: ritz.condition_number(),
        optimal_omega: ellipse.map(|ellipse| ellipse.optimal_omega()),
        ritz_values: ritz.values().iter().map(|value| [value.re, value.im]).collect(),
    };
    if arguments.json {
        print_json(&findings)?
    } else {
        print(summary(describe(a), &findings))?
    }
    Ok(Status::Success)
}

fn summary(matrix: String, findings: &Findings) -> String {
    let Findings { preconditioner, process, ritz_values: values, .. } = findings;
    let span = |part: usize| {
        let end =
            |pick: fn(f64, f64) -> f64| values.iter().map(|z| z[part]).reduce(pick).unwrap_or(0.0);
        format!("{:.4e} to {:.4e}", end(f64::min), end(f64::max))
    };
    let rows = [
        ("matrix", Some(matrix)),
        ("preconditioner", Some(preconditioner.to_string())),
        ("Ritz values", Some(format!("{}, by {process}", values.len()))),
        ("real parts", Some(span(0))),
        ("imaginary parts", values.iter().any(|z| z[1] != 0.0).then(|| span(1))),
        ("spectral radius", Some(format!("{:.4e}", findings.spectral_radius))),
        (
            "condition estimate",
            Some(format!("{:.3e} (largest over smallest)", findings.condition_estimate)),
        ),
        (
            "best SOR omega",
            findings.optimal_omega.map(|omega| format!("{omega:.4} (if consistently ordered)")),
        ),
    ];
    let rows: Vec<_> =
        rows.into_iter().filter_map(|(key, text)| Some(vec![key.into(), text?])).collect();
    table(&rows, 0..0)
}
