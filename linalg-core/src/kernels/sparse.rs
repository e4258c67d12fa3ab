//! Products with a compressed sparse matrix, whoever owns its arrays.

use rayon::prelude::*;

use super::parallel::{for_each, is_worth_threads, reduce};
use super::serial;
use crate::Scalar;

/// Scattering threads each look at every lane, so more than this many gain nothing.
const MOST_SCATTER_THREADS: usize = 8;

/// The rows of a CSR matrix, or the columns of a CSC matrix.
pub(crate) trait Lanes: Sync {
    type Scalar: Scalar;
    type Index: Copy;
    /// Whether the positions ascend within each lane.
    const SORTED: bool;

    fn count(&self) -> usize;
    fn stored(&self) -> usize;
    fn lane(&self, i: usize) -> (&[Self::Index], &[Self::Scalar]);
    fn position(index: Self::Index) -> usize;

    /// The work of one lane, in vector entries.
    fn cost(&self) -> usize {
        (1 + self.stored() / self.count().max(1)).div_ceil(2)
    }
}

/// The sum over lane `i` of `entry(value) x[position]`.
#[inline(always)]
fn lane_product<T: Scalar, L: Lanes<Scalar = T>>(
    a: &L,
    i: usize,
    x: &[T],
    entry: impl Fn(T) -> T,
) -> T {
    let (indices, values) = a.lane(i);
    let term = |index: L::Index, value: T| entry(value) * x[L::position(index)];
    // Four partial sums hide the latency of an addition.
    let (index_blocks, index_rest) = indices.as_chunks::<4>();
    let (value_blocks, value_rest) = values.as_chunks::<4>();
    let mut sums = [T::zero(); 4];
    for (indices, values) in index_blocks.iter().zip(value_blocks) {
        for k in 0..4 {
            sums[k] += term(indices[k], values[k]);
        }
    }
    let sum = (sums[0] + sums[2]) + (sums[1] + sums[3]);
    index_rest.iter().zip(value_rest).fold(sum, |sum, (&index, &value)| sum + term(index, value))
}

/// `y[i] = finish(i, lane i times x)`, with `entry` applied to each stored value.
pub(crate) fn gather<T: Scalar, L: Lanes<Scalar = T>>(
    a: &L,
    x: &[T],
    y: &mut [T],
    entry: impl Fn(T) -> T + Copy + Sync,
    finish: impl Fn(usize, T) -> T + Sync,
) {
    for_each(
        y,
        a.cost(),
        #[inline(always)]
        |start, y| {
            for (i, y) in (start..).zip(y) {
                *y = finish(i, lane_product(a, i, x, entry));
            }
        },
    );
}

/// `y[i] = lane i times x` for a square matrix, returning `x.dot(y)`.
pub(crate) fn gather_dot<T: Scalar, L: Lanes<Scalar = T>>(a: &L, x: &[T], y: &mut [T]) -> T {
    reduce(
        y,
        a.cost(),
        #[inline(always)]
        |start, y| {
            for (i, y) in (start..).zip(y.iter_mut()) {
                *y = lane_product(a, i, x, |value| value);
            }
            serial::dot(&x[start..][..y.len()], y)
        },
        |a, b| a + b,
    )
}

/// `y = sum over i of x[i] times lane i`, with `entry` applied to each stored value.
///
/// A thread owns a range of `y` and takes from each lane what falls in it. So every entry of `y`
/// is summed in lane order, however `y` is shared out.
pub(crate) fn scatter<T: Scalar, L: Lanes<Scalar = T>>(
    a: &L,
    x: &[T],
    y: &mut [T],
    entry: impl Fn(T) -> T + Sync,
) {
    let fill = |start: usize, y: &mut [T]| {
        y.fill(T::zero());
        for (i, &x) in x.iter().enumerate() {
            let (indices, values) = a.lane(i);
            let (Some(&first), Some(&last)) = (indices.first(), indices.last()) else { continue };
            if L::SORTED && (L::position(last) < start || L::position(first) >= start + y.len()) {
                continue;
            }
            for (&index, &value) in indices.iter().zip(values) {
                if let Some(y) = y.get_mut(L::position(index).wrapping_sub(start)) {
                    *y += entry(value) * x;
                }
            }
        }
    };
    if is_worth_threads(a.stored()) {
        let share = y.len().div_ceil(rayon::current_num_threads().min(MOST_SCATTER_THREADS));
        y.par_chunks_mut(share).enumerate().for_each(|(part, y)| fill(part * share, y));
    } else {
        fill(0, y);
    }
}
