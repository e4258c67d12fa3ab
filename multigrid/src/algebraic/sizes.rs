//! Lengths that set-up derives from the size of a matrix.

use zakros_linalg_core::kernels::parallel;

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
