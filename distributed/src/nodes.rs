//! The nodes of a system such as elasticity, when its unknowns are divided among ranks.

use zakros_linalg_core::{Error, Operator, sparse};

use crate::{DistributedCsr, DistributedVector, Layout, Transferable};

impl<T: Transferable> DistributedCsr<T> {
    /// The [block size](zakros_multigrid::block_size) that the rank with the most rows finds in them.
    pub fn block_size(&self) -> Result<usize, Error> {
        let (layout, block) = (self.row_layout(), self.block());
        let longest = layout.ranges().max_by_key(|range| range.len()).unwrap_or_default();
        // A node begins at each multiple of this, whichever size from 2 to 8 it has.
        let sizes = (2..=8).filter(|&size| self.nrows().is_multiple_of(size));
        let period = sizes.fold(1, |period, size| {
            (1..=size)
                .map(|k| k * period)
                .find(|both: &usize| both.is_multiple_of(size))
                .unwrap_or(1)
        });
        let mut found = Ok(1);
        if longest == layout.own() && self.nrows() == self.ncols() {
            let whole = longest.start.next_multiple_of(period)..longest.end / period * period;
            let rows = Vec::from_iter(whole.map(|i| (i - longest.start) as u32));
            found =
                sparse::submatrix(block, &rows, &rows).map(|a| zakros_multigrid::block_size(&a));
        }
        let size = layout.world().max(layout.world().agree(found)? as f64) as usize;
        // One part of a matrix may have nodes although the whole has none.
        Ok(if self.nrows().is_multiple_of(size) { size } else { 1 })
    }
}

impl Layout {
    /// The [rigid-body modes](zakros_multigrid::rigid_body_modes) of a mesh with `block_size` unknowns
    /// a node. `places` has `dimension` coordinates for each of this rank's unknowns.
    pub fn rigid_body_modes<T: Transferable>(
        &self,
        places: &[f64],
        dimension: usize,
        block_size: usize,
    ) -> Result<Vec<DistributedVector<T>>, Error> {
        let (world, own) = (self.world(), self.own());
        let checked = || {
            if !(1..=3).contains(&dimension) {
                return Err(Error::Invalid(format!(
                    "a place has 1 to 3 coordinates, not {dimension}"
                )));
            }
            check_block_size(block_size, self.total())?;
            Error::check_size("a rank's list of coordinates", own.len() * dimension, places.len())?;
            match places.iter().position(|x| !x.is_finite()).map(|at| own.start + at / dimension) {
                None => Ok(()),
                row => Err(Error::NonFinite { what: "the list of coordinates", row }),
            }
        };
        world.agree(checked())?;
        // Two more nodes, at the corners of the box round all ranks' places, give every rank the same
        // centre and scale. Copies of a corner also fill up the nodes that this rank holds in part.
        let [low, high] = [-1.0, 1.0].map(|sign| {
            let along = |axis| places.iter().skip(axis).step_by(dimension).map(|x| sign * x);
            Vec::from_iter(
                (0..dimension).map(|axis| sign * world.max(along(axis).fold(f64::MIN, f64::max))),
            )
        });
        let before = block_size + own.start % block_size;
        let after = block_size + own.end.next_multiple_of(block_size) - own.end;
        let all = [&low.repeat(before), places, &high.repeat(after)].concat();
        let modes = zakros_multigrid::rigid_body_modes::<T>(
            &all,
            dimension,
            all.len() / dimension,
            block_size,
        );
        world
            .agree(modes)?
            .iter()
            .map(|mode| self.vector(mode[before..][..own.len()].to_vec()))
            .collect()
    }
}

pub(crate) fn check_block_size(block_size: usize, unknowns: usize) -> Result<(), Error> {
    let most = zakros_multigrid::SmoothedAggregation::MAX_VECTORS;
    if (1..=most).contains(&block_size) && unknowns.is_multiple_of(block_size) {
        return Ok(());
    }
    Err(Error::Invalid(format!(
        "the block size must be from 1 to {most} and divide the {unknowns} unknowns, which {block_size} does not"
    )))
}
