//! A problem with a known answer, which shows whether a part of the region is cut off.
//!
//! A flow away from a part, or a conductivity that fades round it, leaves it tied to the boundary by
//! only `exp(-integral of |b| / a)`, where the equation is `a u'' + b u' = f`. Rounding and the residual
//! then decide its level. They do so alike on every mesh, so comparing two meshes shows nothing.

use std::sync::Arc;

use zakros_linalg_core::Vector;

use super::survey::lattice;
use crate::problem::{block_of, sampled};
use crate::{Derivative, Equation, Error, Face, Field, Problem};

/// Below this integral, errors are amplified too little to be worth another solve.
const LEAST_DRIFT: f64 = 10.0;
/// The most points at which it is sampled along an axis.
const MOST_SAMPLES: usize = 1024;

/// The data with which a problem's solution is `u = 1`.
pub struct Probe {
    source: Arc<dyn Field>,
    faces: [Arc<dyn Field>; 6],
    equation: Equation,
}

impl Probe {
    /// Whether the first derivatives in these boxes together are strong enough to cut a part off.
    pub fn is_needed<'p>(boxes: impl IntoIterator<Item = &'p Problem>) -> bool {
        boxes.into_iter().map(drift).sum::<f64>() > LEAST_DRIFT
    }

    /// The relative residual to solve it to, given the one that the real solve has `reached` and the
    /// `precision` of its numbers.
    pub fn rtol(reached: f64, precision: f64) -> f64 {
        reached.min(1e-8).max(100.0 * precision)
    }

    /// The data for this problem.
    pub fn of(problem: &Problem) -> Result<Self, Error> {
        let reaction = problem.equation.terms_on(&problem.mesh)?.remove(&Derivative::U);
        let faces = problem.conditions.each_ref().map(|condition| {
            condition.as_ref().map_or(Arc::new(1.0) as _, |[alpha, _]| alpha.clone())
        });
        let source = reaction.unwrap_or_else(|| Arc::new(0.0));
        Ok(Self { source, faces, equation: problem.equation.clone() })
    }

    /// The right side of the equation.
    pub fn source(&self) -> Arc<dyn Field> {
        self.source.clone()
    }

    /// The right side of the condition on a face.
    pub fn boundary(&self, face: Face) -> Arc<dyn Field> {
        self.faces[face.index()].clone()
    }

    /// The known flux along `axis` that cancels the flux of `u = 1`, which may jump between boxes.
    pub fn known_flux(&self, axis: usize) -> Option<Arc<dyn Field>> {
        let carried = self.equation.flux(axis).find(|(term, _)| *term == Derivative::U)?;
        Some(Arc::new(Negated(carried.1.clone())))
    }
}

struct Negated(Arc<dyn Field>);

impl Field for Negated {
    fn fill(&self, grid: &[&[f64]], out: &mut [f64]) {
        self.0.fill(grid, out);
        out.scale(-1.0);
    }
}

/// The integral of `|b| / a` along the line on which it is largest, summed over the axes.
fn drift(problem: &Problem) -> f64 {
    let (mesh, terms) =
        (&problem.mesh, problem.equation.terms_on(&problem.mesh).unwrap_or_default());
    let along = |axis: usize| {
        let term = |axes: &[usize]| terms.get(&Derivative::along(axes)?);
        let (b, a) = (term(&[axis])?, term(&[axis, axis])?);
        let (nodes, mut grid) = (mesh.nodes(axis), lattice(mesh, None));
        let step = mesh.elements(axis).div_ceil(MOST_SAMPLES);
        let ends =
            |element: usize| [element, mesh.elements(axis).min(element + step)].map(|j| nodes[j]);
        let spans: Vec<[f64; 2]> = (0..mesh.elements(axis)).step_by(step).map(ends).collect();
        grid[axis] = spans.iter().map(|[low, high]| low + 0.47 * (high - low)).collect();
        let (block, mut lines) = (block_of(&grid), vec![0.0; block_of(&grid).count()]);
        for ((mut index, b), a) in
            block.indices().zip(sampled(&**b, &grid)).zip(sampled(&**a, &grid))
        {
            let [low, high] = spans[std::mem::take(&mut index[axis])];
            lines[block.offset(index)] += (b / a).abs() * (high - low);
        }
        Some(lines.into_iter().fold(0.0, f64::max))
    };
    (0..mesh.dimension()).filter_map(along).sum()
}
