//! The threaded sparse kernels of set-up. No result depends on the number of threads.

mod accumulator;
mod builder;
mod lists;
mod product;
mod transpose;

pub(super) use accumulator::Accumulator;
pub(super) use builder::Row;
pub(super) use lists::{Graph, Lists};
pub(super) use product::Galerkin;
pub(super) use transpose::adjoint;

use rayon::prelude::*;
use zakros_linalg_core::Error;
use zakros_linalg_core::kernels::{self, memory, parallel};

/// Asks for `items[index]` to be brought into the cache. The index may be out of bounds.
#[inline(always)]
pub(super) fn prefetch<X>(items: &[X], index: usize) {
    kernels::prefetch(items.as_ptr().wrapping_add(index), 0);
}

/// `entry(i)` for `i` in `0..len`. `cost` is the work of one, in vector entries.
pub(super) fn tabulate<V: Copy + Send + Sync>(
    len: usize,
    cost: usize,
    entry: impl Fn(usize) -> V + Sync,
) -> Result<Vec<V>, Error> {
    let mut table = memory::with_capacity(len)?;
    let least = (parallel::THREAD_THRESHOLD / 4 / cost.max(1)).max(1);
    table.par_extend((0..len).into_par_iter().with_min_len(least).map(&entry));
    Ok(table)
}

/// The length of the blocks of rows that threads work through in order, each on its own.
///
/// It depends on the matrix alone. There are two blocks as soon as `entries` repay a second
/// thread, and then as few as `longest` allows, since each seam costs some convergence.
pub(super) fn block_length(rows: usize, entries: usize, longest: usize) -> usize {
    let least = if entries < parallel::THREAD_THRESHOLD { 1 } else { 2 };
    let by_entries = entries / (16 * longest);
    rows.div_ceil(rows.div_ceil(longest).max(by_entries).max(least).next_power_of_two()).max(1)
}

/// The length past which a row is a hub: one that would make its neighbours' rows dense.
pub(super) fn hub_length(rows: usize, entries: usize) -> usize {
    64 + 8 * entries / rows.max(1)
}
