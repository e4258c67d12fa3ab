//! Solves `(L + shift B) x = r` along the axis that is not diagonalised, with one shift a lane.
//!
//! Elimination runs from element to element. The equation carried so far and the element's own two
//! give up the unknowns of its left node, with partial pivoting, and leave one on its right node.
//! Nothing is stored between tiles: factors for every shift would outweigh the solution.

use pulp::Simd;

use super::pencil::{Pencil, PencilRow};
use crate::lines::{Kernel, LANES, Layout, Pack, Row};

/// The rows of scratch space per element: its two pivot rows, right of their unit diagonals.
const FACTORS: usize = 5;

pub(super) struct ShiftedBand {
    /// Scaled, two an element.
    rows: Vec<PencilRow>,
    pub layout: Layout,
}

impl ShiftedBand {
    pub fn new(pencil: &Pencil<'_>) -> Self {
        let scaled = |PencilRow { operator, values, scale }| PencilRow {
            operator: operator.map(|x| x * scale),
            values: values.map(|x| x * scale),
            scale,
        };
        let (m, rows): (_, Vec<_>) =
            (pencil.size(), (0..pencil.size()).map(|p| scaled(pencil.row(p))).collect());
        // The solve leaves function q in row q, and the first of them is fixed by the boundary.
        let read = rows.iter().map(|row| row.scale).enumerate().collect();
        Self {
            rows,
            layout: Layout { read, write: (1..=m).collect(), rows: m + 2, work: FACTORS * m / 2 },
        }
    }

    pub fn solve(&self, tile: &mut [Row], work: &mut [Row], shifts: Row) {
        Solve { rows: self.rows.as_chunks().0, factors: work.as_chunks_mut().0, shifts }.run(tile);
    }
}

struct Solve<'a> {
    rows: &'a [[PencilRow; 2]],
    factors: &'a mut [[Row; FACTORS]],
    shifts: Row,
}

impl Kernel for Solve<'_> {
    #[inline(always)]
    fn run_with<S: Simd>(mut self, simd: S, tile: &mut [Row]) {
        self.eliminate(simd, tile.as_chunks_mut().0);
        self.substitute(simd, tile.as_chunks_mut().0);
    }
}

/// `equation - equation[0] pivot`, without its first entry. `pivot` has lost its leading 1.
#[inline(always)]
fn eliminated<S: Simd, const M: usize>(
    equation: &[Pack<S>],
    mut pivot: [Pack<S>; M],
) -> [Pack<S>; M] {
    for t in 0..M {
        pivot[t] = equation[t + 1] - equation[0] * pivot[t];
    }
    pivot
}

/// `equation / equation[0]`, without its first entry.
#[inline(always)]
fn normalised<S: Simd, const M: usize>(equation: &[Pack<S>]) -> [Pack<S>; M] {
    let mut rest = [equation[0].recip(); M];
    for t in 0..M {
        rest[t] = rest[t] * equation[t + 1];
    }
    rest
}

impl Solve<'_> {
    #[inline(always)]
    fn eliminate<S: Simd>(&mut self, simd: S, nodes: &mut [[Row; 2]]) {
        let zero = Pack::splat(simd, 0.0);
        let mut carried = [[Pack::splat(simd, 1.0), zero, zero]; LANES];
        let carried = &mut carried[..Pack::<S>::COUNT];
        for ((rows, right), factors) in self.rows.iter().zip(&mut *nodes).zip(&mut *self.factors) {
            for (pack, carried) in carried.iter_mut().enumerate() {
                let shift = Pack::load(simd, &self.shifts, pack);
                let mut a = [carried[0], carried[1], zero, zero, carried[2]];
                let (mut b, mut c) = (
                    [Pack::load(simd, &right[0], pack); 5],
                    [Pack::load(simd, &right[1], pack); 5],
                );
                for t in 0..4 {
                    b[t] = Pack::splat(simd, rows[0].operator[t]) + shift * rows[0].values[t];
                    c[t] = Pack::splat(simd, rows[1].operator[t]) + shift * rows[1].values[t];
                }
                Pack::pivot(&mut a, &mut b);
                Pack::pivot(&mut a, &mut c);
                let first: [_; 4] = normalised(&a);
                let (mut b, mut c) = (eliminated(&b, first), eliminated(&c, first));
                Pack::pivot(&mut b, &mut c);
                let second: [_; 3] = normalised(&b);
                *carried = eliminated(&c, second);
                let kept = [first[0], first[1], first[2], second[0], second[1]];
                for t in 0..FACTORS {
                    kept[t].store(&mut factors[t], pack);
                }
                first[3].store(&mut right[0], pack);
                second[2].store(&mut right[1], pack);
            }
        }
        let [free, fixed] = &mut nodes[self.rows.len()];
        for (pack, carried) in carried.iter().enumerate() {
            (carried[2] / carried[0]).store(free, pack);
            zero.store(fixed, pack);
        }
    }

    #[inline(always)]
    fn substitute<S: Simd>(&self, simd: S, nodes: &mut [[Row; 2]]) {
        for (e, factors) in self.factors.iter().enumerate().rev() {
            for pack in 0..Pack::<S>::COUNT {
                let load = |row: &Row| Pack::load(simd, row, pack);
                let (v, d) = (load(&nodes[e + 1][0]), load(&nodes[e + 1][1]));
                let second = load(&nodes[e][1]) - load(&factors[3]) * v - load(&factors[4]) * d;
                let first = load(&nodes[e][0]) - load(&factors[1]) * v - load(&factors[2]) * d;
                (first - load(&factors[0]) * second).store(&mut nodes[e][0], pack);
                second.store(&mut nodes[e][1], pack);
            }
        }
    }
}
