//! One solve of a problem file with a single box.

use std::time::Instant;

use zakros::Reason;
use zakros::collocation::{self, Mesh};

use super::results::{centre_errors, is_of_the_solver, piece};
use crate::{Error, Part, Record, Settings, Solved};

/// The tolerance that a refinement aims for.
const REFINEMENT_RTOL: f64 = 1e-13;

pub fn solve(part: Part<'_>, mesh: &Mesh, settings: &Settings) -> Result<Solved, Error> {
    let ((wanted, rtol), mut options) = (settings.tolerances(REFINEMENT_RTOL), settings.options);
    options.rtol = Some(rtol);
    let monitor = settings.start(settings.solver.to_string(), rtol);
    let unknowns = (0..mesh.dimension())
        .fold(1, |count: usize, axis| count.saturating_mul(2 * mesh.elements(axis)));
    let mut solved = Solved {
        record: Record::unstarted(unknowns),
        solver: settings.solver.name(),
        levels: Vec::new(),
        pieces: Vec::new(),
        floats: part.floats(),
    };

    let started = Instant::now();
    let built = settings.collocation().options(options).build::<f64>(&part.problem(mesh.clone()));
    solved.record.setup_seconds = started.elapsed().as_secs_f64();
    let outcome = built.map_err(Into::into).and_then(|solver| {
        let mut solver = solver.monitor(monitor);
        let outcome = solver.solve();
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
    let report =
        error.as_ref().map_or_else(|| solution.as_ref()?.report(), collocation::Error::report);
    match (report.cloned(), error) {
        (Some(mut report), error) => {
            if report.relative_residual <= wanted {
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
    solved.pieces.extend(solution.map(|u| piece(part, mesh.clone(), Box::new(u))).transpose()?);
    if solved.floats {
        centre_errors(&mut solved.pieces);
    }
    Ok(solved)
}
