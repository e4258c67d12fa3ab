//! Lengths that set-up derives from the size of a matrix.

use zakros_linalg_core::kernels::parallel;

/// The length of the blocks of rows that threads work through in order, each on its own.
///
/// It depends on the matrix alone, not on the number of threads. There are at least two blocks once
/// there are enough `entries` to repay a second thread. Beyond that, blocks are kept long, up to
/// `longest` rows and about `16 * longest` entries, since each boundary slows convergence.
///
/// Rows that `have_ghosts` are one of several ranks' blocks already, and need no second.
pub(super) fn block_length(
    rows: usize,
    entries: usize,
    longest: usize,
    have_ghosts: bool,
) -> usize {
    let least = if have_ghosts || entries < parallel::THREAD_THRESHOLD { 1 } else { 2 };
    let by_entries = entries / (16 * longest);
    rows.div_ceil(rows.div_ceil(longest).max(by_entries).max(least).next_power_of_two()).max(1)
}

/// A row with more entries than this is a *hub*. Treated like any other, it would make the rows of
/// its neighbours dense.
pub(super) fn hub_length(rows: usize, entries: usize) -> usize {
    64 + 8 * entries / rows.max(1)
}
