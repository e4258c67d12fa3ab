//! Sorts the boundary conditions into those that fix coefficients and those that are collocated.

use super::{Basis, Block, End, Samples, Space};
use crate::{Error, Face, Problem, Quantity};

/// How the condition on one face enters the linear system.
#[derive(Clone, Debug)]
pub(super) enum Enforcement {
    /// The ratio of `alpha` to `beta` is the same all over the face, so the data fix a layer of
    /// coefficients. The samples hold the factor by which `(alpha, beta)` at each point of the
    /// [`trace_grid`] differs from its value at the first point.
    Eliminated(Samples<f64>),
    /// The condition is an equation at each of these points.
    Collocated(Vec<FaceRow>),
    /// The axis is periodic, so the face has no condition.
    Joined,
}

/// The equation `alpha u + beta u_n = g` at one point.
#[derive(Clone, Copy, Debug)]
pub(crate) struct FaceRow {
    pub index: [usize; 3],
    pub alpha: f64,
    pub beta: f64,
}

/// The nodes and Gauss points of a face, in increasing order.
pub(super) fn trace_grid(space: &Space, face: Face) -> [Vec<f64>; 3] {
    let mut grid = space.per_slot(vec![0.0], |basis: &Basis| {
        let element =
            |e: usize| [basis.point(2 * e + 1), basis.point(2 * e + 2), basis.nodes()[e + 1]];
        [basis.nodes()[0]].into_iter().chain((0..basis.elements()).flat_map(element)).collect()
    });
    let basis = &space.axes[face.axis()];
    grid[space.slot(face.axis())] = vec![basis.point(basis.end_index(face.side()))];
    grid
}

/// Sets the ends of `space`, and returns how each face is enforced.
pub(super) fn classify(problem: &Problem, space: &mut Space) -> Result<Vec<Enforcement>, Error> {
    for face in Face::ALL.into_iter().filter(|face| problem.conditions[face.index()].is_some()) {
        space.check_axes(Quantity::Condition(face), face.axis() + 1)?;
    }
    for axis in &problem.periodic {
        space.check_axes(Quantity::Period, axis.saturating_add(1))?;
    }
    let mut faces = Vec::new();
    for face in problem.mesh.faces() {
        let (end, enforcement) = match problem.is_periodic(face.axis()) {
            true => (End::joined(face.side()), Enforcement::Joined),
            false => eliminate(problem, space, face)?,
        };
        space.axes[face.axis()].ends[face.side()] = end;
        faces.push(enforcement);
    }
    collocate(problem, space, &mut faces)?;
    Ok(faces)
}

/// Samples `alpha` and `beta` on a block of the face. Fails where both are zero.
fn coefficients(
    (problem, space): (&Problem, &Space),
    face: Face,
    block: &Block,
    grid: &[Vec<f64>; 3],
) -> Result<[Samples<f64>; 2], Error> {
    let Some([alpha, beta]) = &problem.conditions[face.index()] else {
        return Ok([1.0, 0.0].map(Samples::constant));
    };
    let sample = |field| Samples::of_field(space, (Quantity::Condition(face), field), block, grid);
    let (alpha, beta) = (sample(alpha)?, sample(beta)?);
    match block.indices().position(|index| alpha.at(index) == 0.0 && beta.at(index) == 0.0) {
        Some(offset) => {
            let point = space.point_of(grid.each_ref().map(Vec::as_slice), offset);
            Err(Error::EmptyCondition { face, point })
        }
        None => Ok([alpha, beta]),
    }
}

fn eliminate(problem: &Problem, space: &Space, face: Face) -> Result<(End, Enforcement), Error> {
    let grid = trace_grid(space, face);
    let block = Block::of_shape(grid.each_ref().map(Vec::len));
    let [alpha, beta] = coefficients((problem, space), face, &block, &grid)?;
    let (a, b) = (alpha.at([0; 3]), beta.at([0; 3]));
    let size = |index| if a != 0.0 { alpha.at(index) / a } else { beta.at(index) / b };
    let close = |x: f64, y: f64| (x - y).abs() <= 8.0 * f64::EPSILON * x.abs();
    let parallel =
        |index| close(alpha.at(index), a * size(index)) && close(beta.at(index), b * size(index));
    let varies = [0, 1, 2].map(|slot| alpha.varies()[slot] || beta.varies()[slot]);
    if varies != [false; 3] && !block.indices().all(parallel) {
        return Ok((End::VARYING, Enforcement::Collocated(Vec::new())));
    }
    let basis = &space.axes[face.axis()];
    let end = End::fixed(a, b * face.outward() / basis.width_at(basis.end_index(face.side())));
    Ok((end, Enforcement::Eliminated(Samples::from_fn(&block, varies, size)?)))
}

/// Lists the rows of the collocated faces. Where two faces meet, the row goes to the one whose
/// condition is closer to Dirichlet.
fn collocate(problem: &Problem, space: &Space, faces: &mut [Enforcement]) -> Result<(), Error> {
    let mut rows = Vec::new();
    for face in problem.mesh.faces() {
        if let Enforcement::Collocated(_) = faces[face.index()] {
            let block = space.layer(&space.active(), face);
            let [alpha, beta] = coefficients((problem, space), face, &block, &space.grid(&block))?;
            let row = |index| FaceRow { index, alpha: alpha.at(index), beta: beta.at(index) };
            rows.extend(block.indices().map(|index| (face, row(index))));
        }
    }
    let softness = |row: &FaceRow| (row.beta / row.alpha).abs();
    rows.sort_by(|(_, a), (_, b)| a.index.cmp(&b.index).then(softness(a).total_cmp(&softness(b))));
    rows.dedup_by_key(|(_, row)| row.index);
    for (face, row) in rows {
        if let Enforcement::Collocated(rows) = &mut faces[face.index()] {
            rows.push(row);
        }
    }
    Ok(())
}

/// The equations on all collocated faces.
pub(super) fn rows(faces: &[Enforcement]) -> impl Iterator<Item = (Face, FaceRow)> {
    Face::ALL.into_iter().zip(faces).flat_map(|(face, enforcement)| {
        let rows = match enforcement {
            Enforcement::Eliminated(_) | Enforcement::Joined => &[][..],
            Enforcement::Collocated(rows) => rows,
        };
        rows.iter().map(move |&row| (face, row))
    })
}
