//! The solution as a function, on each rank's slab.

use zakros_collocation::{Derivative, Field, Solution};
use zakros_linalg_core::kernels::memory;
use zakros_linalg_core::{Error, Real, Vector};

use super::{Slabs, agree};
use crate::{DistributedVector, Layout, Transferable, World};

/// The solution as a function. Each rank knows it on its own slab, and as far as the nearest line
/// of each neighbour.
pub struct SlabSolution<T> {
    world: World,
    own: Option<Known<T>>,
}

struct Known<T> {
    /// On the wider mesh.
    solution: Solution<T>,
    /// The nodes that this rank owns.
    grid: Vec<Vec<f64>>,
    /// The range of `x` in which `solution` equals that of the whole problem.
    span: [f64; 2],
}

impl<T: Real + Transferable> Slabs<T> {
    /// The function that the unknowns `x` and the problem's boundary data stand for.
    pub fn solution(&self, x: &DistributedVector<T>) -> Result<SlabSolution<T>, Error> {
        self.layout.check("the vector of unknowns", x)?;
        let (halo, _) = &mut *self.halo.borrow_mut();
        halo.fetch(&x.own, || ());
        let own = self.own.as_ref().map(|slab| {
            let ([before, after], nodes) = (slab.neighbours(), self.problem.mesh().nodes(0));
            let span = [nodes[before.start], nodes[after.start.min(nodes.len() - 1)]];
            let (mut wider, (low, high)) = (
                memory::zeros(slab.operator.parts().unknowns().count())?,
                halo.values.split_at(slab.block(before.clone()).count()),
            );
            for (lines, values) in [(before, low), (slab.lines.clone(), &x.own), (after, high)] {
                wider[slab.places(lines)].copy_from_slice(values);
            }
            let mut grid: Vec<Vec<f64>> =
                self.problem.mesh().grid().into_iter().map(<[f64]>::to_vec).collect();
            grid[0] = nodes[slab.lines.clone()].to_vec();
            Ok(Known { solution: slab.operator.solution(slab.problem.data(), wider)?, grid, span })
        });
        Ok(SlabSolution {
            world: self.layout.world().clone(),
            own: agree(self.layout.world(), own.transpose())?,
        })
    }
}

impl<T: Real + Transferable> SlabSolution<T> {
    /// `u` or a derivative at a point, if this rank knows it there. It sends no message.
    pub fn derivative(&self, derivative: Derivative, point: &[f64]) -> Option<T> {
        let Known { solution, span: [low, high], .. } = self.own.as_ref()?;
        // At the upper end of the span, a second derivative would come from the next element, which
        // this rank does not know. So that end counts only if the mesh ends there.
        let is_last = Some(high) == solution.mesh().nodes(0).last();
        let x = point.first().filter(|&x| low <= x && (x < high || is_last));
        x.and_then(|_| solution.derivative(derivative, point).ok())
    }

    /// `u` at every node, with the last axis running fastest. Each rank holds its own lines.
    pub fn nodal_values(&self) -> Result<DistributedVector<T>, Error> {
        let own = self.own.as_ref().map_or(Ok(Vec::new()), |Known { solution, grid, .. }| {
            solution.on_grid(Derivative::U, &slices(grid))
        });
        let own = agree(&self.world, own)?;
        Layout::from_own_len(&self.world, own.len()).vector(own)
    }

    /// The largest `|u - exact|` at a node of any rank, or NaN if `exact` is NaN at one.
    pub fn max_nodal_error(&self, exact: &dyn Field) -> Result<f64, Error> {
        let values = self.nodal_values()?;
        let mut errors: Vec<f64> = self.world.agree(memory::zeros(values.own.len()))?;
        self.own.iter().for_each(|Known { grid, .. }| exact.fill(&slices(grid), &mut errors));
        errors.iter_mut().zip(&values.own).for_each(|(error, u)| *error -= u.as_f64());
        Ok(self.world.max(errors.max_norm()))
    }
}

fn slices(grid: &[Vec<f64>]) -> Vec<&[f64]> {
    grid.iter().map(Vec::as_slice).collect()
}
