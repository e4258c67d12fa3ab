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

#[inline(always)]
fn reduce_in_parts<T: Send, R: Send>(
    out: &mut [T],
    (leaf_len, cost): (usize, usize),
    chunk: impl Fn(usize, &mut [T]) -> R + Sync,
    add: impl Fn(R, R) -> R + Sync,
) -> R {
    let leaf = |start: usize, part: &mut [T]| {
        simd(
            #[inline(always)]
            || chunk(start, part),
        )
    };
    if out.len() <= leaf_len {
        return leaf(0, out);
    }
    Tree { leaf: &leaf, add: &add, leaf_len, cost }.run(0, out)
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
struct Tree<'a, T, R> {
    leaf: &'a (dyn Fn(usize, &mut [T]) -> R + Sync),
    add: &'a (dyn Fn(R, R) -> R + Sync),
    leaf_len: usize,
    cost: usize,
}

impl<T: Send, R: Send> Tree<'_, T, R> {
    #[inline(never)]
    fn run(&self, start: usize, out: &mut [T]) -> R {
        if out.len() <= self.leaf_len {
            return (self.leaf)(start, out);
        }
        let threaded = is_worth_threads(out.len().saturating_mul(self.cost));
        let middle = out.len().div_ceil(self.leaf_len) / 2 * self.leaf_len;
        let (low, high) = out.split_at_mut(middle);
        let (low, high) = if threaded {
            tasks::join(|| self.run(start, low), || self.run(start + middle, high))
        } else {
            (self.run(start, low), self.run(start + middle, high))
        };
        (self.add)(low, high)
    }
}

/// Whether `work` vector entries are worth sharing, and there is a thread to share them with.
#[inline]
pub fn is_worth_threads(work: usize) -> bool {
    work >= THREAD_THRESHOLD && tasks::threads() > 1
}
