//! How a matrix is stored for Gauss-Seidel sweeps.
//!
//! The rows that one thread relaxes in one phase of a sweep are a *part*; `schedule.rs` says which
//! they are. A part is a list of *slices*, each of eight rows that have the same turn. The rows of a
//! slice are stored side by side, so that one loop runs through all eight. That loop's end is the only
//! branch, where a loop for each short row would be mispredicted once a row.
//!
//! Each row is stored as a sum of four terms, `d + before + after + meanwhile`:
//!
//! - `d` is the number that the sweep divides by: the diagonal entry, enlarged if convergence needs it.
//! - `before` holds the entries in columns that a forward sweep relaxes earlier than this row.
//! - `after` holds the entries in columns that it relaxes later.
//! - `meanwhile` holds the entries in columns that are relaxed at the same time, and the rest of the
//!   diagonal, `a_ii - d`. These multiply a copy of `x` from before the sweep, so that no thread reads
//!   a value that another is writing.
//!
//! A *step* is one entry of each of a slice's rows. Rows that are shorter than the longest are padded
//! with zeros in their own column. A slice of fewer than eight rows repeats its last one.

use std::ops::Range;

use zakros_linalg_core::Scalar;

/// The rows in a slice.
pub const HEIGHT: usize = 8;

#[derive(Clone, Copy)]
#[repr(C, align(32))]
pub struct Step<S> {
    pub columns: [u32; HEIGHT],
    pub values: [S; HEIGHT],
}

#[derive(Clone, Copy)]
pub struct Slice<S> {
    pub rows: [u32; HEIGHT],
    /// `1 / d`, or zero if `d` is zero.
    pub inverses: [S; HEIGHT],
    /// Its number of steps in each of the three lists, indexed by `When`.
    pub lengths: [u32; 3],
}

/// The slices of one part, and where their steps lie in the [`Store`].
pub struct Part<S> {
    pub slices: Vec<Slice<S>>,
    /// A range for each of the three lists, in which the slices' steps follow each other.
    pub lists: [Range<usize>; 3],
}

pub struct Store<S> {
    /// The two parts of each block.
    pub blocks: Vec<[Part<S>; 2]>,
    /// All parts share one array, so that it fills huge pages.
    pub steps: Vec<Step<S>>,
    pub rows: usize,
}

/// `1 / value`, or zero if `value` is zero.
#[inline(always)]
pub fn inverse<S: Scalar>(value: S) -> S {
    if value.is_zero() { value } else { S::one().over(value) }
}

impl<S: Scalar> Store<S> {
    /// The matrix as `(row, column, value)` with duplicates, and the divisor of each row.
    pub fn unpacked(&self) -> (Vec<(usize, usize, S)>, Vec<S>) {
        let (mut triplets, mut divisors) = (Vec::new(), vec![S::zero(); self.rows]);
        for part in self.blocks.as_flattened() {
            let mut lists = part.lists.clone().map(|list| &self.steps[list]);
            for Slice { rows, inverses, lengths } in &part.slices {
                let steps = take_front(&mut lists, *lengths);
                for k in (0..HEIGHT).filter(|&k| k == 0 || rows[k] != rows[k - 1]) {
                    let i = rows[k] as usize;
                    divisors[i] = inverse(inverses[k]);
                    triplets.push((i, i, divisors[i]));
                    let entry = |step: &Step<S>| (i, step.columns[k] as usize, step.values[k]);
                    triplets.extend(steps.into_iter().flatten().map(entry));
                }
            }
        }
        (triplets, divisors)
    }
}

/// Removes the first slice's steps from each of a part's lists, and returns them.
#[inline(always)]
pub fn take_front<'a, X>(lists: &mut [&'a [X]; 3], lengths: [u32; 3]) -> [&'a [X]; 3] {
    let mut taken = *lists;
    for k in 0..3 {
        (taken[k], lists[k]) = lists[k].split_at(lengths[k] as usize);
    }
    taken
}

/// Removes the last slice's steps from each of a part's lists, and returns them.
#[inline(always)]
pub fn take_back<'a, X>(lists: &mut [&'a [X]; 3], lengths: [u32; 3]) -> [&'a [X]; 3] {
    let mut taken = *lists;
    for k in 0..3 {
        (lists[k], taken[k]) = lists[k].split_at(lists[k].len() - lengths[k] as usize);
    }
    taken
}
