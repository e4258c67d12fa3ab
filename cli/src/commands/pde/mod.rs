//! `zakros pde`.

mod report;

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::OnceLock;

use clap::builder::{PathBufValueParser, TypedValueParser};
use zakros::collocation::{Mesh, SolverKind};
use zakros::multidomain::Scheme;
use zakros_problem::{AXES, Event, Failure, Piece, ProblemFile, Settings, SolutionFile, Solved};

use crate::arguments::{CycleName, finite, not_negative, plot_file};
use crate::failure::{BadInput, Status};
use crate::input::{name_of, title};
use crate::output::{check_outputs, is_stream, note, print, print_json};
use crate::plot::{Curve, HeatMap, PlotFile, Slice};
use crate::progress::Progress;
use report::{Json, summary};

#[derive(clap::Args)]
pub struct Arguments {
    /// A problem file in TOML, or - for standard input
    #[arg(value_name = "PROBLEM.toml")]
    problem: PathBuf,
    /// A uniform mesh in place of the file's: elements along every axis, or a list such as 64,32
    #[arg(long, value_name = "N", value_delimiter = ',', value_parser = clap::builder::RangedU64ValueParser::<usize>::new().range(1..))]
    elements: Vec<usize>,
    /// Another number or formula for one of the file's parameters; may be repeated
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment)]
    set: Vec<(String, String)>,
    /// Refine the mesh until the estimated error is at most this share of the range of u
    #[arg(long, value_name = "X", value_parser = finite, allow_hyphen_values = true, conflicts_with_all = ["refine", "no_estimate"])]
    tol: Option<f64>,
    /// Do not estimate the error
    #[arg(long)]
    no_estimate: bool,
    #[arg(long, value_name = "NAME", default_value = "auto", help = solver_help())]
    solver: SolverKind,
    #[arg(long, value_name = "NAME", default_value = "auto", help = scheme_help())]
    scheme: Scheme,
    /// The scheme's rho (geo, spo, new, sho), alpha (ave), lambda (rob) or theta (sco) [default: chosen]
    #[arg(long, value_name = "X", value_parser = finite, allow_hyphen_values = true)]
    parameter: Option<f64>,
    /// Converged when |b - A x| <= X |b|, or the relative jumps between subdomains are below X [default: 1e-8, and on until the mesh's error hides the iteration's]
    #[arg(long, value_name = "X", value_parser = not_negative, allow_hyphen_values = true)]
    rtol: Option<f64>,
    /// The most iterations [default: 10000]
    #[arg(long, value_name = "N")]
    max_iter: Option<usize>,
    /// The relaxation factor of line-sor [default: the best] and line-bicgstab [default: 1.3]
    #[arg(long, value_name = "W", value_parser = finite, allow_hyphen_values = true)]
    omega: Option<f64>,
    /// The cycle of line-multigrid and plane-bicgstab [default: v]
    #[arg(long, ignore_case = true)]
    cycle: Option<CycleName>,
    /// Also solve with the elements halved K times over, and tabulate errors and observed orders
    #[arg(long, value_name = "K", value_parser = clap::value_parser!(u8).range(0..=30))]
    refine: Option<u8>,
    /// Write the nodal values, as .vtk, .npy or .csv
    #[arg(long, value_name = "FILE", value_parser = PathBufValueParser::new().try_map(SolutionFile::new))]
    out: Option<SolutionFile>,
    /// Draw the solution, as .svg or .png
    #[arg(long, value_name = "FILE", value_parser = plot_file())]
    plot: Option<PlotFile>,
    /// The plane to draw in 3-D, such as y=0.5 [default: the z at which |u| is largest]
    #[arg(long, value_name = "AXIS=X", value_parser = slice, requires = "plot")]
    slice: Option<Slice>,
    /// Print one JSON object in place of the summary
    #[arg(long)]
    json: bool,
}

fn solver_help() -> String {
    let names: Vec<_> = SolverKind::ALL.iter().map(|kind| kind.name()).collect();
    format!("The solver: {}", names.join(", "))
}

fn scheme_help() -> String {
    let names: Vec<_> = Scheme::ALL.iter().map(|scheme| scheme.name()).collect();
    format!("How subdomains are joined: {}", names.join(", "))
}

impl Arguments {
    /// The settings, with a progress bar that lasts as long as they do.
    fn settings(&self) -> Settings {
        let mut settings =
            Settings::new().elements(&self.elements).solver(self.solver).scheme(self.scheme);
        settings = self.omega.into_iter().fold(settings, Settings::omega);
        settings = self.cycle.into_iter().map(Into::into).fold(settings, Settings::cycle);
        settings = self.parameter.into_iter().fold(settings, Settings::parameter);
        settings = self.rtol.into_iter().fold(settings, Settings::rtol);
        settings = self.max_iter.into_iter().fold(settings, Settings::max_iter);
        settings = self.refine.into_iter().map(Into::into).fold(settings, Settings::refine);
        settings =
            self.tol.into_iter().fold(settings.estimate(!self.no_estimate), Settings::tolerance);
        let bar = OnceLock::new();
        settings.monitor(move |event| {
            match (event, bar.get()) {
                (Event::Start { name, rtol, .. }, _) => {
                    bar.get_or_init(|| Progress::new(rtol)).start(name)
                }
                (Event::Iteration(progress), Some(bar)) => bar.update(progress),
                _ => {}
            }
            ControlFlow::Continue(())
        })
    }
}

fn assignment(text: &str) -> Result<(String, String), String> {
    let (name, value) = text.split_once('=').ok_or("a name and a value such as k=60 are needed")?;
    Ok((name.trim().into(), value.into()))
}

fn slice(text: &str) -> Result<Slice, String> {
    let (name, at) = text.split_once('=').unwrap_or_default();
    let axis = AXES
        .iter()
        .position(|&axis| axis == name.trim())
        .ok_or("a plane such as z=0.5 is needed")?;
    Ok(Slice { axis, at: finite(at)? })
}

pub fn run(arguments: &Arguments) -> Result<Status, BadInput> {
    let Arguments { problem, out, plot, .. } = arguments;
    check_outputs(
        &[out.as_ref().map(SolutionFile::path), plot.as_ref().map(PlotFile::path)],
        &[problem],
    )?;
    let file = match is_stream(problem) {
        true => ProblemFile::from_reader(std::io::stdin(), name_of(problem))?,
        false => ProblemFile::read(problem)?,
    };
    let file = arguments.set.iter().try_fold(file, |file, (name, value)| file.set(name, value))?;
    check_slice(arguments, &file)?;
    let outcome = file.solve(&arguments.settings());
    let (solved, failure) = match outcome {
        Ok(solved) => (solved, None),
        Err(Failure { error, unsolved: Some(solved), .. }) => (*solved, Some(error)),
        Err(refusal) => return Err(refusal.into()),
    };

    save(arguments, &solved)?;
    let is_refined = arguments.refine.is_some();
    match arguments.json {
        true => print_json(&Json::of(
            &solved,
            is_refined,
            arguments.tol.or(file.tolerance()).is_some(),
        ))?,
        false => print(summary(&solved, is_refined))?,
    }
    solved.record.warnings.iter().for_each(|warning| note(format_args!("warning: {warning}")));
    if let Some(error) = &failure {
        note(format_args!("error: {error}"));
    }
    Ok(Status::of(failure.is_none()))
}

fn check_slice(arguments: &Arguments, file: &ProblemFile) -> Result<(), BadInput> {
    let Some(Slice { axis, at }) = arguments.slice else { return Ok(()) };
    let meets = |mesh: &Mesh| {
        mesh.dimension() == 3 && mesh.nodes(axis)[0] <= at && mesh.nodes(axis).last() >= Some(&at)
    };
    if file.meshes(&[1])?.iter().any(meets) {
        return Ok(());
    }
    Err(BadInput("--slice needs a 3-D domain that the plane passes through".into()))
}

fn save(arguments: &Arguments, Solved { pieces, record, .. }: &Solved) -> Result<(), BadInput> {
    let Some(Piece { mesh, .. }) = pieces.first() else { return Ok(()) };
    if let Some(out) = &arguments.out {
        out.save(pieces)?;
        if !record.converged {
            note(format_args!(
                "note: {} holds the last iterate, not a solution",
                out.path().display()
            ));
        }
    }
    let title =
        &(title(&arguments.problem) + if record.converged { "" } else { " (not converged)" });
    match (&arguments.plot, mesh.dimension()) {
        (None, _) => Ok(()),
        (Some(plot), 1) => plot.save(&Curve { title, pieces }),
        (Some(plot), axes) => {
            let slice =
                (axes == 3).then(|| arguments.slice.unwrap_or_else(|| Slice::through_peak(pieces)));
            plot.save(&HeatMap { title, pieces, slice })
        }
    }
}
