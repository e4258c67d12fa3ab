//! One solve of a problem file with several subdomains.

use std::ops::ControlFlow;
use std::time::Instant;

use zakros::collocation::Mesh;
use zakros::multidomain::{Error, Failure, InterfaceRelaxation, Scheme, Subdomain};
use zakros::solver::Options;
use zakros::{Reason, collocation};

use super::Arguments;
use super::solve::{Solved, centre_errors, is_of_the_solver, piece};
use crate::failure::BadInput;
use crate::problem::ProblemFile;
use crate::progress::Progress;
use crate::record::Record;

/// What a table of orders aims for unless `--rtol` is given. Fluxes lose more digits to rounding
/// than the residual of one box does.
const REFINEMENT_RTOL: f64 = 1e-11;

pub fn solve(
    arguments: &Arguments,
    file: &ProblemFile,
    meshes: Vec<Mesh>,
    elements: Vec<Vec<usize>>,
) -> Result<Solved, BadInput> {
    let (scheme, wanted) =
        (arguments.scheme, arguments.rtol.unwrap_or(Options::default().rtol_for::<f64>()));
    let rtol = arguments.rtol.or(arguments.refine.map(|_| REFINEMENT_RTOL)).unwrap_or(wanted);
    let relaxation = InterfaceRelaxation::new().scheme(scheme).rtol(rtol);
    let relaxation = arguments.parameter.map_or(relaxation, |value| relaxation.parameter(value));
    let relaxation = arguments.max_iter.map_or(relaxation, |cap| relaxation.max_iter(cap));
    let subdomain = |(part, mesh)| file.subdomain(part, mesh, arguments.collocation());
    let subdomains: Vec<Subdomain> = file.parts.iter().zip(meshes).map(subdomain).collect();
    let mut record = Record::unstarted(
        subdomains.iter().map(Subdomain::unknowns).fold(0, usize::saturating_add),
    );
    (record.method, record.preconditioner) = match scheme {
        Scheme::Auto => ("fgmres", "neumann-coarse"),
        _ => (scheme.name(), "none"),
    };

    let (bar, started) = (Progress::new(rtol), Instant::now());
    bar.start(format!("scheme {scheme}"));
    let built = relaxation.build(&subdomains);
    record.setup_seconds = started.elapsed().as_secs_f64();
    let outcome = built.map_err(Failure::from).and_then(|solver| {
        let watch = move |progress| {
            bar.update(progress);
            ControlFlow::Continue(())
        };
        solver.monitor(watch).solve()
    });
    record.solve_seconds = started.elapsed().as_secs_f64() - record.setup_seconds;

    let solution = match outcome {
        Ok(solution) => {
            record.tell(solution.report());
            Some(solution)
        }
        Err(Failure { error, solution, .. }) => {
            tell_failure(&mut record, &error, wanted)
                .ok_or_else(|| file.blame_subdomains(&error))?;
            solution.map(|solution| *solution)
        }
    };
    let mut pieces = Vec::new();
    for (index, (part, subdomain)) in file.parts.iter().zip(&subdomains).enumerate() {
        if let Some(u) = solution.as_ref().and_then(|solution| solution.piece(index)) {
            pieces.push(piece(file, part, subdomain.mesh().clone(), Box::new(u.clone()))?);
        }
    }
    let floats = solution.is_some_and(|solution| solution.floats());
    if floats {
        centre_errors(&mut pieces);
    }
    Ok(Solved { record, solver: arguments.solver.name(), elements, pieces, floats })
}

/// Records why a sound problem was not solved. `None` if the input is at fault.
fn tell_failure(record: &mut Record, error: &Error, wanted: f64) -> Option<()> {
    match error {
        Error::NotConverged { report, .. } => {
            let mut report = (**report).clone();
            if report.relative_residual <= wanted {
                report.reason = Reason::Converged;
            }
            record.tell(&report);
        }
        Error::Subdomain { error, .. } if error.report().is_some() => {
            record.reason = "subdomain_failed"
        }
        Error::Subdomain { error, .. } if is_of_the_solver(error) => {}
        Error::Algebra(error) if is_of_the_solver(&collocation::Error::from(error.clone())) => {}
        _ => return None,
    }
    if !record.converged {
        record.message = error.to_string();
    }
    Some(())
}
