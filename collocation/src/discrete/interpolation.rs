//! From values at the points of an axis to Hermite coefficients.
//!
//! The kernel works on a tile, which holds 16 lines of the array side by side. Row `q` of the tile
//! holds every line's value at point `q` on entry, and its coefficient `q` on return. Rows `2j` and
//! `2j + 1` belong to node `j`.
//!
//! Each element gives two equations on the coefficients of its two nodes. Elimination runs from
//! left to right, and *carries* one equation from each element to the next.

use zakros_linalg_core::Real;

use super::Basis;
use crate::lines::{Kernel, LANES, Layout, PACKS, Pack, Row, Tiles, WIDTH};

/// The elimination of one element, as a linear map.
struct Step {
    /// Maps three right sides (the carried equation's and the element's two) to those of the two
    /// pivot rows and of the next carried equation.
    forward: [[f64; 3]; 3],
    /// The weights of the right node's unknowns in the pivot rows.
    backward: [[f64; 2]; 2],
}

/// The factors of the interpolation at the Gauss points, given the two outermost coefficients.
pub(crate) struct Interpolation {
    steps: Vec<Step>,
    /// The last carried equation, on the unknowns of the upper end.
    last: [f64; 2],
    /// For each end, whether the boundary condition fixes the outermost coefficient, which is then
    /// zero. If not, that coefficient is the value at the end.
    fixed: [bool; 2],
    /// On a periodic axis, the rows that are added for each unit of the value at the upper end and of
    /// the slope at the lower, so that the ends agree. They fall off so fast that few are kept.
    closing: Vec<(usize, [f64; 2])>,
    layout: Layout,
}

/// Closes a periodic axis that was solved with its first and last coefficients zero.
///
/// Those must equal two unknowns, the value at the upper end and the slope at the lower. `response`
/// holds what a unit of each coefficient (the columns) adds to these unknowns (the rows). The result,
/// `(I - response)^-1`, maps the unknowns of the open solve to the two coefficients.
pub(crate) fn join([[a, b], [c, d]]: [[f64; 2]; 2]) -> [[f64; 2]; 2] {
    let determinant = (1.0 - a) * (1.0 - d) - b * c;
    [[1.0 - d, b], [c, 1.0 - a]].map(|row| row.map(|entry| entry / determinant))
}

/// An element's two equations.
fn equations(basis: &Basis, element: usize, stiffening: f64) -> [[f64; 4]; 2] {
    let rows = [0, 1].map(|point| basis.at_gauss_point(2 * element + point, 0));
    let bends = [0, 1].map(|point| basis.at_gauss_point(2 * element + point, 2));
    // With unit slopes at both nodes, the Gauss values are +-h^2 (u''_right - u''_left) / 72.
    let weight = (stiffening - 1.0) * basis.width(element).powi(2) / 72.0;
    let cubic = |t: usize| weight * (bends[1][t] - bends[0][t]);
    [[0, 1, 2, 3].map(|t| rows[0][t] + cubic(t)), [0, 1, 2, 3].map(|t| rows[1][t] - cubic(t))]
}

impl Interpolation {
    /// The cubic part of each element is weighted by `stiffening`. With 1 the interpolation is exact.
    pub fn new(basis: &Basis, stiffening: f64) -> Self {
        let mut carried = [1.0, 0.0];
        let step = |element: usize| {
            let [[a, b, c, d], [e, f, g, h]] = equations(basis, element, stiffening);
            let first = [carried[0], carried[1], 0.0, 0.0, 1.0, 0.0, 0.0];
            let mut rows = [first, [a, b, c, d, 0.0, 1.0, 0.0], [e, f, g, h, 0.0, 0.0, 1.0]];
            for k in 0..2 {
                rows[k..].sort_by(|a, b| b[k].abs().total_cmp(&a[k].abs()));
                let pivot = rows[k].map(|entry| entry / rows[k][k]);
                rows = rows.map(|row| std::array::from_fn(|t| row[t] - row[k] * pivot[t]));
                rows[k] = pivot;
            }
            rows[2] = rows[2].map(|entry| entry / rows[2][2].hypot(rows[2][3]));
            carried = [rows[2][2], rows[2][3]];
            let backward = [0, 1].map(|k| [rows[k][2], rows[k][3]]);
            Step { forward: rows.map(|[.., p, q, r]| [p, q, r]), backward }
        };
        let steps = (0..basis.elements()).map(step).collect();
        let (read, write) = (basis.active().map(|q| (q, 1.0)).collect(), basis.active().collect());
        let layout = Layout { read, write, rows: basis.all().end, work: 0 };
        let fixed = basis.ends.map(|end| end.divisor.is_some());
        let open = Self { steps, last: carried, fixed, closing: Vec::new(), layout };
        if basis.is_periodic() { Self { closing: open.closing(), ..open } } else { open }
    }

    fn closing(&self) -> Vec<(usize, [f64; 2])> {
        let last = self.layout.rows - 1;
        let mut tile = vec![[0.0; LANES]; last + 1];
        (tile[0][0], tile[last][1]) = (1.0, 1.0);
        self.run(&mut tile);
        let weights = join([tile[last - 1], tile[1]].map(|row| [row[0], row[1]]));
        let row = |row: &Row| [0, 1].map(|k| row[0] * weights[0][k] + row[1] * weights[1][k]);
        let matters = |(_, row): &(usize, [f64; 2])| row[0].abs() + row[1].abs() > 1e-20;
        tile.iter().map(row).enumerate().filter(matters).collect()
    }

    /// Interpolates every line along one slot of an array of this shape.
    pub fn apply<T: Real>(&self, tiles: &Tiles, values: &mut [T], lines: ([usize; 3], usize)) {
        tiles.for_each(values, lines, &self.layout, &|tile, _, _| self.solve(tile));
    }

    /// Interpolates in place: row `q` holds the value at point `q` on entry, and coefficient `q` on
    /// return.
    pub fn solve(&self, tile: &mut [Row]) {
        for (fixed, end) in self.fixed.into_iter().zip([0, tile.len() - 1]) {
            if fixed {
                tile[end] = [0.0; LANES];
            }
        }
        self.run(tile);
        let (value, slope) = (tile[tile.len() - 2], tile[1]);
        for &(row, [a, b]) in &self.closing {
            (0..LANES).for_each(|lane| tile[row][lane] += a * value[lane] + b * slope[lane]);
        }
    }

    #[inline(always)]
    fn eliminate(&self, tile: &mut [Row]) {
        for (e, Step { forward, .. }) in self.steps.iter().enumerate() {
            let rows = &mut tile[2 * e..][..3];
            for pack in 0..PACKS {
                let load = |t: usize| Pack::load(&rows[t], WIDTH * pack);
                let (carried, left, right) = (load(0), load(1), load(2));
                for (row, w) in rows.iter_mut().zip(forward) {
                    (left * w[1] + right * w[2] + carried * w[0]).store(row, WIDTH * pack);
                }
            }
        }
        let [free, outer] = &mut tile.as_chunks_mut().0[self.steps.len()];
        (0..LANES)
            .for_each(|lane| free[lane] = (free[lane] - self.last[1] * outer[lane]) / self.last[0]);
    }

    #[inline(always)]
    fn substitute(&self, nodes: &mut [[Row; 2]]) {
        for (e, Step { backward, .. }) in self.steps.iter().enumerate().rev() {
            for pack in 0..PACKS {
                let (v, d) = (
                    Pack::load(&nodes[e + 1][0], WIDTH * pack),
                    Pack::load(&nodes[e + 1][1], WIDTH * pack),
                );
                for (row, w) in nodes[e].iter_mut().zip(backward) {
                    (Pack::load(row, WIDTH * pack) - (v * w[0] + d * w[1]))
                        .store(row, WIDTH * pack);
                }
            }
        }
    }
}

impl Kernel for &Interpolation {
    #[inline(always)]
    fn work(self, tile: &mut [Row]) {
        self.eliminate(tile);
        self.substitute(tile.as_chunks_mut().0);
    }
}
