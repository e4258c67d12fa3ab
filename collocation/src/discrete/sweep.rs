//! The matrix-free product.
//!
//! The input is a 3-D array, and a *line* is a run of it along the last slot, contiguous in memory.
//! Each term of the operator is a Kronecker product of three band matrices, so an output line
//! depends on 4 x 4 input lines. They are combined along the first slot, then along the second, and
//! the last band matrix is then applied along the line. Long lines are cut into *pieces*, so that
//! the intermediate results stay in the cache.

use std::ops::Range;

use zakros_linalg_core::Real;
use zakros_linalg_core::kernels::tasks;
use zakros_linalg_core::kernels::{parallel, prefetch_range, serial, simd};

use super::band::Bands;
use super::{Band, Block, Line, Samples, Term};

/// The most points in a piece of a line.
const PIECE: usize = 256;
/// A piece with the two columns on either side of it, rounded up to whole cache lines.
const PADDED: usize = PIECE + 16;
/// The points in one task.
const TASK: usize = 1 << 14;

/// A product with a block of coefficients, ready to give any block of rows.
pub struct Sweep<'a, T> {
    pub(super) bands: &'a Bands<T>,
    pub(super) terms: &'a [Term<T>],
    pub(super) row_scales: &'a Samples<T>,
    /// Whether this is the adjoint product. There is then a single term, whose coefficient and row
    /// scales multiply the input instead of the output.
    pub(super) adjoint: bool,
    pub(super) input: &'a [T],
    pub(super) columns: Block,
}

/// What becomes of the product `y`.
#[derive(Clone, Copy)]
pub(super) enum Output<'a, T> {
    Store,
    Add,
    /// Stores `b - y`.
    Residual(&'a [T]),
    /// Stores nothing, and sums the squares of `factor (b - y)`.
    Squares(&'a [T], T),
}

#[repr(align(64))]
struct Scratch<T> {
    /// The four most recent lines that were combined along the first slot, for each order of
    /// derivative in that slot. Line `j` is kept at `j % 4`.
    first: [[[T; PADDED]; 4]; 3],
    /// A line combined along the first two slots.
    second: [T; PADDED],
    sum: [T; PADDED],
    zeros: [T; PADDED],
}

impl<T: Real> Sweep<'_, T> {
    /// Writes these rows of the product to `out`.
    pub fn apply(&self, rows: &Block, out: &mut [T]) {
        assert_eq!((self.input.len(), out.len()), (self.columns.count(), rows.count()));
        self.run(rows, Output::Store, out);
    }

    pub(super) fn run(&self, rows: &Block, output: Output<'_, T>, out: &mut [T]) -> f64 {
        self.split(rows, 0..rows.0[0].len() * rows.0[1].len(), output, out)
    }

    /// Splits the lines in halves until they fit one task. The splits do not depend on the number
    /// of threads, so the sum of squares does not either.
    #[inline(never)]
    fn split(
        &self,
        rows: &Block,
        lines: Range<usize>,
        output: Output<'_, T>,
        out: &mut [T],
    ) -> f64 {
        let len = rows.0[2].len();
        if lines.len() * len <= TASK || lines.len() < 16 {
            return simd(
                #[inline(always)]
                || self.task(rows, lines, output, out),
            );
        }
        let middle = lines.start + lines.len() / 4 * 2;
        let (low, high) = out.split_at_mut(((middle - lines.start) * len).min(out.len()));
        let mut low = || self.split(rows, lines.start..middle, output, low);
        let mut high = || self.split(rows, middle..lines.end, output, high);
        let threaded = parallel::is_worth_threads(4 * lines.len() * len);
        let (low, high) = if threaded { tasks::join(low, high) } else { (low(), high()) };
        low + high
    }

    #[inline(always)]
    fn task(&self, rows: &Block, lines: Range<usize>, output: Output<'_, T>, out: &mut [T]) -> f64 {
        let line = [T::zero(); PADDED];
        let mut scratch = Scratch { first: [[line; 4]; 3], second: line, sum: line, zeros: line };
        let (last, mut squares) = (&rows.0[2], 0.0);
        for k in last.clone().step_by(PIECE) {
            let piece = k..last.end.min(k + PIECE);
            // `scratch.first` holds lines for the index `ready.0` in the first slot, up to but not
            // including the line `ready.1`.
            let mut ready = (usize::MAX, 0);
            for line in lines.clone() {
                let [i, j, _] = rows.index(line * last.len());
                let (start, _) = self.bands[1][0].row(j);
                let offset = line * last.len() + k - last.start;
                // Pieces are too short for the hardware to fetch ahead.
                if let Output::Residual(b) | Output::Squares(b, _) = output {
                    prefetch_range(b, offset..offset + piece.len());
                }
                for column in if ready.0 == i { ready.1.max(start) } else { start }..start + 4 {
                    self.combine_first(&mut scratch, i, column, &piece);
                }
                ready = (i, start + 4);
                self.combine_rest(&mut scratch, [i, j, k], piece.len());
                let out = out.get_mut(offset - lines.start * last.len()..).unwrap_or_default();
                squares += output.take(&mut scratch.sum[..piece.len()], offset, out);
            }
        }
        squares
    }

    /// Combines four lines of the input along the first slot, once for each order in use.
    #[inline(always)]
    fn combine_first(&self, scratch: &mut Scratch<T>, i: usize, j: isize, piece: &Range<usize>) {
        let [planes, lines, last] = &self.columns.0;
        let from = piece.start.saturating_sub(2).max(last.start);
        let len = (piece.end + 2).min(last.end).saturating_sub(from);
        let (before, start) = (from + 2 - piece.start, self.bands[0][0].row(i).0);
        let index = |t: usize| [(start + t as isize) as usize, j as usize, from];
        let present =
            |t: usize| len > 0 && planes.contains(&index(t)[0]) && lines.contains(&index(t)[1]);
        let mut inputs = [&scratch.zeros[..len]; 4];
        for (t, input) in inputs.iter_mut().enumerate() {
            if present(t) {
                *input = &self.input[self.columns.offset(index(t))..][..len];
            }
        }
        let mut done = usize::MAX;
        for term in self.terms {
            if std::mem::replace(&mut done, term.orders[0]) == term.orders[0] {
                continue;
            }
            let (_, weights) = self.bands[0][done].row(i);
            let line = &mut scratch.first[done][j as usize % 4][..piece.len() + 4];
            let (head, rest) = line.split_at_mut(before.min(line.len()));
            let (out, tail) = rest.split_at_mut(len);
            head.iter_mut().chain(tail).for_each(|pad| *pad = T::zero());
            if !self.adjoint {
                combine(out, weights, inputs);
                continue;
            }
            out.fill(T::zero());
            for t in (0..4).filter(|&t| present(t)) {
                let weighted = &mut scratch.second[..len];
                weighted.copy_from_slice(inputs[t]);
                self.row_scales.line(index(t)).multiply(weighted);
                term.coefficient.line(index(t)).multiply(weighted);
                serial::axpy(out, weights[t], weighted);
            }
        }
    }

    /// Combines along the other two slots, and sums the terms into `scratch.sum`.
    #[inline(always)]
    fn combine_rest(&self, scratch: &mut Scratch<T>, index: [usize; 3], len: usize) {
        let (sum, mut done) = (&mut scratch.sum[..len], [usize::MAX; 2]);
        sum.fill(T::zero());
        for Term { orders, coefficient, .. } in self.terms {
            if done != [orders[0], orders[1]] {
                done = [orders[0], orders[1]];
                let (start, weights) = self.bands[1][orders[1]].row(index[1]);
                let line = |t: isize| &scratch.first[orders[0]][(start + t) as usize % 4][..];
                // Round up to whole SIMD vectors, which is quicker than a remainder loop. The extra
                // entries are never read.
                let out = &mut scratch.second[..(len + 4).next_multiple_of(8)];
                combine(out, weights, [line(0), line(1), line(2), line(3)]);
            }
            let factor =
                if self.adjoint { Line::Constant(T::one()) } else { coefficient.line(index) };
            add_along_line(sum, factor, (&self.bands[2][orders[2]], index[2]), &scratch.second);
        }
        if !self.adjoint {
            self.row_scales.line(index).multiply(sum);
        }
    }
}

impl<T: Real> Output<'_, T> {
    #[inline(always)]
    fn take(self, y: &mut [T], offset: usize, out: &mut [T]) -> f64 {
        match self {
            Self::Store => out[..y.len()].copy_from_slice(y),
            Self::Add => serial::axpy(out, T::one(), y),
            Self::Residual(b) => {
                out.iter_mut().zip(y.iter().zip(&b[offset..])).for_each(|(r, (&y, &b))| *r = b - y);
            }
            Self::Squares(b, factor) => {
                y.iter_mut().zip(&b[offset..]).for_each(|(y, &b)| *y = b - *y);
                return serial::sum_of_scaled_squares(y, factor).as_f64();
            }
        }
        0.0
    }
}

/// `out = sum of w[t] lines[t]`.
#[inline(always)]
fn combine<T: Real>(out: &mut [T], w: [T; 4], lines: [&[T]; 4]) {
    let n = out.len();
    let (a, b, c, d) = (&lines[0][..n], &lines[1][..n], &lines[2][..n], &lines[3][..n]);
    for k in 0..n {
        out[k] = (w[0] * a[k] + w[2] * c[k]) + (w[1] * b[k] + w[3] * d[k]);
    }
}

/// `sum += factor (band x)`, for the rows from `first` on. `x[0]` is column `first - 2`.
#[inline(always)]
fn add_along_line<T: Real>(
    sum: &mut [T],
    factor: Line<'_, T>,
    (band, first): (&Band<T>, usize),
    x: &[T],
) {
    let n = sum.len();
    let [a, b, c, d, e] = &band.diagonals;
    let (a, b, c) = (&a[first..][..n], &b[first..][..n], &c[first..][..n]);
    let (d, e, x) = (&d[first..][..n], &e[first..][..n], &x[..n + 4]);
    let (x0, x1, x2, x3, x4) = (&x[..n], &x[1..=n], &x[2..n + 2], &x[3..n + 3], &x[4..]);
    macro_rules! add {
        ($k:ident, $factor:expr) => {
            for $k in 0..n {
                let even = a[$k] * x0[$k] + c[$k] * x2[$k] + e[$k] * x4[$k];
                sum[$k] += $factor * (even + (b[$k] * x1[$k] + d[$k] * x3[$k]));
            }
        };
    }
    match factor {
        Line::Constant(factor) => add!(k, factor),
        Line::Varying(factors) => {
            let factors = &factors[..n];
            add!(k, factors[k]);
        }
    }
}
