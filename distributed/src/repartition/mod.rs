//! Dividing a matrix anew, when its own order scatters neighbouring unknowns over the ranks.

mod search;
mod step;

use zakros_linalg_core::{Error, Operator};

use self::step::Step;
use crate::agreement::with_global_row;
use crate::csr::NullSpace;
use crate::nodes::check_block_size;
use crate::{DistributedCsr, DistributedVector, Layout, Transferable};

/// A better division is looked for if more than this share of the entries lies between ranks.
const POOR: f64 = 0.05;

/// A new numbering and division of the unknowns of a square matrix.
///
/// The new order is breadth-first, and is cut into equal ranges. So each rank gets a slab of a mesh.
pub struct Repartition {
    steps: Vec<Step>,
    has_new_order: bool,
}

impl Repartition {
    /// A better division of `a` and the matrix in it, with any null space. The `block_size` unknowns of
    /// each node stay together, and in their order.
    ///
    /// The order changes only if that at least halves the entries between ranks. If it does not, and each
    /// rank already holds whole nodes, the matrix is `a` itself and the repartition [is empty](Self::is_empty).
    pub fn new<T: Transferable>(
        a: &DistributedCsr<T>,
        block_size: usize,
    ) -> Result<(Self, DistributedCsr<T>), Error> {
        let (n, world) =
            (Error::check_square("a repartition", a.nrows(), a.ncols())?, a.row_layout().world());
        check_block_size(block_size, n)?;
        let (mut this, mut a) = (Self { steps: Vec::new(), has_new_order: false }, a.clone());
        let old = a.row_layout().clone();
        if old.ranges().any(|range| !range.start.is_multiple_of(block_size)) {
            let [start, end] =
                [old.own().start, old.own().end].map(|i| i.next_multiple_of(block_size));
            let step = Step::new(
                &old,
                Layout::from_own_len(world, end - start),
                old.own().map(|i| i as u32).collect(),
            );
            let ghost_names = step.ghost_names(&a);
            a = this.take(step, &a, &ghost_names)?;
        }
        let mut counts =
            [a.own_entries() - a.block().nnz(), a.own_entries()].map(|count| count as f64);
        world.sum(&mut counts);
        if counts[0] > POOR * counts[1] && !a.is_settled() {
            let nodes = Layout::even(world, n / block_size).own().len();
            let names = search::breadth_first(&a, block_size);
            let step =
                Step::new(a.row_layout(), Layout::from_own_len(world, nodes * block_size), names);
            let ghost_names = step.ghost_names(&a);
            if 2.0 * world.total(step.crossing(&a, &ghost_names) as f64) <= counts[0] {
                (a, this.has_new_order) = (this.take(step, &a, &ghost_names)?, true);
            }
            a.settle();
        }
        Ok((this, a))
    }

    fn take<T: Transferable>(
        &mut self,
        step: Step,
        a: &DistributedCsr<T>,
        ghost_names: &[u32],
    ) -> Result<DistributedCsr<T>, Error> {
        let moved = |old: &NullSpace<T>| {
            let (mut marks, mut new) = (step.old.zeros::<T>()?, step.new.zeros()?);
            old.anchors.iter().for_each(|&i| marks.own[i] = T::one());
            step.forwards(&marks, &mut new);
            let anchors = (0..new.own.len()).filter(|&i| !new.own[i].is_zero()).collect();
            Ok::<_, Error>(NullSpace {
                right: step.tall(&old.right)?,
                left: step.tall(&old.left)?,
                anchors,
            })
        };
        let new = step.square(a, ghost_names)?.carrying(a.carried().map(moved).transpose()?);
        self.steps.push(step);
        Ok(new)
    }

    /// Whether nothing is moved.
    pub fn is_empty(&self) -> bool {
        self.steps.is_empty()
    }

    /// Whether the unknowns have new numbers, and not only new ranks.
    pub fn has_new_order(&self) -> bool {
        self.has_new_order
    }

    /// A vector of the old division, in the new one.
    pub fn bring_in<T: Transferable>(
        &self,
        old: &DistributedVector<T>,
    ) -> Result<DistributedVector<T>, Error> {
        let mut moved = None;
        for step in &self.steps {
            let (old, mut new) = (moved.as_ref().unwrap_or(old), step.new.zeros()?);
            step.old.check("a vector to repartition", old)?;
            step.forwards(old, &mut new);
            moved = Some(new);
        }
        Ok(moved.unwrap_or_else(|| old.clone()))
    }

    /// A vector of the new division, in the old one.
    pub fn take_out<T: Transferable>(
        &self,
        new: &DistributedVector<T>,
    ) -> Result<DistributedVector<T>, Error> {
        let mut moved = None;
        for step in self.steps.iter().rev() {
            let (new, mut old) = (moved.as_ref().unwrap_or(new), step.old.zeros()?);
            step.new.check("a repartitioned vector", new)?;
            step.backwards(new, &mut old);
            moved = Some(old);
        }
        Ok(moved.unwrap_or_else(|| new.clone()))
    }

    /// The old number of the row with this new one. All ranks must ask for the same row.
    pub fn old_row(&self, new: usize) -> usize {
        self.steps.iter().rev().fold(new, |row, step| step.old_number(row))
    }

    /// An error about the new matrix, which all ranks have, as one about the old.
    pub(crate) fn restate(&self, error: Error) -> Error {
        with_global_row(error, |row| self.old_row(row))
    }
}
