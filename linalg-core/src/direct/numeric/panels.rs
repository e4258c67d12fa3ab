//! The columns of one triangular factor that a run of fronts yields, and substitution with them.
//!
//! A front's columns are a *panel*. They are stored one after another, each from below its diagonal.
//! A substitution copies the panel's rows of the vector into a dense one, and works there. The vector
//! holds `W` right sides at once, side by side, so that the factor is read once for all of them.

use super::Number;
use crate::Error;
use crate::kernels::{Lanes, memory, prefetch};

pub struct Panels<F> {
    /// The pivots of each panel, and its further rows.
    shapes: Vec<(u32, u32)>,
    pub values: Vec<F>,
    /// The positions of the pivots, in the order in which they were taken.
    pub pivots: Vec<u32>,
    /// The further rows of all panels: first their positions, and later their places in the vector.
    pub rows: Vec<u32>,
}

/// The entries of a panel below its diagonal.
#[inline(always)]
fn area(pivots: usize, rows: usize) -> usize {
    pivots * rows + pivots * pivots.saturating_sub(1) / 2
}

impl<F: Number> Panels<F> {
    pub fn with_room(shapes: impl Iterator<Item = (usize, usize)>) -> Result<Self, Error> {
        let room: usize = shapes.map(|(pivots, rows)| area(pivots, rows)).sum();
        // Room that no delayed pivot comes to fill is never touched, and so costs nothing.
        let values = memory::with_capacity(room + room / 4)?;
        Ok(Self { shapes: Vec::new(), values, pivots: Vec::new(), rows: Vec::new() })
    }

    /// Starts a panel with these rows, and returns the list to which its columns must be added.
    pub fn open(&mut self, rows: &[u32], pivots: usize) -> Result<&mut Vec<F>, Error> {
        let (own, further) = rows.split_at(pivots);
        if pivots > 0 {
            self.shapes.push((pivots as u32, further.len() as u32));
            self.pivots.extend(own);
            self.rows.extend(further);
        }
        let needed = self.values.len() + area(pivots, further.len());
        if needed > self.values.capacity() {
            let old =
                std::mem::replace(&mut self.values, memory::with_capacity(needed + needed / 2)?);
            self.values.extend(old);
        }
        Ok(&mut self.values)
    }

    /// `x = L^-1 x`. The pivots are the first entries of `x`.
    #[inline(always)]
    pub fn forward<const W: usize>(&self, x: &mut [[F; W]]) {
        let (mut values, mut rows, mut first, mut dense) =
            (&self.values[..], &self.rows[..], 0, Vec::new());
        for (pivots, further) in
            self.shapes.iter().map(|shape| (shape.0 as usize, shape.1 as usize))
        {
            let (panel, places);
            ((panel, values), (places, rows)) =
                (values.split_at(area(pivots, further)), rows.split_at(further));
            dense.clear();
            dense.extend_from_slice(&x[first..first + pivots]);
            dense.resize(pivots + further, [F::zero(); W]);
            forward_panel(panel, pivots, &mut dense);
            x[first..first + pivots].copy_from_slice(&dense[..pivots]);
            for (&place, &term) in places.iter().zip(&dense[pivots..]) {
                x[place as usize] = (Lanes(x[place as usize]) + Lanes(term)).0;
            }
            first += pivots;
        }
    }

    /// `x = L^-T x`, with no conjugation. The inner products take `STEP` rows at a time.
    #[inline(always)]
    pub fn backward<const W: usize, const STEP: usize>(&self, x: &mut [[F; W]]) {
        let (mut values, mut rows, mut end, mut dense) =
            (&self.values[..], &self.rows[..], self.pivots.len(), Vec::new());
        for (pivots, further) in
            self.shapes.iter().rev().map(|shape| (shape.0 as usize, shape.1 as usize))
        {
            let (panel, places);
            (values, panel) = values.split_at(values.len() - area(pivots, further));
            (rows, places) = rows.split_at(rows.len() - further);
            dense.clear();
            dense.extend_from_slice(&x[end - pivots..end]);
            dense.extend(places.iter().map(|&place| x[place as usize]));
            backward_panel::<F, W, STEP>(panel, pivots, &mut dense);
            x[end - pivots..end].copy_from_slice(&dense[..pivots]);
            end -= pivots;
        }
    }
}

/// The four columns that begin at `panel`, where the last has `len` entries. Returns the triangle in
/// their first rows, as its three columns, and the four from there on.
#[inline(always)]
fn four_columns<F>(panel: &[F], len: usize) -> ([&[F]; 3], [&[F]; 4]) {
    let (a, rest) = panel.split_at(len + 3);
    let (b, rest) = rest.split_at(len + 2);
    let (c, d) = rest.split_at(len + 1);
    ([&a[..3], &b[..2], &c[..1]], [&a[3..][..len], &b[2..][..len], &c[1..][..len], &d[..len]])
}

/// How far ahead of the columns at hand the factor is prefetched, in entries.
const AHEAD: usize = 512;

#[inline(always)]
fn forward_panel<F: Number, const W: usize>(mut panel: &[F], pivots: usize, mut x: &mut [[F; W]]) {
    for _ in 0..pivots / 4 {
        let head;
        (head, x) = x.split_at_mut(4);
        let len = x.len();
        let ([a, b, c], [c0, c1, c2, c3]) = four_columns(panel, len);
        prefetch(panel, AHEAD);
        let x0 = Lanes(head[0]);
        let x1 = Lanes(head[1]) - x0 * a[0];
        let x2 = Lanes(head[2]) - x0 * a[1] - x1 * b[0];
        let x3 = Lanes(head[3]) - x0 * a[2] - x1 * b[1] - x2 * c[0];
        (head[1], head[2], head[3]) = (x1.0, x2.0, x3.0);
        for i in 0..len {
            x[i] = (Lanes(x[i]) - ((x0 * c0[i] + x1 * c1[i]) + (x2 * c2[i] + x3 * c3[i]))).0;
        }
        panel = &panel[4 * len + 6..];
    }
    for _ in 0..pivots % 4 {
        let (head, column);
        (head, x) = x.split_at_mut(1);
        (column, panel) = panel.split_at(x.len());
        let known = Lanes(head[0]);
        x.iter_mut().zip(column).for_each(|(x, &entry)| *x = (Lanes(*x) - known * entry).0);
    }
}

#[inline(always)]
fn backward_panel<F: Number, const W: usize, const STEP: usize>(
    mut panel: &[F],
    pivots: usize,
    x: &mut [[F; W]],
) {
    for k in (pivots / 4 * 4..pivots).rev() {
        let column;
        let (head, known) = x[k..].split_at_mut(1);
        (panel, column) = panel.split_at(panel.len() - known.len());
        head[0] = (Lanes(head[0]) - dots::<F, W, STEP, 1>([column], known)[0]).0;
    }
    for group in (0..pivots / 4).rev() {
        let four;
        let (head, known) = x[4 * group..].split_at_mut(4);
        (panel, four) = panel.split_at(panel.len() - 4 * known.len() - 6);
        let ([a, b, c], columns) = four_columns(four, known.len());
        // The processor does not foresee a walk that goes back while its rows go forward.
        for line in 1..=four.len().min(AHEAD).div_ceil(8) {
            prefetch(panel, panel.len().wrapping_sub(four.len().min(AHEAD) + 8 * line));
        }
        let sums = dots::<F, W, STEP, 4>(columns, known);
        let x3 = Lanes(head[3]) - sums[3];
        let x2 = Lanes(head[2]) - sums[2] - x3 * c[0];
        let x1 = Lanes(head[1]) - sums[1] - x3 * b[1] - x2 * b[0];
        let x0 = Lanes(head[0]) - sums[0] - x3 * a[2] - x2 * a[1] - x1 * a[0];
        (head[0], head[1], head[2], head[3]) = (x0.0, x1.0, x2.0, x3.0);
    }
}

/// The product of each column with `x`.
#[inline(always)]
#[allow(clippy::needless_range_loop)] // Plain indices are what the vectoriser sees through.
fn dots<F: Number, const W: usize, const STEP: usize, const K: usize>(
    columns: [&[F]; K],
    x: &[[F; W]],
) -> [Lanes<F, W>; K] {
    let (blocks, rest) = x.as_chunks::<STEP>();
    let (mut sums, mut totals) =
        ([[Lanes::splat(F::zero()); STEP]; K], [Lanes::splat(F::zero()); K]);
    let mut entries = [&[][..]; K];
    for k in 0..K {
        entries[k] = &columns[k].as_chunks::<STEP>().0[..blocks.len()];
    }
    for i in 0..blocks.len() {
        for k in 0..K {
            for row in 0..STEP {
                sums[k][row] = sums[k][row] + Lanes(blocks[i][row]) * entries[k][i][row];
            }
        }
    }
    // Seeing the sums below, the vectoriser would shuffle lanes in the loop above.
    let sums = if STEP > 1 { std::hint::black_box(sums) } else { sums };
    for k in 0..K {
        for row in 0..STEP {
            totals[k] = totals[k] + sums[k][row];
        }
        for (&x, &entry) in rest.iter().zip(&columns[k][x.len() - rest.len()..]) {
            totals[k] = totals[k] + Lanes(x) * entry;
        }
    }
    totals
}
