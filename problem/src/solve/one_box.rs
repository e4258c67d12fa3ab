//! One solve of a problem file with a single box.

use std::sync::Arc;
use std::time::Instant;

use zakros::Reason;
use zakros::collocation::{self, Mesh, Planes};

use super::results::{
    MISSED, Outcome, centre_errors, is_of_the_solver, piece, tell_accuracy, unstarted,
};
use crate::file::Cell;
use crate::{Error, Part, Record, Settings};

/// The tolerance that a refinement aims for.
const REFINEMENT_RTOL: f64 = 1e-13;

/// The solve has mesh lines on `planes`, and its result is given at the nodes of `mesh`.
pub fn solve(
    part: Part<'_>,
    mesh: &Mesh,
    planes: &Planes,
    settings: &Settings,
) -> Result<Outcome, Error> {
    let (wanted, mut options) = (settings.options.rtol_for::<f64>(), settings.options);
    options.rtol = settings.aim(REFINEMENT_RTOL);
    let monitor = settings.start(settings.solver.to_string(), options.rtol);
    // The published solvers need the mesh as it is.
    let fitted = if settings.solver.is_published() { mesh.clone() } else { mesh.through(planes)? };
    let problem = part.problem(fitted);
    let mut solved =
        unstarted(Record::unstarted(problem.mesh().unknowns()), settings.solver.name());
    solved.floats = part.floats();

    let started = Instant::now();
    let built = settings
        .collocation()
        .options(options)
        .estimate(!settings.skips_estimate)
        .build::<f64>(&problem);
    solved.record.setup_seconds = started.elapsed().as_secs_f64();
    let outcome = built.map_err(Into::into).and_then(|solver| {
        let mut solver = solver.monitor(monitor);
        let outcome = match settings.tolerance {
            Some(tolerance) => solver.solve_to(tolerance),
            None => solver.solve(),
        };
        // The names are read after the solve, during which `auto` may change its solver.
        (solved.solver, solved.record.unknowns) = (solver.kind().name(), solver.unknowns());
        (solved.record.method, solved.record.preconditioner) =
            (solver.method_name(), solver.preconditioner_name());
        outcome
    });
    solved.record.solve_seconds = started.elapsed().as_secs_f64() - solved.record.setup_seconds;

    let (solution, error) = match outcome {
        Ok(solution) => (Some(solution), None),
        Err(failure) => (failure.solution.map(|solution| *solution), Some(failure.error)),
    };
    match (solution.as_ref().and_then(|solution| solution.report()).cloned(), error) {
        (Some(report), Some(error @ collocation::Error::Tolerance { .. })) => {
            solved.record.tell(&report);
            (solved.record.converged, solved.record.reason, solved.record.message) =
                (false, MISSED, error.to_string());
        }
        (Some(mut report), error) => {
            if report.relative_residual <= wanted && settings.tolerance.is_none() {
                report.reason = Reason::Converged;
            }
            solved.record.tell(&report);
            if let Some(error) = error.filter(|_| !solved.record.converged) {
                solved.record.message = error.to_string();
            }
        }
        (None, Some(error)) if !is_of_the_solver(&error) => return Err(part.blame(&error)),
        (None, error) => {
            solved.record.message = error.map(|error| error.to_string()).unwrap_or_default()
        }
    }
    let Some(u) = solution.map(Arc::new) else { return Ok(Outcome { solved, cells: Vec::new() }) };
    tell_accuracy(&mut solved.record, u.estimate(), u.warnings());
    let shown = if settings.tolerance.is_some() { u.mesh() } else { mesh };
    solved.pieces.push(piece(part, shown.clone(), Box::new(u.clone()))?);
    if solved.floats {
        centre_errors(&mut solved.pieces);
    }
    let outer = mesh.faces().filter(|face| !problem.is_periodic(face.axis())).collect();
    Ok(Outcome { solved, cells: vec![Cell { part: 0, mesh: u.mesh().clone(), u, outer }] })
}
