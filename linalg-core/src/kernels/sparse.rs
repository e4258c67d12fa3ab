//! Products with a compressed sparse matrix, whoever owns its arrays.

use rayon::prelude::*;

use super::parallel::{for_each, is_worth_threads, reduce};
use super::{prefetch, serial};
use crate::Scalar;

/// Scattering threads each look at every lane, so more than this many gain nothing.
const MOST_SCATTER_THREADS: usize = 8;

/// How many entries ahead a product asks for its matrix.
const AHEAD: usize = 768;

/// The rows of a CSR matrix, or the columns of a CSC matrix.
///
/// Every position is below the width: `Csr`, sprs and faer all check that when a matrix is made.
pub(crate) trait Lanes: Copy + Sync {
    type Scalar: Scalar;
    type Index: Copy;
    /// Whether the positions ascend within each lane.
    const SORTED: bool;

    fn count(&self) -> usize;
    fn width(&self) -> usize;
    fn stored(&self) -> usize;
    fn lane(&self, i: usize) -> (&[Self::Index], &[Self::Scalar]);
    fn position(index: Self::Index) -> usize;

    /// The work of one lane, in vector entries.
    fn cost(&self) -> usize {
        (1 + self.stored() / self.count().max(1)).div_ceil(2)
    }
}

/// The sum over lane `i` of `entry(value) x[position]`.
///
/// # Safety
/// `x` is at least as long as the matrix is wide.
#[inline(always)]
#[allow(unsafe_code)]
unsafe fn lane_product<T: Scalar, L: Lanes<Scalar = T>>(
    a: &L,
    i: usize,
    x: &[T],
    entry: impl Fn(T) -> T,
) -> T {
    let (mut indices, values) = a.lane(i);
    let mut values = &values[..indices.len()];
    // SAFETY: positions are below the width, as `Lanes` promises, and `x` is that long.
    let term =
        |index: L::Index, value: T| entry(value) * unsafe { *x.get_unchecked(L::position(index)) };
    // Two sums of pairs hide the latency of an addition.
    let (mut even, mut odd) = (T::zero(), T::zero());
    loop {
        prefetch(values.as_ptr(), AHEAD * size_of::<T>());
        prefetch(indices.as_ptr(), AHEAD * size_of::<L::Index>());
        let (Some(j), Some(v)) = (indices.first_chunk::<4>(), values.first_chunk::<4>()) else {
            break;
        };
        even += term(j[0], v[0]) + term(j[1], v[1]);
        odd += term(j[2], v[2]) + term(j[3], v[3]);
        (indices, values) = (&indices[4..], &values[4..]);
    }
    if let ([j, k, ..], [u, v, ..]) = (indices, values) {
        even += term(*j, *u) + term(*k, *v);
    }
    if let ([j] | [_, _, j], [.., v]) = (indices, values) {
        odd += term(*j, *v);
    }
    even + odd
}

/// `y[k] = finish(i, lane i times x)` for the lanes `i` from `start` on.
#[inline(always)]
#[allow(unsafe_code)]
fn gather_chunk<T: Scalar, L: Lanes<Scalar = T>>(
    (a, x): (&L, &[T]),
    (start, y): (usize, &mut [T]),
    entry: impl Fn(T) -> T + Copy,
    finish: impl Fn(usize, T) -> T,
) {
    assert!(x.len() >= a.width());
    // A copy, whose slices the compiler can keep in registers while it writes to `y`.
    let a = *a;
    for (i, y) in (start..).zip(y) {
        // SAFETY: the length of `x` is checked above.
        *y = finish(i, unsafe { lane_product(&a, i, x, entry) });
    }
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
        |start, y| gather_chunk((a, x), (start, y), entry, &finish),
    );
}

/// `y[i] = lane i times x` for a square matrix, returning `x.dot(y)`.
pub(crate) fn gather_dot<T: Scalar, L: Lanes<Scalar = T>>(a: &L, x: &[T], y: &mut [T]) -> T {
    reduce(
        y,
        a.cost(),
        #[inline(always)]
        |start, y| {
            gather_chunk((a, x), (start, y), |value| value, |_, sum| sum);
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
