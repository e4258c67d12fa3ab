//! Handling of results and errors, shared by the solves of one box and of several.

use zakros::Vector;
use zakros::collocation::{self, Equation, Estimate, Field, Mesh, Problem, Warning};

use crate::file::Cell;
use crate::{Error, Part, Piece, Record, Solved, nodal_values};

/// The reason given when the meshes could not be refined to the tolerance.
pub const MISSED: &str = "tolerance_missed";

/// The result on one set of meshes, with the boxes that were solved for it.
pub struct Outcome {
    pub solved: Solved,
    pub cells: Vec<Cell>,
}

/// A result with no solution yet.
pub fn unstarted(record: Record, solver: &'static str) -> Solved {
    let (pieces, levels, report, planes) = Default::default();
    Solved { record, solver, pieces, floats: false, levels, report, planes }
}

pub fn tell_accuracy(record: &mut Record, estimate: Option<&Estimate>, warnings: &[Warning]) {
    record.estimated_error = estimate.map(|estimate| estimate.error);
    record.warnings.extend(warnings.iter().map(ToString::to_string));
}

/// Whether the error means that the solver could not be set up, although the problem itself is
/// valid.
pub fn is_of_the_solver(error: &collocation::Error) -> bool {
    use zakros::Error::{Backend, NotDefinite, Singular, ZeroPivot};
    matches!(
        error,
        collocation::Error::Algebra(
            Singular { .. } | ZeroPivot { .. } | NotDefinite { .. } | Backend(_)
        )
    )
}

/// The solution `u` on a part, with its errors if the exact solution is known.
pub fn piece(part: Part<'_>, mesh: Mesh, u: Box<dyn Field>) -> Result<Piece, Error> {
    let values = nodal_values(&*u, &mesh)?;
    let mut errors = part.exact().map(|exact| nodal_values(&exact, &mesh)).transpose()?;
    if let (Some(errors), Some(exact)) = (&mut errors, part.exact()) {
        errors.axpby(1.0, &values, -1.0);
        if !errors.max_norm().is_finite() {
            // The exact solution is not finite somewhere. Compare it with a zero solution, only to
            // get the collocation crate's error, which names the point.
            let zero = Problem::new(mesh.clone(), Equation::laplacian(mesh.dimension()))
                .solve()
                .map_err(|failure| failure.error)?;
            zero.max_nodal_error(exact).map_err(|error| part.blame(&error))?;
        }
    }
    Ok(Piece { mesh, u, values, errors })
}

/// Subtracts from the errors the constant that minimises the largest of them.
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
