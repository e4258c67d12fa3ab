//! Loops over the rows of an array on a grid, on all threads and under SIMD.

use std::mem::MaybeUninit;

use zakros_linalg_core::kernels::{memory, parallel, simd, tasks};
use zakros_linalg_core::{Error, Scalar};

/// Calls `fill(slab, row, part)` on each row of `data`.
#[inline(always)]
pub(crate) fn for_each_row<S: Send>(
    [_, rows, lanes]: [usize; 3],
    data: &mut [S],
    fill: impl Fn(usize, usize, &mut [S]) + Sync,
) {
    let row = |number: usize, part: &mut [S]| {
        simd(
            #[inline(always)]
            || fill(number / rows, number % rows, part),
        );
    };
    let least = if parallel::is_worth_threads(data.len()) { 8192 / lanes + 1 } else { usize::MAX };
    tasks::chunks(data, lanes, least, row);
}

/// A new array, each of whose rows `fill(slab, row, part)` gets as zeros. It takes the memory of
/// `spare` if that has room, which saves the first touch of a new block.
///
/// A row is zeroed just before it is filled, so the array passes through the cache only once.
#[inline(always)]
#[allow(unsafe_code)]
pub(super) fn tabulate_rows<S: Scalar>(
    extent: [usize; 3],
    spare: Vec<S>,
    fill: impl Fn(usize, usize, &mut [S]) + Sync,
) -> Result<Vec<S>, Error> {
    let len = extent.iter().product();
    let mut data = emptied(spare, len)?;
    for_each_row(
        extent,
        &mut data.spare_capacity_mut()[..len],
        #[inline(always)]
        |k, j, row| {
            row.fill(MaybeUninit::new(S::zero()));
            // SAFETY: every entry has just been written, and `MaybeUninit<S>` is laid out as `S` is.
            fill(k, j, unsafe { &mut *(std::ptr::from_mut(row) as *mut [S]) });
        },
    );
    // SAFETY: the rows cover the first `len` places, and each has been written.
    unsafe { data.set_len(len) };
    Ok(data)
}

/// An empty vector with room for `len` entries.
fn emptied<S>(mut spare: Vec<S>, len: usize) -> Result<Vec<S>, Error> {
    if spare.capacity() < len {
        drop(spare);
        return memory::with_capacity(len);
    }
    // Room that was never touched takes no memory yet, so it is checked as a new block would be.
    memory::require((len.saturating_sub(spare.len()) * size_of::<S>()) as u64)?;
    spare.clear();
    Ok(spare)
}
