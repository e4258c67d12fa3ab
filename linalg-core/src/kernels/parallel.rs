//! Splits a loop into chunks whose bounds and order of summation ignore the number of threads.

use std::ops::Range;

use super::{simd, tasks};

/// The work in one chunk, in vector entries: a few operands of this length stay in the L1 cache.
pub(super) const CHUNK: usize = 2048;
/// The least work, in vector entries, that repays handing half of it to another thread.
pub const THREAD_THRESHOLD: usize = tasks::THREAD_THRESHOLD;

/// Calls `chunk(start, part)` on consecutive parts of `out` and adds the results in a fixed tree.
///
/// `cost` is the work per item, in units of one entry of a vector update. It sets the length of the
/// parts, and whether threads are worth using. `chunk` runs under [`simd`].
#[inline(always)]
pub fn reduce<T: Send, R: Send>(
    out: &mut [T],
    cost: usize,
    chunk: impl Fn(usize, &mut [T]) -> R + Sync,
    add: impl Fn(R, R) -> R + Sync,
) -> R {
    let cost = cost.max(1);
    reduce_in_parts(out, ((CHUNK / cost).max(1), cost), chunk, add)
}

/// [`reduce`] on parts that are whole rows of `row_len` items.
#[inline(always)]
pub fn reduce_rows<T: Send, R: Send>(
    out: &mut [T],
    row_len: usize,
    chunk: impl Fn(usize, &mut [T]) -> R + Sync,
    add: impl Fn(R, R) -> R + Sync,
) -> R {
    reduce_in_parts(out, (CHUNK.next_multiple_of(row_len.max(1)), 1), chunk, add)
}

/// [`reduce_rows`] on two lists at once, each given with the length of its rows. `chunk(first, a, b)` gets
/// the same rows of both, and the number of the first. Panics if `b` has fewer rows than `a`.
#[inline(always)]
pub fn reduce_row_pairs<A: Send, B: Send, R: Send>(
    (a, a_row): (&mut [A], usize),
    (b, b_row): (&mut [B], usize),
    chunk: impl Fn(usize, &mut [A], &mut [B]) -> R + Sync,
    add: impl Fn(R, R) -> R + Sync,
) -> R {
    let rows = [a_row.max(1), b_row];
    let leaf = |start: usize, a: &mut [A], b: &mut [B]| {
        simd(
            #[inline(always)]
            || chunk(start / rows[0], a, b),
        )
    };
    let (leaf_len, b) = (CHUNK.next_multiple_of(rows[0]), &mut b[..a.len() / rows[0] * b_row]);
    Tree { leaf: &leaf, add: &add, leaf_len, cost: 1, rows }.run(0, a, b)
}

#[inline(always)]
fn reduce_in_parts<T: Send, R: Send>(
    out: &mut [T],
    (leaf_len, cost): (usize, usize),
    chunk: impl Fn(usize, &mut [T]) -> R + Sync,
    add: impl Fn(R, R) -> R + Sync,
) -> R {
    let leaf = |start: usize, part: &mut [T], _: &mut [()]| {
        simd(
            #[inline(always)]
            || chunk(start, part),
        )
    };
    if out.len() <= leaf_len {
        return leaf(0, out, &mut []);
    }
    Tree { leaf: &leaf, add: &add, leaf_len, cost, rows: [1, 0] }.run(0, out, &mut [])
}

/// [`reduce`] with nothing to add.
#[inline(always)]
pub fn for_each<T: Send>(out: &mut [T], cost: usize, chunk: impl Fn(usize, &mut [T]) + Sync) {
    reduce(out, cost, chunk, |(), ()| ());
}

/// [`reduce`] with nothing to write: `chunk` gets consecutive parts of `0..len`.
#[inline(always)]
pub fn sum<R: Send>(
    len: usize,
    cost: usize,
    chunk: impl Fn(Range<usize>) -> R + Sync,
    add: impl Fn(R, R) -> R + Sync,
) -> R {
    reduce(
        &mut vec![(); len],
        cost,
        #[inline(always)]
        |start, part| chunk(start..start + part.len()),
        add,
    )
}

/// The closures are trait objects, so that the recursion is compiled once for many kernels.
struct Tree<'a, T, B, R> {
    leaf: &'a Leaf<'a, T, B, R>,
    add: &'a (dyn Fn(R, R) -> R + Sync),
    leaf_len: usize,
    cost: usize,
    /// The length of a row in the main list, and in the one that is cut beside it.
    rows: [usize; 2],
}

type Leaf<'a, T, B, R> = dyn Fn(usize, &mut [T], &mut [B]) -> R + Sync + 'a;

impl<T: Send, B: Send, R: Send> Tree<'_, T, B, R> {
    #[inline(never)]
    fn run(&self, start: usize, out: &mut [T], beside: &mut [B]) -> R {
        if out.len() <= self.leaf_len {
            return (self.leaf)(start, out, beside);
        }
        let threaded = is_worth_threads(out.len().saturating_mul(self.cost));
        let middle = out.len().div_ceil(self.leaf_len) / 2 * self.leaf_len;
        let (out, beside) =
            (out.split_at_mut(middle), beside.split_at_mut(middle / self.rows[0] * self.rows[1]));
        let mut low = || self.run(start, out.0, beside.0);
        let mut high = || self.run(start + middle, out.1, beside.1);
        let (low, high) = if threaded { tasks::join(low, high) } else { (low(), high()) };
        (self.add)(low, high)
    }
}

/// Whether `work` vector entries are worth sharing, and there is a thread to share them with.
#[inline]
pub fn is_worth_threads(work: usize) -> bool {
    work >= THREAD_THRESHOLD && tasks::threads() > 1
}
