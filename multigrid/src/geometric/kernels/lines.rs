//! Zebra line Gauss-Seidel along any axis, solving several tridiagonal systems at once with SIMD.
//!
//! The grid is stored as slabs (axis 0) of rows (axis 1). Along a row (axis 2, the *lanes*), the
//! even points come first and then the odd ones, as two *half rows* (see `layout.rs`). Lines along
//! axis 0 or 1 run *across* the lanes, so lines of one colour already lie side by side in a half
//! row. Lines along axis 2 are whole rows, and are first transposed to lie side by side. A group of
//! lines that are solved together is a *bundle*.
//!
//! For each colour, one pass solves for the corrections, and a second adds them. The lines are
//! factorised afresh each time, which costs less than reading stored factors would.

use zakros_linalg_core::Scalar;
use zakros_linalg_core::kernels::tasks;
use zakros_linalg_core::kernels::{parallel, simd};

use super::packed::{HalfRow, Slabs};
use super::transfer::add_scaled;
use super::{Layout, Packed};
use crate::stencil::lanes::{Lanes, WIDTH, blocks};
use crate::stencil::segment::with_segment;
use crate::stencil::{Index, for_each_row, link_of};

/// The most lines in a bundle, for lines along axis 0 or 1.
const BUNDLE: usize = 16 * WIDTH;

/// The number of lines in a bundle, and the number of bundles in a half row.
fn bundles(layout: Layout) -> (usize, usize) {
    let count = layout.half.div_ceil(BUNDLE);
    (layout.half.div_ceil(count).next_multiple_of(WIDTH), count)
}

/// The length of the buffer that holds the corrections of one colour.
pub(in crate::geometric) fn spare_len(layout: Layout, axis: usize) -> usize {
    let (rows, (width, count)) = (layout.extent[0] * layout.extent[1], bundles(layout));
    if axis == 2 { rows.div_ceil(2 * WIDTH) * layout.stride * WIDTH } else { rows * width * count }
}

/// The state of Gaussian elimination after one point of each line.
///
/// The pivot is computed as `excess - upper`, where `upper` is the (negative) coefficient of the
/// next point and `excess` is a sum of terms of one sign. Nothing cancels, so no digits are lost
/// even when a line is coupled only weakly to its neighbours.
#[derive(Clone, Copy)]
struct Eliminated<S> {
    /// `excess / pivot`. The multiplier in the back substitution is `1 - slack`.
    slack: Lanes<S, WIDTH>,
    value: Lanes<S, WIDTH>,
}

impl<S: Scalar> Eliminated<S> {
    #[inline(always)]
    fn before_the_line() -> Self {
        Self { slack: Lanes::splat(S::one()), value: Lanes::splat(S::zero()) }
    }

    #[inline(always)]
    fn next(self, [lower, rest, upper]: [Lanes<S, WIDTH>; 3], residual: Lanes<S, WIDTH>) -> Self {
        let excess = rest - lower * self.slack;
        let inverse = (excess - upper).inverse();
        Self { slack: excess * inverse, value: (residual - lower * self.value) * inverse }
    }

    #[inline(always)]
    fn load(slacks: &[S], values: &[S], at: usize) -> Self {
        Self { slack: Lanes::load(slacks, at), value: Lanes::load(values, at) }
    }

    #[inline(always)]
    fn store(self, slacks: &mut [S], values: &mut [S], at: usize) {
        self.slack.store(slacks, at);
        self.value.store(values, at);
    }

    /// The solution here, from that at the next point.
    #[inline(always)]
    fn solution(self, ahead: Lanes<S, WIDTH>) -> Lanes<S, WIDTH> {
        self.value + (Lanes::splat(S::one()) - self.slack) * ahead
    }
}

pub(in crate::geometric) struct Zebra<'a, S> {
    a: &'a Packed<S>,
    axis: usize,
    /// A point on a line of the first colour.
    origin: Index,
    colour: usize,
}

impl<'a, S: Scalar> Zebra<'a, S> {
    pub fn new(a: &'a Packed<S>, axis: usize, origin: Index) -> Self {
        Self { a, axis, origin, colour: 0 }
    }

    pub fn sweep(mut self, reversed: bool, b: &[S], x: &mut [S], spare: &mut [S]) {
        let (a, layout) = (&self.a.coefficients, self.a.layout);
        let colours = if a.is_star() { 2 } else { 4 };
        let spare = &mut spare[..spare_len(layout, self.axis)];
        for turn in 0..colours {
            self.colour = if reversed { colours - 1 - turn } else { turn };
            with_segment!(S, a.links.len(); self.solve(b, x, spare));
            for_each_row(
                [layout.extent[0], layout.extent[1], layout.stride],
                x,
                #[inline(always)]
                |k, j, row| self.add(k, j, spare, row),
            );
        }
    }

    /// Whether the line through `p` has the colour that is being relaxed.
    #[inline(always)]
    fn has_turn(&self, p: Index) -> bool {
        let parity = |axis: usize| (p[axis % 3] + self.origin[axis % 3]) % 2;
        let (u, v) = (parity(self.axis + 1), parity(self.axis + 2));
        self.colour == if self.a.coefficients.is_star() { u ^ v } else { 2 * u + v }
    }

    /// For lines along axis 0 or 1, the half of a row that has the current colour, if either does.
    #[inline(always)]
    fn half_row(&self, k: usize, j: usize) -> Option<HalfRow> {
        (0..2).find(|&i| self.has_turn([k, j, i])).map(|parity| HalfRow { k, j, parity })
    }

    fn solve<const N: usize, const U: bool>(&self, b: &[S], x: &[S], spare: &mut [S]) {
        let layout = self.a.layout;
        let (len, room) = match self.axis {
            2 => (layout.stride * WIDTH, 4),
            axis => (layout.extent[axis] * bundles(layout).0, 1),
        };
        let bundle = |scratch: &mut [S], number: usize, out: &mut [S]| {
            simd(
                #[inline(always)]
                || match self.axis {
                    2 => self.along_lanes::<N, U>(number, (b, x), out, scratch),
                    _ => self.across_lanes::<N, U>(number, (b, x), out, scratch),
                },
            );
        };
        let least = if parallel::is_worth_threads(x.len()) { 1 } else { usize::MAX };
        tasks::batches(spare, len, least, |first, batch| {
            let mut scratch = self.a.scratch.take(room * len);
            for (number, out) in (first..).zip(batch.chunks_mut(len)) {
                bundle(&mut scratch, number, out);
            }
        });
    }

    /// Solves bundle `number` of the lines along axis 0 or 1, and leaves the corrections in
    /// `values`.
    #[inline(always)]
    fn across_lanes<const N: usize, const U: bool>(
        &self,
        number: usize,
        (b, x): (&[S], &[S]),
        values: &mut [S],
        slacks: &mut [S],
    ) {
        let (layout, (width, count)) = (self.a.layout, bundles(self.a.layout));
        let (fixed, start) = (number / count, (number % count * width).min(layout.half));
        let (lanes, down) = (start..layout.half.min(start + width), link_of(self.axis));
        let points = layout.extent[self.axis];
        for point in 0..points {
            let (k, j) = if self.axis == 0 { (point, fixed) } else { (fixed, point) };
            let Some(half) = self.half_row(k, j) else { return };
            let segment = self.a.segment::<N, U>(Slabs::all(x), half, lanes.clone());
            let [b, own] = [b, x].map(|all| self.a.half_of(all, half, lanes.clone()));
            for at in blocks(lanes.len()) {
                let last = match point {
                    0 => Eliminated::before_the_line(),
                    _ => Eliminated::load(slacks, values, (point - 1) * width + at),
                };
                let residual = Lanes::load(b, at) - segment.product(own, at);
                last.next(segment.tridiagonal(at, down), residual).store(
                    slacks,
                    values,
                    point * width + at,
                );
            }
        }
        for point in (0..points - 1).rev() {
            for at in blocks(lanes.len()).map(|at| point * width + at) {
                let ahead = Lanes::load(values, at + width);
                Eliminated::load(slacks, values, at).solution(ahead).store(values, at);
            }
        }
    }

    /// Solves bundle `number` of the lines along axis 2, and leaves the corrections in `values`.
    ///
    /// The bundle covers `WIDTH` pairs of rows, and takes from each the row that has the current
    /// colour, if any. These rows are transposed so that they lie side by side.
    #[inline(always)]
    fn along_lanes<const N: usize, const U: bool>(
        &self,
        number: usize,
        (b, x): (&[S], &[S]),
        values: &mut [S],
        scratch: &mut [S],
    ) {
        let layout = self.a.layout;
        let [slabs, rows, lanes] = layout.extent;
        // For each entry of a row: its three coefficients and its residual, for each line.
        let (table, _) = scratch[..4 * values.len()].as_chunks_mut::<WIDTH>();
        let (table, _) = table.as_chunks_mut::<4>();
        for line in 0..WIDTH {
            let pair = 2 * (number * WIDTH + line);
            let mut places =
                (pair..(pair + 2).min(slabs * rows)).map(|row| (row / rows, row % rows));
            let Some((k, j)) = places.find(|&(k, j)| self.has_turn([k, j, 0])) else {
                table.as_flattened_mut().iter_mut().for_each(|lines| lines[line] = S::zero());
                continue;
            };
            for half in [0, 1].map(|parity| HalfRow { k, j, parity }) {
                let segment = self.a.segment::<N, U>(Slabs::all(x), half, 0..layout.half);
                let [b, own] = [b, x].map(|all| self.a.half_of(all, half, 0..layout.half));
                for at in blocks(layout.half) {
                    let [lower, rest, upper] = segment.tridiagonal(at, link_of(2));
                    let parts = [lower, rest, upper, Lanes::load(b, at) - segment.product(own, at)];
                    let entries = &mut table[layout.start(half.parity) + at..][..WIDTH];
                    for (lane, entry) in entries.iter_mut().enumerate() {
                        (0..4).for_each(|part| entry[part][line] = parts[part].0[lane]);
                    }
                }
            }
        }
        let mut last = Eliminated::before_the_line();
        for entry in (0..lanes).map(|i| layout.lane(i)) {
            let [lower, rest, upper, residual] = table[entry];
            last = last.next([Lanes(lower), Lanes(rest), Lanes(upper)], Lanes(residual));
            (table[entry][0], table[entry][1]) = (last.slack.0, last.value.0);
        }
        let mut ahead = Lanes::splat(S::zero());
        for entry in (0..lanes).rev().map(|i| layout.lane(i)) {
            let [slack, value, ..] = table[entry];
            ahead = Eliminated { slack: Lanes(slack), value: Lanes(value) }.solution(ahead);
            ahead.store(values, entry * WIDTH);
        }
    }

    /// Adds the corrections in `spare` to a row of the iterate, at its points of the current
    /// colour.
    #[inline(always)]
    fn add(&self, k: usize, j: usize, spare: &[S], row: &mut [S]) {
        let layout = self.a.layout;
        if self.axis == 2 {
            if self.has_turn([k, j, 0]) {
                let pair = (k * layout.extent[1] + j) / 2;
                let (bundle, _) =
                    spare[pair / WIDTH * layout.stride * WIDTH..].as_chunks::<WIDTH>();
                for parity in 0..2 {
                    let range = layout.start(parity)..layout.start(parity) + layout.count(parity);
                    let pairs = row[range.clone()].iter_mut().zip(&bundle[range]);
                    pairs.for_each(|(x, lines)| *x += lines[pair % WIDTH]);
                }
            }
        } else if let Some(HalfRow { parity, .. }) = self.half_row(k, j) {
            let (width, count) = bundles(layout);
            let (point, fixed) = if self.axis == 0 { (k, j) } else { (j, k) };
            let half = &mut row[layout.start(parity)..][..layout.half];
            for (bundle, part) in half.chunks_mut(width).enumerate() {
                let start = ((fixed * count + bundle) * layout.extent[self.axis] + point) * width;
                add_scaled(part, S::one(), &spare[start..]);
            }
            layout.clear_padding(parity, half);
        }
    }
}
