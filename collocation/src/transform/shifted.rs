//! Solves `(L + shift B) x = r` along the axis that is not diagonalised.
//!
//! The kernel works on a tile, which holds 16 lines side by side. Each line is one column, or
//! *lane*, and has its own shift. On entry row `p` holds the right side at Gauss point `p`, and on
//! return row `q` holds coefficient `q`.
//!
//! Elimination runs from element to element, with partial pivoting. It takes three equations: the
//! element's own two, and one *carried* from the elements before. Two of them eliminate the
//! unknowns of the left node, and the third, now on the right node alone, is carried on. The
//! factors are recomputed for each tile, since storing them for every shift would take more memory
//! than the solution.
//!
//! A periodic axis is solved three times: for the right side, and for the two coefficients that
//! repeat unknowns. One combination of the three makes the ends agree.

use std::hint::select_unpredictable;

use super::pencil::{Pencil, PencilRow};
use crate::discrete::join;
use crate::lines::{Kernel, LANES, Layout, PACKS, Pack, Row, WIDTH};

/// The rows of scratch space per element. They hold the entries of its two pivot rows that lie
/// right of the unit diagonal: three and two.
const FACTORS: usize = 5;

pub(super) struct ShiftedBand {
    /// The rows of the pencil, two for each element, already multiplied by their scales.
    rows: Vec<PencilRow>,
    /// On a periodic axis, the entries of the first and the last coefficient in the rows of their
    /// elements, as pairs from `L` and `B`. They are left out of `rows`.
    seams: Option<[[[f64; 2]; 2]; 2]>,
    pub layout: Layout,
}

impl ShiftedBand {
    pub fn new(pencil: &Pencil<'_>) -> Self {
        let scaled = |PencilRow { operator, values, scale }| PencilRow {
            operator: operator.map(|x| x * scale),
            values: values.map(|x| x * scale),
            scale,
        };
        let (m, mut rows): (_, Vec<_>) =
            (pencil.size(), (0..pencil.size()).map(|p| scaled(pencil.row(p))).collect());
        // The solve leaves coefficient q in row q. The boundary fixes coefficient 0, so the
        // unknowns start at row 1.
        let read = rows.iter().map(|row| row.scale).enumerate().collect();
        let mut take = |point: usize, t: usize| {
            let PencilRow { operator, values, .. } = &mut rows[point];
            [operator, values].map(|entries| std::mem::take(&mut entries[t]))
        };
        let seams = [[take(0, 0), take(1, 0)], [take(m - 2, 3), take(m - 1, 3)]];
        let seams = pencil.basis.is_periodic().then_some(seams);
        let work = FACTORS * m / 2 + seams.map_or(0, |_| 2 * (m + 2));
        Self { rows, seams, layout: Layout { read, write: (1..=m).collect(), rows: m + 2, work } }
    }

    pub fn solve(&self, tile: &mut [Row], work: &mut [Row], shifts: Row) {
        let (m, (factors, responses)) =
            (self.rows.len(), work.split_at_mut(FACTORS * self.rows.len() / 2));
        let mut open = |tile: &mut [Row]| {
            Solve { rows: self.rows.as_chunks().0, factors: factors.as_chunks_mut().0, shifts }
                .run(tile)
        };
        open(tile);
        let Some(seams) = &self.seams else { return };
        let (lower, upper) = responses[..2 * (m + 2)].split_at_mut(m + 2);
        for ((response, seam), first) in [&mut *lower, upper].into_iter().zip(seams).zip([0, m - 2])
        {
            response.fill([0.0; LANES]);
            for (row, [operator, value]) in response[first..].iter_mut().zip(seam) {
                *row = shifts.map(|shift| -(operator + shift * value));
            }
            open(response);
        }
        let amounts: [[f64; 2]; LANES] = std::array::from_fn(|lane| {
            let weights = join([m, 1].map(|row| [lower[row][lane], upper[row][lane]]));
            weights.map(|[a, b]| a * tile[m][lane] + b * tile[1][lane])
        });
        for ((row, lower), upper) in tile.iter_mut().zip(&*lower).zip(&*upper) {
            (0..LANES).for_each(|k| row[k] += amounts[k][0] * lower[k] + amounts[k][1] * upper[k]);
        }
    }
}

struct Solve<'a> {
    rows: &'a [[PencilRow; 2]],
    factors: &'a mut [[Row; FACTORS]],
    shifts: Row,
}

impl Kernel for Solve<'_> {
    #[inline(always)]
    fn work(mut self, tile: &mut [Row]) {
        self.eliminate(tile.as_chunks_mut().0);
        self.substitute(tile.as_chunks_mut().0);
    }
}

/// Swaps two equations if the second has the larger first entry.
#[inline(always)]
fn pivot<const N: usize>(a: &mut [f64; N], b: &mut [f64; N]) {
    let swaps = b[0].abs() > a[0].abs();
    for t in 0..N {
        (a[t], b[t]) =
            (select_unpredictable(swaps, b[t], a[t]), select_unpredictable(swaps, a[t], b[t]));
    }
}

/// `equation - equation[0] pivot`, without its first entry. `pivot` is passed without its leading
/// 1.
#[inline(always)]
fn eliminated<const M: usize>(equation: &[f64], mut pivot: [f64; M]) -> [f64; M] {
    for t in 0..M {
        pivot[t] = equation[t + 1] - equation[0] * pivot[t];
    }
    pivot
}

/// `equation / equation[0]`, without its first entry.
#[inline(always)]
fn normalised<const M: usize>(equation: &[f64]) -> [f64; M] {
    let mut rest = [1.0 / equation[0]; M];
    for t in 0..M {
        rest[t] *= equation[t + 1];
    }
    rest
}

impl Solve<'_> {
    #[inline(always)]
    fn eliminate(&mut self, nodes: &mut [[Row; 2]]) {
        let (mut carried, shifts) = ([[1.0; LANES], [0.0; LANES], [0.0; LANES]], self.shifts);
        for ((&rows, right), factors) in self.rows.iter().zip(&mut *nodes).zip(&mut *self.factors) {
            // The compiler vectorises this loop whole. Written in packs, the pivoting would be split
            // across registers, and take twice as long.
            for (lane, shift) in shifts.iter().enumerate() {
                let mut a = [carried[0][lane], carried[1][lane], 0.0, 0.0, carried[2][lane]];
                let (mut b, mut c) = ([right[0][lane]; 5], [right[1][lane]; 5]);
                for t in 0..4 {
                    b[t] = rows[0].operator[t] + shift * rows[0].values[t];
                    c[t] = rows[1].operator[t] + shift * rows[1].values[t];
                }
                pivot(&mut a, &mut b);
                pivot(&mut a, &mut c);
                let first: [_; 4] = normalised(&a);
                let (mut b, mut c) = (eliminated(&b, first), eliminated(&c, first));
                pivot(&mut b, &mut c);
                let second: [_; 3] = normalised(&b);
                [carried[0][lane], carried[1][lane], carried[2][lane]] = eliminated(&c, second);
                [factors[0][lane], factors[1][lane], factors[2][lane], right[0][lane]] = first;
                [factors[3][lane], factors[4][lane], right[1][lane]] = second;
            }
        }
        let free = std::array::from_fn(|lane| carried[2][lane] / carried[0][lane]);
        nodes[self.rows.len()] = [free, [0.0; LANES]];
    }

    #[inline(always)]
    fn substitute(&self, nodes: &mut [[Row; 2]]) {
        for (e, factors) in self.factors.iter().enumerate().rev() {
            for pack in 0..PACKS {
                let load = |row: &Row| Pack::load(row, WIDTH * pack);
                let (v, d) = (load(&nodes[e + 1][0]), load(&nodes[e + 1][1]));
                let second = load(&nodes[e][1]) - load(&factors[3]) * v - load(&factors[4]) * d;
                let first = load(&nodes[e][0]) - load(&factors[1]) * v - load(&factors[2]) * d;
                (first - load(&factors[0]) * second).store(&mut nodes[e][0], WIDTH * pack);
                second.store(&mut nodes[e][1], WIDTH * pack);
            }
        }
    }
}
