//! The product of a stencil with a vector in the user's order: grid row after grid row, with no
//! padding.

use std::ops::Range;

use zakros_linalg_core::Scalar;
use zakros_linalg_core::kernels::{parallel, prefetch, serial};

use super::lanes::{WIDTH, blocks};
use super::segment::{Segment, with_segment};
use super::{Coefficients, Uniform, index_of, step};

/// What to do with `y = A x` while it is in cache.
#[derive(Clone, Copy)]
pub(super) enum Then<'a, T> {
    Nothing,
    /// Return `x.dot(y)`.
    Dot,
    /// `y = b - y`.
    SubtractFrom(&'a [T]),
}

#[derive(Clone, Debug)]
pub(super) struct Product<T> {
    pub coefficients: Coefficients<T>,
    uniform: Uniform<T>,
    /// Zeros, which are read in place of neighbours outside the grid.
    zeros: Vec<T>,
}

/// The longest run of a row that is handled at once.
const RUN: usize = 4096;
/// How many bytes ahead the operands are prefetched.
const AHEAD: usize = 2048;

impl<T: Scalar> Product<T> {
    pub fn new(coefficients: Coefficients<T>) -> Self {
        let uniform = Uniform::of(&coefficients);
        let zeros = vec![T::zero(); RUN.min(coefficients.extent()[2])];
        Self { coefficients, uniform, zeros }
    }

    #[inline(never)]
    pub fn apply(&self, x: &[T], y: &mut [T], then: Then<'_, T>) -> T {
        with_segment!(T, self.coefficients.links.len(), self.uniform.applies(); self.apply_as(x, y, then))
    }

    fn apply_as<const N: usize, const U: bool>(
        &self,
        x: &[T],
        y: &mut [T],
        then: Then<'_, T>,
    ) -> T {
        parallel::reduce(
            y,
            1,
            #[inline(always)]
            |start, y| {
                self.chunk::<N, U>(x, start, y);
                match then {
                    Then::Nothing => {}
                    Then::Dot => return serial::dot(&x[start..][..y.len()], y),
                    Then::SubtractFrom(b) => {
                        y.iter_mut().zip(&b[start..]).for_each(|(y, &b)| *y = b - *y);
                    }
                }
                T::zero()
            },
            |a, b| a + b,
        )
    }

    /// Cuts each row into its two ends, which lack a neighbour, and the run between them.
    #[inline(always)]
    fn chunk<const N: usize, const U: bool>(&self, x: &[T], start: usize, mut y: &mut [T]) {
        let extent @ [_, rows, lanes] = self.coefficients.extent();
        let [mut k, mut j, mut i] = index_of(extent, start);
        while !y.is_empty() {
            let len = if i == 0 { 1 } else { (lanes - 1 - i).clamp(1, RUN).min(y.len()) };
            let run;
            (run, y) = y.split_at_mut(len);
            self.run::<N, U>(x, (k, j, i..i + len), run);
            i += len;
            if i == lanes {
                (k, j, i) = if j + 1 == rows { (k + 1, 0, 0) } else { (k, j + 1, 0) };
            }
        }
    }

    #[inline(always)]
    fn run<const N: usize, const U: bool>(
        &self,
        x: &[T],
        place: (usize, usize, Range<usize>),
        y: &mut [T],
    ) {
        let (a, first, len) =
            (&self.coefficients, [place.0, place.1, place.2.start], place.2.len());
        let extent @ [_, rows, lanes] = a.extent();
        let from = |[k, j, i]: [usize; 3]| &x[(k * rows + j) * lanes + i..];
        let segment = Segment::<T, N, U>::new(
            (a, &self.uniform),
            place,
            first[2],
            #[inline(always)]
            |offset| step(extent, first, offset).map_or(&self.zeros[..], from),
        );
        let (own, y) = (&from(first)[..len], &mut y[..len]);
        if len < WIDTH {
            for at in 0..len {
                segment.product::<1>(own, at).store(y, at);
            }
            return;
        }
        // The last block overlaps the one before, so that no scalar remainder is needed.
        for at in blocks(len + WIDTH - 1).map(|at| at.min(len - WIDTH)) {
            let ahead = at + AHEAD / size_of::<T>();
            segment.prefetch(ahead);
            prefetch(own, ahead);
            prefetch(y, ahead);
            segment.product::<WIDTH>(own, at).store(y, at);
        }
    }
}
