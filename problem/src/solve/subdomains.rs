//! One solve of a problem file with several subdomains.

use std::time::Instant;

use zakros::collocation::Mesh;
use zakros::multidomain::{Error, Failure, InterfaceRelaxation, Scheme, Subdomain};
use zakros::{Reason, collocation};

use super::results::{centre_errors, is_of_the_solver, piece};
use crate::{Part, ProblemFile, Record, Settings, Solved};

/// The tolerance that a refinement aims for. Fluxes lose more digits to rounding than the residual
/// of one box does.
const REFINEMENT_RTOL: f64 = 1e-11;

pub fn solve(
    file: &ProblemFile,
    meshes: &[Mesh],
    settings: &Settings,
) -> Result<Solved, crate::Error> {
    let (scheme, (wanted, rtol)) = (settings.scheme, settings.tolerances(REFINEMENT_RTOL));
    let relaxation =
        InterfaceRelaxation::new().scheme(scheme).rtol(rtol).max_iter(settings.options.max_iter);
    let relaxation = settings.parameter.map_or(relaxation, |value| relaxation.parameter(value));
    let subdomain =
        |(part, mesh): (Part<'_>, &Mesh)| part.subdomain(mesh.clone(), settings.collocation());
    let subdomains: Vec<Subdomain> = file.parts().zip(meshes).map(subdomain).collect();
    let mut record = Record::unstarted(
        subdomains.iter().map(Subdomain::unknowns).fold(0, usize::saturating_add),
    );
    (record.method, record.preconditioner) = match scheme {
        Scheme::Auto => ("fgmres", "neumann-coarse"),
        _ => (scheme.name(), "none"),
    };

    let (monitor, started) = (settings.start(format!("scheme {scheme}"), rtol), Instant::now());
    let built = relaxation.build(&subdomains);
    record.setup_seconds = started.elapsed().as_secs_f64();
    let outcome = built.map_err(Failure::from).and_then(|solver| solver.monitor(monitor).solve());
    record.solve_seconds = started.elapsed().as_secs_f64() - record.setup_seconds;

    let solution = match outcome {
        Ok(solution) => {
            record.tell(solution.report());
            Some(solution)
        }
        Err(Failure { error, solution, .. }) => {
            tell_failure(&mut record, &error, wanted).ok_or_else(|| file.blame(&error))?;
            solution.map(|solution| *solution)
        }
    };
    let mut pieces = Vec::new();
    for (index, (part, subdomain)) in file.parts().zip(&subdomains).enumerate() {
        if let Some(u) = solution.as_ref().and_then(|solution| solution.piece(index)) {
            pieces.push(piece(part, subdomain.mesh().clone(), Box::new(u.clone()))?);
        }
    }
    let floats = solution.is_some_and(|solution| solution.floats());
    if floats {
        centre_errors(&mut pieces);
    }
    Ok(Solved { record, solver: settings.solver.name(), pieces, floats, levels: Vec::new() })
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
