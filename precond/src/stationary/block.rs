//! Relaxing one block of unknowns at a time.

use std::sync::Arc;

use zakros_linalg_core::{Csr, Error, Preconditioner, Scalar, Vector};

use super::relaxer::{Pass, Splitting, Start};
use super::scheme::Scheme;
use crate::Partition;
use crate::domain::LocalSolvers;
use crate::kernels::Direction;
use zakros_linalg_core::sparse::{Graph, Lists};

#[derive(Clone)]
pub(super) struct BlockSplitting<T, P> {
    a: Csr<T>,
    adjoint: Option<Csr<T>>,
    options: Scheme,
    /// The blocks, level by level.
    blocks: LocalSolvers<T, P>,
    /// The blocks of each level. No block reads another of its level, so they are relaxed in
    /// parallel.
    levels: Arc<Lists>,
}

impl<T: Scalar, P: Preconditioner<[T]> + Send> BlockSplitting<T, P> {
    pub fn new(
        a: &Csr<T>,
        options: Scheme,
        partition: &Partition,
        solver: impl Fn(&Csr<T>) -> Result<P, Error> + Sync,
    ) -> Result<Self, Error> {
        let blocks = partition.occupied(a.nrows())?;
        let levels = match (options.gamma() == 0.0, options.multicolour) {
            (true, _) => Lists::by_label(&vec![0; blocks.len()]),
            (false, true) => coupling(a, &blocks)?.colours(),
            (false, false) => coupling(a, &blocks)?.levels(),
        }?;
        let blocks = LocalSolvers::new(a, blocks.select(levels.indices())?, solver)?;
        Ok(Self { a: a.clone(), adjoint: None, options, blocks, levels: Arc::new(levels) })
    }
}

/// The graph that joins two blocks if an entry does.
fn coupling<T: Scalar>(a: &Csr<T>, blocks: &Lists) -> Result<Graph, Error> {
    let block_of = blocks.labels();
    Graph::from_edges(blocks.len(), || a.triplets().map(|(i, j, _)| (block_of[i], block_of[j])))
}

impl<T: Scalar, P: Preconditioner<[T]> + Send> Splitting<T> for BlockSplitting<T, P> {
    fn pass(&mut self, pass: Pass, start: Start, b: &[T], x: &mut [T]) -> Result<(), Error> {
        let a = match (pass.adjoint, &mut self.adjoint) {
            (false, _) => &self.a,
            (true, Some(kept)) => kept,
            (true, empty) => empty.insert(self.a.adjoint()?),
        };
        if start == Start::Zero {
            x.set_zero();
        }
        let (omega, gamma) = (self.options.omega, self.options.gamma());
        let [omega, coupled] = [omega, gamma / omega].map(T::Real::of);
        let count = self.levels.len();
        for turn in 0..count {
            let level = if pass.direction == Direction::Forward { turn } else { count - 1 - turn };
            let which = self.levels.span(level..level + 1);
            let is_zero = start == Start::Zero && turn == 0;
            let product = |i: usize| a.row_entries(i).map(|(j, value)| value * x[j]).sum::<T>();
            self.blocks.solve_for(which.clone(), pass.adjoint, |_, i| {
                if is_zero { b[i] } else { b[i] - product(i).times(coupled) }
            })?;
            self.blocks.solved_in(which).for_each(|(i, step)| x[i] += step.times(omega));
        }
        Ok(())
    }

    fn stored(&self) -> Option<usize> {
        self.blocks.stored_entries()
    }
}
