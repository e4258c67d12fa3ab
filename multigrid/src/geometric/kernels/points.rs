//! The residual of a level, and the relaxation of single points, one half row at a time.

use zakros_linalg_core::Scalar;
use zakros_linalg_core::kernels::prefetch;

use super::Packed;
use super::packed::{HalfRow, Slabs};
use crate::stencil::for_each_row;
use crate::stencil::lanes::{Lanes, WIDTH, blocks};
use crate::stencil::segment::{Segment, with_segment};

impl<S: Scalar> Packed<S> {
    /// `out = b - A x` on a half row. It writes the whole stored half row, with zeros in the padding.
    #[inline(always)]
    pub(super) fn half_residual<const N: usize, const U: bool>(
        &self,
        (b, x): (&[S], Slabs<'_, S>),
        half: HalfRow,
        out: &mut [S],
    ) {
        let len = self.layout.half;
        let segment = self.segment::<N, U>(x, half, 0..len);
        let own = self.half_of(x.entries, HalfRow { k: half.k - x.first, ..half }, 0..len);
        let (b, out) = (self.half_of(b, half, 0..len), &mut out[..len]);
        for at in blocks(len) {
            (Lanes::<S, WIDTH>::load(b, at) - segment.product(own, at)).store(out, at);
        }
        self.layout.clear_padding(half.parity, out);
    }

    /// `x += omega D^-1 (b - A x)` on a half row, in place. `x` starts with slab `first`.
    #[inline(always)]
    pub(super) fn relax_half<const N: usize, const U: bool>(
        &self,
        b: &[S],
        (first, x): (usize, &mut [S]),
        half: HalfRow,
        omega: S,
    ) {
        let HalfRow { k, j, parity } = half;
        let (start, len) = (self.layout.place([k - first, j, parity]), self.layout.half);
        // No point of a half row is a neighbour of another, so each neighbour is stored before or after it.
        let (before, rest) = x.split_at_mut(start);
        let (own, after) = rest.split_at_mut(len);
        let segment = self.gather::<N, U>(
            first,
            half,
            0..len,
            #[inline(always)]
            |[dk, dj, _], place| {
                let is_before = if dk == 0 && dj == 0 { parity == 1 } else { (dk, dj) < (0, 0) };
                if is_before { &before[place..] } else { &after[place - start - len..] }
            },
        );
        self.step(segment, b, half, omega, own);
    }

    /// Adds `omega D^-1 (b - A x)` to `own`, which holds `x` on the segment's half row.
    #[inline(always)]
    fn step<const N: usize, const U: bool>(
        &self,
        segment: Segment<'_, S, N, U>,
        b: &[S],
        half: HalfRow,
        omega: S,
        own: &mut [S],
    ) {
        let (len, omega) = (self.layout.half, Lanes::splat(omega));
        let (b, own) = (self.half_of(b, half, 0..len), &mut own[..len]);
        let first = omega * segment.diagonal(0).inverse();
        // Prefetch two rows ahead, where this colour is in the same half of the row again. If a slab
        // has only one row, prefetch further along that row.
        let has_rows = self.layout.extent[1] > 1;
        let ahead = if has_rows { 2 * self.layout.stride } else { 1024 / size_of::<S>() };
        for at in blocks(len) {
            segment.prefetch(at + ahead);
            prefetch(own, at + ahead);
            prefetch(b, at + ahead);
            let residual = Lanes::load(b, at) - segment.product(own, at);
            let weight = if U { first } else { omega * segment.diagonal(at).inverse() };
            (weight * residual).add_to(own, at);
        }
        self.layout.clear_padding(half.parity, own);
    }

    /// `r = b - A x`.
    pub fn residual(&self, b: &[S], x: &[S], r: &mut [S]) {
        with_segment!(S, self.coefficients.links.len(); self.everywhere(None, b, x, r));
    }

    /// `new = x + omega D^-1 (b - A x)`.
    pub fn jacobi(&self, omega: f64, b: &[S], x: &[S], new: &mut [S]) {
        let omega = Some(S::of(omega));
        with_segment!(S, self.coefficients.links.len(); self.everywhere(omega, b, x, new));
    }

    fn everywhere<const N: usize, const U: bool>(
        &self,
        omega: Option<S>,
        b: &[S],
        x: &[S],
        out: &mut [S],
    ) {
        let layout = self.layout;
        for_each_row(
            [layout.extent[0], layout.extent[1], layout.stride],
            out,
            #[inline(always)]
            |k, j, row| {
                row[layout.half..layout.start(1)].fill(S::zero());
                for parity in 0..2 {
                    let (half, x) = (HalfRow { k, j, parity }, Slabs::all(x));
                    let out = &mut row[layout.start(parity)..][..layout.half];
                    let Some(omega) = omega else {
                        self.half_residual::<N, U>((b, x), half, out);
                        continue;
                    };
                    out.copy_from_slice(self.half_of(x.entries, half, 0..layout.half));
                    self.step(self.segment::<N, U>(x, half, 0..layout.half), b, half, omega, out);
                }
            },
        );
    }
}
