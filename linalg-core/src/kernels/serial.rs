//! Reductions over one chunk, on independent accumulators that the compiler keeps in SIMD lanes.

use num_traits::{Float, Zero};

use super::parallel::CHUNK;
use super::prefetch_range;
use crate::{Real, Scalar};

const LANES: usize = 16;

/// Asks for what stands a chunk of `f64` past this block, which is what the next chunk will read.
#[inline(always)]
fn prefetch_next_chunk<T, const N: usize>(block: &[T; N]) {
    let ahead = 8 * CHUNK / size_of::<T>();
    prefetch_range(block, ahead..ahead + N);
}

/// Folds `term(x[i], y[i])` with `add` for each `y`, in an order that depends only on the length.
#[inline(always)]
#[allow(clippy::needless_range_loop)] // Plain indices are what the vectoriser sees through.
fn fold<T: Copy, U: Copy, S: Copy + Zero, const K: usize>(
    x: &[T],
    ys: [&[U]; K],
    term: impl Fn(T, U) -> S,
    add: impl Fn(S, S) -> S,
) -> [S; K] {
    let (blocks, rest) = x.as_chunks::<LANES>();
    let mut others: [&[[U; LANES]]; K] = [&[]; K];
    for k in 0..K {
        others[k] = &ys[k].as_chunks().0[..blocks.len()];
    }
    let mut lanes = [[S::zero(); LANES]; K];
    for i in 0..blocks.len() {
        prefetch_next_chunk(&blocks[i]);
        for k in 0..K {
            for lane in 0..LANES {
                lanes[k][lane] = add(lanes[k][lane], term(blocks[i][lane], others[k][i][lane]));
            }
        }
    }
    // Seeing the pairwise sum below, the vectoriser would settle for two lanes in the loop above.
    let (mut lanes, mut totals) = (std::hint::black_box(lanes), [S::zero(); K]);
    for k in 0..K {
        for width in [8, 4, 2, 1] {
            for lane in 0..width {
                lanes[k][lane] = add(lanes[k][lane], lanes[k][lane + width]);
            }
        }
        let pairs = rest.iter().zip(&ys[k][x.len() - rest.len()..]);
        totals[k] = add(lanes[k][0], pairs.fold(S::zero(), |sum, (&x, &y)| add(sum, term(x, y))));
    }
    totals
}

/// Combines zero and every `term(x[i], y[i])` with `add`, over the shorter of the two lists.
#[inline(always)]
pub fn fold_pairs<T: Copy, U: Copy>(
    x: &[T],
    y: &[U],
    term: impl Fn(T, U) -> f64,
    add: impl Fn(f64, f64) -> f64,
) -> f64 {
    fold(&x[..x.len().min(y.len())], [y], term, add)[0]
}

/// The sum of `conj(x[i]) y[i]`, over the shorter of the two.
#[inline(always)]
pub fn dot<T: Scalar>(x: &[T], y: &[T]) -> T {
    dots(&x[..x.len().min(y.len())], [y])[0]
}

/// The sum of `conj(x[i]) y[i]` for each `y`, in one pass over `x`. Panics if a `y` is shorter.
#[inline(always)]
pub fn dots<T: Scalar, const K: usize>(x: &[T], ys: [&[T]; K]) -> [T; K] {
    fold(x, ys, |x, y| x.conj() * y, |a, b| a + b)
}

/// The sum of `|x[i]|^2`.
#[inline(always)]
pub fn sum_of_squares<T: Scalar>(x: &[T]) -> T::Real {
    fold(x, [x], |x, _| x.modulus_squared(), |a, b| a + b)[0]
}

/// The sum of `|factor x[i]|^2`.
#[inline(always)]
pub fn sum_of_scaled_squares<T: Scalar>(x: &[T], factor: T::Real) -> T::Real {
    fold(x, [x], |x, _| x.times(factor).modulus_squared(), |a, b| a + b)[0]
}

/// The largest `|x[i]|`, or NaN.
#[inline(always)]
pub fn max_norm<T: Scalar>(x: &[T]) -> T::Real {
    // `hypot` lets an infinite part hide a NaN.
    let size =
        |x: T, _| if x.im().is_nan() || x.re().is_nan() { Float::nan() } else { x.modulus() };
    fold(x, [x], size, larger)[0]
}

/// The larger number, or NaN if either is.
#[inline(always)]
pub fn larger<R: Real>(a: R, b: R) -> R {
    if b > a || b.is_nan() { b } else { a }
}

/// `y += a x`, over the shorter of the two.
#[inline(always)]
pub fn axpy<T: Scalar>(y: &mut [T], a: T, x: &[T]) {
    for (y, &x) in y.iter_mut().zip(x) {
        *y += a * x;
    }
}

/// `y += sum of c[k] basis[k][start..]`, for one chunk `y` of a long vector. It asks the cache for what
/// the next chunk will read of `basis`. Panics if one of those is too short.
#[inline(always)]
pub fn add_multiples<T: Scalar, const N: usize>(
    start: usize,
    y: &mut [T],
    c: [T; N],
    basis: [&[T]; N],
) {
    let (blocks, rest) = y.as_chunks_mut::<8>();
    let inputs = basis.map(|v| &v[start..].as_chunks::<8>().0[..blocks.len()]);
    for (i, block) in blocks.iter_mut().enumerate() {
        let mut sums = *block;
        for k in 0..N {
            prefetch_next_chunk(&inputs[k][i]);
            axpy(&mut sums, c[k], &inputs[k][i]);
        }
        *block = sums;
    }
    (0..N).for_each(|k| axpy(rest, c[k], &basis[k][start + 8 * blocks.len()..][..rest.len()]));
}

/// Replaces each count by the sum of those before it, and returns the sum of all.
#[inline]
pub fn counts_to_starts<N: Zero + Copy>(counts: &mut [N]) -> N {
    counts.iter_mut().fold(N::zero(), |start, count| start + std::mem::replace(count, start))
}
