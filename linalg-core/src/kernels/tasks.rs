//! Independent pieces of work, shared among the threads of the current rayon pool.
//!
//! Each use of a rayon iterator compiles its own copy of the scheduler, for every scalar type.
//! These functions pass their work on as trait objects, so that all of them share one copy.
//!
//! They share out whatever they are given. Ask
//! [`is_worth_threads`](super::parallel::is_worth_threads) first if the work may be small.

use std::sync::Once;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// The least work, in vector entries, that repays handing half of it to another thread.
pub(super) const THREAD_THRESHOLD: usize = 1 << 16;

/// A loop is cut into about this many batches for each thread, so that a thread that finishes early
/// finds more to do.
const BATCHES_PER_THREAD: usize = 8;

/// What [`set_default_threads`] was given, or 0.
static DEFAULT_THREADS: AtomicUsize = AtomicUsize::new(0);

/// Sets the threads for work that is started outside any pool, for a process that shares its cores.
///
/// With 1, that work runs on the calling thread and starts no other. With more, they are the size of
/// rayon's global pool, unless the program has built that before the first such work.
pub fn set_default_threads(threads: usize) {
    DEFAULT_THREADS.store(threads, Relaxed);
}

/// Whether work may be handed to a pool. If so, the global one is first given its default size.
fn has_pool() -> bool {
    static SIZED: Once = Once::new();
    let threads = DEFAULT_THREADS.load(Relaxed);
    if threads == 0 || rayon::current_thread_index().is_some() {
        return true;
    } else if threads > 1 {
        SIZED.call_once(|| _ = rayon::ThreadPoolBuilder::new().num_threads(threads).build_global());
    }
    threads > 1
}

/// The number of threads in the current pool.
pub fn threads() -> usize {
    if has_pool() { rayon::current_num_threads() } else { 1 }
}

/// Runs both closures, on two threads if one is idle.
#[inline]
pub fn join<A: Send, B: Send>(
    first: impl FnOnce() -> A + Send,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    let (mut first, mut second, mut a, mut b) = (Some(first), Some(second), None, None);
    join_objects(&mut || a = first.take().map(|f| f()), &mut || b = second.take().map(|f| f()));
    a.zip(b).expect("a join runs both of its closures")
}

#[inline(never)]
fn join_objects(first: &mut (dyn FnMut() + Send), second: &mut (dyn FnMut() + Send)) {
    if has_pool() {
        rayon::join(first, second);
    } else {
        first();
        second();
    }
}

/// Runs `work` on a thread of the pool. A parallel loop that starts there need not wake a thread
/// and wait for it, which matters when `work` has many short ones.
#[inline]
pub fn in_pool<R: Send>(work: impl FnOnce() -> R + Send) -> R {
    let (mut work, mut result) = (Some(work), None);
    object_in_pool(&mut || result = work.take().map(|work| work()));
    result.expect("a scope runs its closure")
}

/// [`in_pool`] if the work touches enough `entries` to be worth threads, and else a plain call.
#[inline]
pub fn in_pool_if_large<R: Send>(entries: usize, work: impl FnOnce() -> R + Send) -> R {
    let (mut work, mut result) = (Some(work), None);
    let work: &mut (dyn FnMut() + Send) = &mut || result = work.take().map(|work| work());
    if entries >= THREAD_THRESHOLD {
        object_in_pool(work)
    } else {
        work()
    }
    result.expect("the closure has run")
}

#[inline(never)]
fn object_in_pool(work: &mut (dyn FnMut() + Send)) {
    if has_pool() { rayon::scope(|_| work()) } else { work() }
}

/// Calls `task(k)` for every `k` in `0..count`.
#[inline]
pub fn for_each(count: usize, task: impl Fn(usize) + Sync) {
    chunks(&mut vec![(); count], 1, 1, |k, _| task(k));
}

/// `task(item)` for each of `items`, in their order.
pub fn map<I: Send, R: Send>(
    items: impl IntoIterator<Item = I>,
    task: impl Fn(I) -> R + Sync,
) -> Vec<R> {
    let mut slots = Vec::new();
    for item in items {
        slots.push((Some(item), None));
    }
    chunks(&mut slots, 1, 1, |_, slot| slot[0].1 = slot[0].0.take().map(&task));
    let mut results = Vec::with_capacity(slots.len());
    for (_, result) in slots {
        results.push(result.expect("every slot has had its turn"));
    }
    results
}

/// Cuts `items` into chunks of `len`, and calls `task(k, chunk)` on chunk number `k`.
///
/// The last chunk may be shorter. A thread takes at least `least` chunks at a time.
#[inline]
pub fn chunks<T: Send>(
    items: &mut [T],
    len: usize,
    least: usize,
    task: impl Fn(usize, &mut [T]) + Sync,
) {
    batches(items, len, least, |first, batch| {
        for (k, chunk) in batch.chunks_mut(len.max(1)).enumerate() {
            task(first + k, chunk);
        }
    });
}

/// As [`chunks`], but `task(first, batch)` gets all the chunks that a thread takes at once, and the
/// number of the first. It can then set up its scratch space once for all of them.
///
/// Where the batches end depends on the number of threads, so no result should depend on it.
#[inline]
pub fn batches<T: Send>(
    items: &mut [T],
    len: usize,
    least: usize,
    task: impl Fn(usize, &mut [T]) + Sync,
) {
    if !items.is_empty() {
        let len = len.max(1);
        halve(items, len, 0, least_batch(items.len().div_ceil(len), least), &task);
    }
}

fn least_batch(count: usize, least: usize) -> usize {
    // Asking for the number of threads would start the pool, which small work should not do.
    if count / 2 < least.max(1) || threads() == 1 {
        return count;
    }
    (count / (BATCHES_PER_THREAD * threads())).max(least).max(1)
}

#[inline(never)]
fn halve<T: Send>(
    items: &mut [T],
    len: usize,
    first: usize,
    least: usize,
    task: &(dyn Fn(usize, &mut [T]) + Sync),
) {
    let half = items.len().div_ceil(len) / 2;
    if half < least {
        return task(first, items);
    }
    let (low, high) = items.split_at_mut(half * len);
    join_objects(&mut || halve(low, len, first, least, task), &mut || {
        halve(high, len, first + half, least, task)
    });
}
