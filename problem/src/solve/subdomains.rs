//! One solve of a problem file with several subdomains, or with one box that must be cut.

use std::time::Instant;

use zakros::collocation::Mesh;
use zakros::multidomain::{self, Error, Failure, InterfaceRelaxation, Scheme, Subdomain};
use zakros::{Reason, collocation};

use super::results::{
    MISSED, Outcome, centre_errors, is_of_the_solver, piece, tell_accuracy, unstarted,
};
use crate::file::Cell;
use crate::{Part, ProblemFile, Record, Settings};

/// The tolerance that a refinement aims for. Fluxes lose more digits to rounding than the residual
/// of one box does.
const REFINEMENT_RTOL: f64 = 1e-11;

pub fn solve(
    file: &ProblemFile,
    meshes: &[Mesh],
    settings: &Settings,
) -> Result<Outcome, crate::Error> {
    let (scheme, rtol) = (settings.scheme, settings.aim(REFINEMENT_RTOL));
    let wanted = settings.tolerance.map_or(settings.options.rtol_for::<f64>(), |_| 0.0);
    let relaxation = file
        .relaxation(InterfaceRelaxation::new())
        .scheme(scheme)
        .max_iter(settings.options.max_iter);
    let relaxation = rtol
        .into_iter()
        .fold(relaxation.estimate(!settings.skips_estimate), InterfaceRelaxation::rtol);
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
    let outcome = built.map_err(Failure::from).and_then(|solver| match settings.tolerance {
        Some(tolerance) => solver.monitor(monitor).solve_to(tolerance),
        None => solver.monitor(monitor).solve(),
    });
    record.solve_seconds = started.elapsed().as_secs_f64() - record.setup_seconds;

    let solution = match outcome {
        Ok(solution) => {
            record.tell(solution.report());
            Some(solution)
        }
        Err(Failure { error: error @ Error::Tolerance(_), solution: Some(solution), .. }) => {
            record.tell(solution.report());
            (record.converged, record.reason, record.message) = (false, MISSED, error.to_string());
            Some(*solution)
        }
        Err(Failure { error, solution, .. }) => {
            tell_failure(&mut record, &error, wanted).ok_or_else(|| file.blame(&error))?;
            solution.map(|solution| *solution)
        }
    };
    let mut solved = unstarted(record, settings.solver.name());
    let Some(solution) = solution else { return Ok(Outcome { solved, cells: Vec::new() }) };
    tell_accuracy(&mut solved.record, solution.estimate(), solution.warnings());
    let cell = |own: &multidomain::Cell| Cell {
        part: own.subdomain,
        mesh: own.mesh.clone(),
        u: own.u.clone(),
        outer: own.outer.clone(),
    };
    let cells: Vec<Cell> = solution.cells().iter().map(cell).collect();
    solved.record.unknowns = cells.iter().map(|cell| cell.mesh.unknowns()).sum();
    for (index, (part, mesh)) in file.parts().zip(meshes).enumerate() {
        let shown = if settings.tolerance.is_some() {
            all_nodes(&cells, index, mesh.dimension())?
        } else {
            mesh.clone()
        };
        let u = solution.piece(index).expect("one process owns every subdomain");
        solved.pieces.push(piece(part, shown, Box::new(u.clone()))?);
    }
    solved.floats = solution.floats();
    if solved.floats {
        centre_errors(&mut solved.pieces);
    }
    Ok(Outcome { solved, cells })
}

/// The mesh that has the nodes of every cell of one box.
fn all_nodes(cells: &[Cell], part: usize, axes: usize) -> Result<Mesh, collocation::Error> {
    let along = |axis: usize| {
        let own = cells.iter().filter(|cell| cell.part == part);
        let mut nodes: Vec<f64> = own.flat_map(|cell| cell.mesh.nodes(axis)).copied().collect();
        nodes.sort_by(f64::total_cmp);
        nodes.dedup_by(|next, kept| {
            *next - *kept <= 32.0 * f64::EPSILON * next.abs().max(kept.abs())
        });
        nodes
    };
    Mesh::from_nodes((0..axes).map(along).collect())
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
