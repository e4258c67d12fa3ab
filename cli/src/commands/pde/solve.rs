//! One solve of a problem file, on one set of meshes.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::Instant;

use zakros::collocation::{Equation, Error, Field, Mesh, Problem};
use zakros::solver::Options;
use zakros::{Reason, Vector};

use super::Arguments;
use crate::failure::BadInput;
use crate::piece::{Piece, at_nodes};
use crate::problem::{Part, ProblemFile};
use crate::progress::Progress;
use crate::record::Record;

/// What a table of orders aims for unless `--rtol` is given, lest the iteration's error hide the
/// mesh's. Stopping short of it is a success all the same if the default tolerance is met.
const REFINEMENT_RTOL: f64 = 1e-13;

pub struct Solved {
    pub record: Record,
    pub solver: &'static str,
    /// The elements along each axis of each part.
    pub elements: Vec<Vec<usize>>,
    /// Empty if the set-up failed.
    pub pieces: Vec<Piece>,
    /// Whether the solution is known only up to a constant.
    pub floats: bool,
}

impl Solved {
    pub fn max_nodal_error(&self) -> Option<f64> {
        let errors: Option<Vec<f64>> =
            self.pieces.iter().map(|piece| Some(piece.errors.as_ref()?.max_norm())).collect();
        errors?.into_iter().reduce(f64::max)
    }
}

pub fn solve(
    arguments: &Arguments,
    file: &ProblemFile,
    meshes: Vec<Mesh>,
) -> Result<Solved, BadInput> {
    let mut options = Options::default();
    (options.rtol, options.max_iter) =
        (arguments.rtol, arguments.max_iter.unwrap_or(options.max_iter));
    let elements = meshes
        .iter()
        .map(|mesh| (0..mesh.dimension()).map(|axis| mesh.elements(axis)).collect())
        .collect();
    let ([part], [mesh]) = (&file.parts[..], &meshes[..]) else {
        return super::subdomains::solve(arguments, file, meshes, elements);
    };
    let wanted = options.rtol_for::<f64>();
    options.rtol = options.rtol.or(arguments.refine.map(|_| REFINEMENT_RTOL));
    let bar = Arc::new(Progress::new(options.rtol_for::<f64>()));
    bar.start(arguments.solver.to_string());
    let unknowns = (0..mesh.dimension())
        .fold(1, |count: usize, axis| count.saturating_mul(2 * mesh.elements(axis)));
    let mut solved = Solved {
        record: Record::unstarted(unknowns),
        solver: arguments.solver.name(),
        elements,
        pieces: Vec::new(),
        floats: part.floats(),
    };

    let started = Instant::now();
    let built =
        arguments.collocation().options(options).build::<f64>(&file.problem(part, mesh.clone()));
    solved.record.setup_seconds = started.elapsed().as_secs_f64();
    let outcome = built.map_err(Into::into).and_then(|solver| {
        let mut solver = solver.monitor(move |progress| {
            bar.update(progress);
            ControlFlow::Continue(())
        });
        (solved.solver, solved.record.unknowns) = (solver.kind().name(), solver.unknowns());
        (solved.record.method, solved.record.preconditioner) =
            (solver.method_name(), solver.preconditioner_name());
        solver.solve()
    });
    solved.record.solve_seconds = started.elapsed().as_secs_f64() - solved.record.setup_seconds;

    let (solution, error) = match outcome {
        Ok(solution) => (Some(solution), None),
        Err(failure) => (failure.solution.map(|solution| *solution), Some(failure.error)),
    };
    let report = error.as_ref().map_or_else(|| solution.as_ref()?.report(), Error::report);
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
        (None, Some(error)) if !is_of_the_solver(&error) => return Err(file.blame(part, &error)),
        (None, error) => {
            solved.record.message = error.map(|error| error.to_string()).unwrap_or_default()
        }
    }
    solved
        .pieces
        .extend(solution.map(|u| piece(file, part, mesh.clone(), Box::new(u))).transpose()?);
    if solved.floats {
        centre_errors(&mut solved.pieces);
    }
    Ok(solved)
}

/// Whether a sound problem met a solver that could not be set up for it.
pub fn is_of_the_solver(error: &Error) -> bool {
    use zakros::Error::{Backend, NotDefinite, Singular, ZeroPivot};
    matches!(
        error,
        Error::Algebra(Singular { .. } | ZeroPivot { .. } | NotDefinite { .. } | Backend(_))
    )
}

/// The solution `u` on a part, with its errors if the exact solution is known.
pub fn piece(
    file: &ProblemFile,
    part: &Part,
    mesh: Mesh,
    u: Box<dyn Field>,
) -> Result<Piece, BadInput> {
    let values = at_nodes(&*u, &mesh)?;
    let mut errors = file.exact(part).map(|exact| at_nodes(&exact, &mesh)).transpose()?;
    if let (Some(errors), Some(exact)) = (&mut errors, file.exact(part)) {
        errors.axpby(1.0, &values, -1.0);
        if !errors.max_norm().is_finite() {
            // The library's own comparison names the point.
            let zero = Problem::new(mesh.clone(), Equation::laplacian(mesh.dimension())).solve()?;
            zero.max_nodal_error(exact).map_err(|error| file.blame(part, &error))?;
        }
    }
    Ok(Piece { mesh, u, values, errors })
}

/// Takes out of the errors the constant that makes the largest of them least.
pub fn centre_errors(pieces: &mut [Piece]) {
    let end = |pick: fn(f64, f64) -> f64| {
        pieces.iter().flat_map(|piece| piece.errors.iter().flatten()).copied().reduce(pick)
    };
    let middle = end(f64::min).zip(end(f64::max)).map_or(0.0, |(low, high)| 0.5 * (low + high));
    pieces
        .iter_mut()
        .flat_map(|piece| piece.errors.iter_mut().flatten())
        .for_each(|error| *error -= middle);
}
