//! Reductions over one chunk, on independent accumulators that the compiler keeps in SIMD lanes.

use num_traits::{Float, Zero};

use crate::{Real, Scalar};

const LANES: usize = 16;

/// Folds `term(x[i], y[i])` with `add`, in an order that depends only on the length.
#[inline(always)]
fn fold<T: Copy, S: Copy + Zero>(
    x: &[T],
    y: &[T],
    term: impl Fn(T, T) -> S,
    add: impl Fn(S, S) -> S,
) -> S {
    let (x_blocks, x_rest) = x.as_chunks::<LANES>();
    let (y_blocks, y_rest) = y.as_chunks::<LANES>();
    let mut lanes = [S::zero(); LANES];
    for (x, y) in x_blocks.iter().zip(y_blocks) {
        for lane in 0..LANES {
            lanes[lane] = add(lanes[lane], term(x[lane], y[lane]));
        }
    }
    // Seeing the pairwise sum below, the vectoriser would settle for two lanes in the loop above.
    let mut lanes = std::hint::black_box(lanes);
    for width in [8, 4, 2, 1] {
        for lane in 0..width {
            lanes[lane] = add(lanes[lane], lanes[lane + width]);
        }
    }
    let rest = x_rest.iter().zip(y_rest).fold(S::zero(), |sum, (&x, &y)| add(sum, term(x, y)));
    add(lanes[0], rest)
}

/// The sum of `conj(x[i]) y[i]`.
#[inline(always)]
pub fn dot<T: Scalar>(x: &[T], y: &[T]) -> T {
    fold(x, y, |x, y| x.conj() * y, |a, b| a + b)
}

/// The sum of `|x[i]|^2`.
#[inline(always)]
pub fn sum_of_squares<T: Scalar>(x: &[T]) -> T::Real {
    fold(x, x, |x, _| x.modulus_squared(), |a, b| a + b)
}

/// The sum of `|factor x[i]|^2`.
#[inline(always)]
pub fn sum_of_scaled_squares<T: Scalar>(x: &[T], factor: T::Real) -> T::Real {
    fold(x, x, |x, _| x.times(factor).modulus_squared(), |a, b| a + b)
}

/// The largest `|x[i]|`, or NaN.
#[inline(always)]
pub fn max_norm<T: Scalar>(x: &[T]) -> T::Real {
    // `hypot` lets an infinite part hide a NaN.
    let size =
        |x: T, _| if x.im().is_nan() || x.re().is_nan() { Float::nan() } else { x.modulus() };
    fold(x, x, size, larger)
}

/// The larger number, or NaN if either is.
#[inline(always)]
pub fn larger<R: Real>(a: R, b: R) -> R {
    if b > a || b.is_nan() { b } else { a }
}

/// `y += a x`.
#[inline(always)]
pub fn axpy<T: Scalar>(y: &mut [T], a: T, x: &[T]) {
    for (y, &x) in y.iter_mut().zip(x) {
        *y += a * x;
    }
}
