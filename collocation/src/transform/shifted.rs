//! Solves `(L + shift B) x = r` along the axis that is not diagonalised, with one shift a lane.
//!
//! Elimination runs from element to element. The equation carried so far and the element's own two
//! give up the unknowns of its left node, with partial pivoting, and leave one on its right node.
//! Nothing is stored between tiles: factors for every shift would outweigh the solution.

use zakros_linalg_core::kernels::simd;

use super::pencil::{Pencil, PencilRow};
use crate::lines::{Layout, PACKS, Pack, Row};

/// The rows of scratch space per element: its two pivot rows, right of their unit diagonals.
const FACTORS: usize = 5;

pub(super) struct ShiftedBand {
    /// Scaled, two an element.
    rows: Vec<PencilRow>,
    pub layout: Layout,
}

/// `equation - equation[0] pivot`, without its first entry. `pivot` has lost its leading 1.
#[inline(always)]
fn eliminated<const N: usize, const M: usize>(
    equation: [Pack; N],
    mut pivot: [Pack; M],
) -> [Pack; M] {
    for t in 0..M {
        pivot[t] = equation[t + 1] - equation[0] * pivot[t];
    }
    pivot
}

/// `equation / equation[0]`, without its first entry.
#[inline(always)]
fn normalised<const N: usize, const M: usize>(equation: [Pack; N]) -> [Pack; M] {
    let (inverse, mut rest) = (Pack::splat(1.0) / equation[0], [Pack::ZERO; M]);
    for t in 0..M {
        rest[t] = equation[t + 1] * inverse;
    }
    rest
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

    pub fn solve(&self, tile: &mut [Row], work: &mut [Row], shifts: &Row) {
        simd(
            #[inline(always)]
            || {
                let (nodes, factors) = (tile.as_chunks_mut().0, work.as_chunks_mut().0);
                self.eliminate(nodes, factors, shifts);
                substitute(nodes, factors);
            },
        );
    }

    #[inline(always)]
    fn eliminate(&self, nodes: &mut [[Row; 2]], factors: &mut [[Row; FACTORS]], shifts: &Row) {
        let mut carried = [[Pack::splat(1.0), Pack::ZERO, Pack::ZERO]; PACKS];
        for ((rows, right), factors) in
            self.rows.as_chunks::<2>().0.iter().zip(&mut *nodes).zip(factors)
        {
            for (pack, carried) in carried.iter_mut().enumerate() {
                let shift = Pack::load(shifts, pack);
                let mut a = [carried[0], carried[1], Pack::ZERO, Pack::ZERO, carried[2]];
                let (mut b, mut c) =
                    ([Pack::load(&right[0], pack); 5], [Pack::load(&right[1], pack); 5]);
                for t in 0..4 {
                    b[t] = Pack::splat(rows[0].operator[t]) + shift * rows[0].values[t];
                    c[t] = Pack::splat(rows[1].operator[t]) + shift * rows[1].values[t];
                }
                Pack::pivot(&mut a, &mut b);
                Pack::pivot(&mut a, &mut c);
                let first: [Pack; 4] = normalised(a);
                let (mut b, mut c) = (eliminated(b, first), eliminated(c, first));
                Pack::pivot(&mut b, &mut c);
                let second: [Pack; 3] = normalised(b);
                *carried = eliminated(c, second);
                let kept = [first[0], first[1], first[2], second[0], second[1]];
                for t in 0..FACTORS {
                    kept[t].store(&mut factors[t], pack);
                }
                first[3].store(&mut right[0], pack);
                second[2].store(&mut right[1], pack);
            }
        }
        let [free, fixed] = &mut nodes[self.rows.len() / 2];
        for (pack, carried) in carried.iter().enumerate() {
            (carried[2] / carried[0]).store(free, pack);
            Pack::ZERO.store(fixed, pack);
        }
    }
}

#[inline(always)]
fn substitute(nodes: &mut [[Row; 2]], factors: &[[Row; FACTORS]]) {
    for (e, factors) in factors.iter().enumerate().rev() {
        for pack in 0..PACKS {
            let factor = |t: usize| Pack::load(&factors[t], pack);
            let (v, d) = (Pack::load(&nodes[e + 1][0], pack), Pack::load(&nodes[e + 1][1], pack));
            let second = Pack::load(&nodes[e][1], pack) - factor(3) * v - factor(4) * d;
            let first =
                Pack::load(&nodes[e][0], pack) - factor(1) * v - factor(2) * d - factor(0) * second;
            first.store(&mut nodes[e][0], pack);
            second.store(&mut nodes[e][1], pack);
        }
    }
}
