//! Gauss-Seidel that follows the flow, and so solves upwinded convection in one sweep.
//!
//! Each point needs the new value of the one before, so the sweep runs on one thread. It takes one
//! grid row at a time, stored as its even points and then its odd ones (see `layout.rs`). SIMD code
//! computes all that does not depend on the previous point in the row, which leaves only a short
//! recurrence to scalar code.

use zakros_linalg_core::Scalar;
use zakros_linalg_core::kernels::simd;

use super::Packed;
use super::packed::{HalfRow, Slabs};
use crate::stencil::lanes::{Lanes, blocks};
use crate::stencil::link_of;
use crate::stencil::segment::with_segment;

impl<S: Scalar> Packed<S> {
    /// One sweep through the points in order, running backwards along the axes that are `falling`.
    pub fn sweep_downstream(&self, falling: [bool; 3], b: &[S], x: &mut [S]) {
        with_segment!(S, self.coefficients.links.len(); self.sweep_rows(falling, b, x));
    }

    fn sweep_rows<const N: usize, const U: bool>(&self, falling: [bool; 3], b: &[S], x: &mut [S]) {
        let layout = self.layout;
        let order = |axis: usize| {
            let len = layout.extent[axis];
            (0..len).map(move |n| if falling[axis] { len - 1 - n } else { n })
        };
        let mut scratch = self.scratch.take(2 * layout.stride);
        let (steps, pulls) = scratch.split_at_mut(layout.stride);
        for (k, j) in order(0).flat_map(|k| order(1).map(move |j| (k, j))) {
            // `change[i] = steps[i] - pulls[i] * change[previous point]`, where `steps` holds the
            // Jacobi steps, and `pulls` the coefficient of the previous point divided by the
            // diagonal.
            simd(
                #[inline(always)]
                || {
                    for parity in 0..2 {
                        let (half, start) = (HalfRow { k, j, parity }, layout.start(parity));
                        let segment = self.segment::<N, U>(Slabs::all(x), half, 0..layout.half);
                        let [b, own] = [b, x].map(|all| self.half_of(all, half, 0..layout.half));
                        for at in blocks(layout.half) {
                            let [lower, rest, upper] = segment.tridiagonal(at, link_of(2));
                            let inverse = (rest - lower - upper).inverse();
                            let residual = Lanes::load(b, at) - segment.product(own, at);
                            (residual * inverse).store(steps, start + at);
                            (if falling[2] { upper } else { lower } * inverse)
                                .store(pulls, start + at);
                        }
                    }
                },
            );
            let (row, mut moved) = (&mut x[layout.place([k, j, 0])..], S::zero());
            for entry in order(2).map(|i| layout.lane(i)) {
                moved = steps[entry] - pulls[entry] * moved;
                row[entry] += moved;
            }
        }
    }
}
