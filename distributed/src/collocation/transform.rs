//! The direct solver for separable problems, with one transposition each way.

use zakros_collocation::CollocationOperator;
use zakros_collocation::backend::AlongX;
use zakros_linalg_core::kernels::memory;
use zakros_linalg_core::{Error, Preconditioner, Real};

use super::slabs::cut;
use super::{Slabs, agree};
use crate::world::fits_one_exchange;
use crate::{DistributedVector, Layout, Transferable};

/// The inverse of a separable operator in 2 or 3 dimensions, to run under Richardson's iteration.
///
/// Each rank transforms its own planes along y and z. The ranks then trade planes for whole lines
/// along x, solve one band system for each mode, and trade back.
pub struct SlabTransform<'s, T> {
    slabs: &'s Slabs<T>,
    stages: AlongX<T>,
    /// How the modes of one plane are shared out.
    modes: Layout,
    /// The number of entries sent to each rank, and the number received from each.
    lengths: [Vec<usize>; 2],
    /// The rank's planes, reordered by the rank that each entry goes to, and the lines along x that
    /// it solves.
    buffers: [Vec<T>; 2],
}

impl<T: Real + Transferable> Slabs<T> {
    /// The direct solver. Fails unless the problem is separable, with no strong convection along y
    /// or z.
    pub fn transform(&self) -> Result<SlabTransform<'_, T>, Error> {
        let (world, mesh) = (self.layout.world(), self.problem.mesh());
        if mesh.dimension() < 2 {
            return Err(Error::Unsupported("a 1-D problem has nothing to transform on slabs"));
        }
        // A separable problem is determined by two thin meshes through its first corner.
        let stages = || {
            self.own.iter().try_for_each(|slab| AlongX::check(&slab.operator))?;
            let thin = |nodes: &[_]| CollocationOperator::new(&cut(&self.problem, nodes)?);
            AlongX::new(
                &thin(&[0..mesh.nodes(0).len(), 0..2, 0..2])?,
                &thin(std::slice::from_ref(&(0..2)))?,
            )
        };
        let stages = agree(world, stages())?;

        let (plane, own) = (self.layout.total() / (2 * mesh.elements(0)), self.layout.own().len());
        let modes = Layout::even(world, plane);
        let sent = modes.ranges().map(|modes| own / plane * modes.len()).collect();
        let received: Vec<usize> =
            self.layout.ranges().map(|planes| planes.len() / plane * modes.own().len()).collect();
        let buffer =
            |len: usize| world.agree(fits_one_exchange::<T>(len).and_then(|()| memory::zeros(len)));
        let buffers = [buffer(own)?, buffer(received.iter().sum())?];
        Ok(SlabTransform { slabs: self, stages, modes, lengths: [sent, received], buffers })
    }
}

impl<T: Real + Transferable> Preconditioner<DistributedVector<T>> for SlabTransform<'_, T> {
    fn apply(
        &mut self,
        r: &DistributedVector<T>,
        z: &mut DistributedVector<T>,
    ) -> Result<(), Error> {
        let Self { slabs, stages, modes, lengths: [sent, received], buffers: [sorted, lines] } =
            self;
        slabs.layout.check("the input vector", r)?;
        slabs.layout.check("the output vector", z)?;
        let (planes, plane) = (z.own.len() / modes.total(), modes.total());
        let runs = || {
            modes.ranges().flat_map(|modes| {
                (0..planes).map(move |k| k * plane + modes.start..k * plane + modes.end)
            })
        };

        z.own.copy_from_slice(&r.own);
        if let Some(slab) = &slabs.own {
            slab.operator.parts().remove_row_scales(&slab.block(slab.lines.clone()), &mut z.own)?;
        }
        stages.forward(&mut z.own)?;
        sorted.clear();
        runs().for_each(|run| sorted.extend_from_slice(&z.own[run]));
        modes.world().deal_into((sorted, sent), (lines, received));
        stages.solve(lines, modes.own())?;
        modes.world().deal_into((lines, received), (sorted, sent));
        runs().fold(0, |start, run| {
            z.own[run.clone()].copy_from_slice(&sorted[start..][..run.len()]);
            start + run.len()
        });
        stages.backward(&mut z.own)
    }

    fn size(&self) -> Option<usize> {
        Some(self.slabs.layout.total())
    }
}
