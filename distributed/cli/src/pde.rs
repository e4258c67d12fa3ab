//! `zakros-mpi pde`.

use std::path::PathBuf;

use clap::builder::{PathBufValueParser, TypedValueParser};
use zakros::collocation::{Problem, SolverKind, Warning};
use zakros::multidomain::Scheme;
use zakros::prelude::*;

use zakros::{Error, Report};
use zakros_cli::arguments::{Stopping, finite};
use zakros_cli::failure::{BadInput, Status};
use zakros_cli::output::{check_outputs, is_stream, note};
use zakros_distributed::collocation::Slabs;
use zakros_distributed::{DistributedVector, World};
use zakros_problem::Piece;
use zakros_problem::Record;
use zakros_problem::SolutionFile;
use zakros_problem::{Part, ProblemFile};

use crate::ending::{enter, on_first, report, timed, together};

#[derive(clap::Args)]
pub struct Arguments {
    /// A problem file in TOML
    #[arg(value_name = "PROBLEM.toml")]
    problem: PathBuf,
    /// A uniform mesh in place of the file's: elements along every axis, or a list such as 64,32
    #[arg(long, value_name = "N", value_delimiter = ',')]
    pub elements: Vec<usize>,
    /// For one box: transform, line-sor or line-bicgstab; auto takes the first if it applies, else the last
    #[arg(long, value_name = "NAME", default_value = "auto")]
    pub solver: SolverKind,
    /// For subdomains: auto, geo, ave, rob, sco, spo, new or sho
    #[arg(long, value_name = "NAME", default_value = "auto")]
    pub scheme: Scheme,
    /// The relaxation factor of line-sor [default: estimated] and line-bicgstab [default: 1]
    #[arg(long, value_name = "W", value_parser = finite)]
    omega: Option<f64>,
    /// Gather the nodal values and write them, as .vtk, .npy or .csv
    #[arg(long, value_name = "FILE", value_parser = PathBufValueParser::new().try_map(SolutionFile::new))]
    pub out: Option<SolutionFile>,
    /// Print one JSON object in place of the summary
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub stopping: Stopping,
}

pub fn run(world: &World, arguments: &Arguments) -> Result<Status, BadInput> {
    let Arguments { problem, out, elements, .. } = arguments;
    if is_stream(problem) {
        return Err(BadInput(
            "every rank reads the problem, so it cannot be standard input".into(),
        ));
    }
    on_first(world, || check_outputs(&[out.as_ref().map(SolutionFile::path)], &[problem]))?;
    let file = together(world, ProblemFile::read(problem).map_err(Into::into))?;
    if file.tolerance().is_some() {
        return Err(BadInput(
            "ranks do not refine to a `tolerance`; give `elements`, or use zakros pde".into(),
        ));
    } else if file.has_report() {
        on_first(world, || {
            note("note: ranks leave [report] out; zakros pde gives it");
            Ok(())
        })?;
    }
    let [part] = Vec::from_iter(file.parts())[..] else {
        return crate::subdomains::run(world, arguments, &file);
    };
    let mesh = together(world, part.mesh(elements).map_err(Into::into))?;
    let survey = part.survey(&mesh);
    if part.is_layered(&survey) || !mesh.through(&survey.planes).is_ok_and(|fitted| fitted == mesh)
    {
        return crate::subdomains::run(world, arguments, &file);
    }
    on_slabs(world, arguments, part, (&part.problem(mesh), &survey.warnings))
}

fn on_slabs(
    world: &World,
    arguments: &Arguments,
    part: Part<'_>,
    (problem, warnings): (&Problem, &[Warning]),
) -> Result<Status, BadInput> {
    let (built, sampling) =
        timed(world, || Slabs::new(world, problem).and_then(|a| Ok((a.right_side()?, a))));
    let (b, a) = built?;
    let (mut record, mut x) = (Record::unstarted(a.nrows()), a.layout().zeros()?);
    let (outcome, seconds) =
        timed(world, || solve(arguments, (&a, problem), (&b, &mut x), &mut record));
    (record.solve_seconds, record.setup_seconds) =
        (seconds - record.setup_seconds, sampling + record.setup_seconds);
    if !enter(&mut record, outcome)? {
        return report(world, &record, None, arguments.json);
    }
    record.warnings.extend(warnings.iter().map(ToString::to_string));
    let solution = a.solution(&x)?;
    let error = part.exact().map(|exact| solution.max_nodal_error(&exact)).transpose()?;
    if let Some(out) = &arguments.out {
        let values = solution.nodal_values()?.gather()?;
        on_first(world, || Ok(out.save(&[Piece::of_nodes(problem.mesh().clone(), values)])?))?;
    }
    report(world, &record, error, arguments.json)
}

fn solve(
    arguments: &Arguments,
    (a, problem): (&Slabs<f64>, &Problem),
    (b, x): (&DistributedVector<f64>, &mut DistributedVector<f64>),
    record: &mut Record,
) -> Result<Report, Error> {
    use SolverKind::{Auto, LineBicgstab, LineSor, Transform};
    type Chosen<'a> = (&'static str, Box<dyn Preconditioner<DistributedVector<f64>> + 'a>);
    let ssor = || {
        Ok::<Chosen<'_>, Error>((
            "red-black-ssor",
            Box::new(a.ssor(arguments.omega.unwrap_or(1.0))?),
        ))
    };
    let (chosen, seconds) = timed(a.layout().world(), || match arguments.solver {
        Auto | Transform => match a.transform() {
            Ok(transform) => Ok::<Chosen<'_>, Error>(("transform", Box::new(transform))),
            Err(_) if arguments.solver == Auto && problem.mesh().dimension() == 2 => ssor(),
            Err(error) => Err(error),
        },
        LineSor => {
            let sweep = a.sor(arguments.omega.map_or_else(|| a.optimal_omega(), Ok)?)?;
            Ok(("red-black-sor", Box::new(sweep) as _))
        }
        LineBicgstab => ssor(),
        other => Err(Error::Invalid(format!(
            "{other} does not run on ranks; choose from auto, transform, line-sor, line-bicgstab"
        ))),
    });
    let (options, (name, mut m)) = (arguments.stopping.options(), chosen?);
    (record.preconditioner, record.setup_seconds) = (name, seconds);
    if name == "red-black-ssor" {
        record.method = "bicgstab";
        Bicgstab::new().options(options).solve_in_place(a, &mut m, b, x)
    } else {
        record.method = "richardson";
        Richardson::new().options(options).solve_in_place(a, &mut m, b, x)
    }
}
