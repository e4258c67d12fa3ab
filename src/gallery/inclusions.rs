//! Diffusion through a periodic array of stiff square inclusions, by linear elements.

use std::ops::Range;

use crate::kernels::{memory, random};
use crate::precond::Inclusions;
use crate::{Csr, Error, Scalar};

#[derive(Clone, Debug)]
pub(super) struct InclusionProblem {
    /// Inclusions along a side.
    pub count: usize,
    /// Cells along the side of one. Their period is twice that, and their offset half.
    pub cells: usize,
    pub contrast: f64,
    pub is_random: bool,
}

impl InclusionProblem {
    /// The nodes along a side.
    fn side(&self) -> usize {
        self.count.saturating_mul(2 * self.cells) - 1
    }

    pub fn unknowns(&self) -> usize {
        self.side().saturating_pow(2)
    }

    /// The first unknown from `start` on at which a row of inclusions is not cut.
    pub fn next_gap(&self, start: usize) -> usize {
        let band = self.side() * 2 * self.cells;
        let first = start / band * band + (self.cells / 2 - 1) * self.side();
        let end = first + (self.cells + 1) * self.side();
        if (first + 1..end).contains(&start) { end } else { start }
    }

    /// These rows of the matrix, which must begin and end at gaps, and the inclusions among them.
    pub fn rows<T: Scalar>(&self, rows: Range<usize>) -> Result<(Csr<T>, Inclusions), Error> {
        let (n, period, offset, side) = (self.cells, 2 * self.cells, self.cells / 2, self.side());
        Csr::<T>::check_capacity(self.unknowns(), self.unknowns(), rows.len().saturating_mul(5))?;
        memory::require(rows.len() as u64 * (64 + 7 * size_of::<T>() as u64))?;
        let contrast = |p: usize, q: usize| match self.is_random {
            true => 1.0 + (self.contrast - 1.0) * random::unit(0, (p * self.count + q) as u64),
            false => self.contrast,
        };
        let coefficient = |i: usize, j: usize| {
            let is_inside = |k: usize| (offset..offset + n).contains(&(k % period));
            if is_inside(i) && is_inside(j) { contrast(i / period, j / period) } else { 1.0 }
        };

        // The masses are in units of a cell's area, which cancels.
        let mut inclusions = Inclusions::new(
            &five_point::<f64>(side, rows.clone(), |_, _| 1.0)?,
            &vec![1.0; rows.len()],
        )?;
        let within = |i: usize, j: usize| f64::from((1..=n).contains(&i) && (1..=n).contains(&j));
        let neumann = five_point::<f64>(n + 1, 0..(n + 1).pow(2), within)?;
        let mass: Vec<f64> = (0..neumann.nrows()).map(|k| neumann.get(k, k) / 4.0).collect();
        for (p, q) in (0..self.count).flat_map(|p| (0..self.count).map(move |q| (p, q))) {
            let corner = (p * period + offset - 1) * side + q * period + offset - 1;
            if !rows.contains(&corner) {
                continue;
            }
            let corner = corner - rows.start;
            let nodes: Vec<usize> =
                (0..mass.len()).map(|k| corner + k / (n + 1) * side + k % (n + 1)).collect();
            inclusions.add(&nodes, &neumann, &mass, contrast(p, q))?;
        }
        Ok((five_point(side, rows, coefficient)?, inclusions))
    }
}

/// These `rows` of the stiffness matrix on `side^2` nodes, where node `(i, j)` lies between the cells `(i, j)` and
/// `(i + 1, j + 1)`. An edge weighs the mean of the coefficients on its two sides.
fn five_point<T: Scalar>(
    side: usize,
    rows: Range<usize>,
    cell: impl Fn(usize, usize) -> f64,
) -> Result<Csr<T>, Error> {
    let n = rows.len();
    let mut offsets = memory::with_capacity(n + 1)?;
    let (mut indices, mut values) = (memory::with_capacity(5 * n)?, memory::with_capacity(5 * n)?);
    offsets.push(0);
    for (k, i, j) in rows.map(|k| (k, k / side, k % side)) {
        let [a, b, c, d] = [cell(i, j), cell(i, j + 1), cell(i + 1, j), cell(i + 1, j + 1)];
        let row = [
            (i > 0).then(|| (k - side, -0.5 * (a + b))),
            (j > 0).then(|| (k - 1, -0.5 * (a + c))),
            Some((k, a + b + c + d)),
            (j + 1 < side).then(|| (k + 1, -0.5 * (b + d))),
            (i + 1 < side).then(|| (k + side, -0.5 * (c + d))),
        ];
        for (column, value) in row.into_iter().flatten() {
            indices.push(column as u32);
            values.push(T::of(value));
        }
        offsets.push(indices.len() as u32);
    }
    Csr::new(side * side, offsets, indices, values)
}
