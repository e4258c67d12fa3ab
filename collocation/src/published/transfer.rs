//! Interpolation and full weighting along one axis.

use zakros_linalg_core::{Csr, Error, Real};

use crate::CollocationOperator;
use crate::discrete::Basis;

/// How a correction moves to the next finer mesh.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Interpolation {
    /// Values and scaled slopes are each interpolated linearly, and slopes are not rescaled. This
    /// is the published choice.
    #[default]
    Bilinear,
    /// The coarse cubic itself, which takes fewer cycles.
    Hermite,
}

/// A fine axis, and a coarse one whose nodes are among its own.
#[derive(Clone, Copy)]
pub(super) struct AxisPair<'a> {
    fine: &'a Basis,
    coarse: &'a Basis,
}

type Entry = (usize, usize, f64);

impl<'a> AxisPair<'a> {
    /// One axis of two operators.
    pub fn of<T: Real>(
        fine: &'a CollocationOperator<T>,
        coarse: &'a CollocationOperator<T>,
        axis: usize,
    ) -> Self {
        Self { fine: &fine.space().axes[axis], coarse: &coarse.space().axes[axis] }
    }

    /// Each fine node, with its coarse element and its place in that.
    fn places(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        let place = |(node, &x)| self.coarse.locate(x).map(|(element, t)| (node, element, t));
        self.fine.nodes().iter().enumerate().filter_map(place)
    }

    /// From the coarse unknowns to the fine ones.
    pub fn prolongation<T: Real>(&self, kind: Interpolation) -> Result<Csr<T>, Error> {
        let Self { fine, coarse } = *self;
        let entries = self.places().flat_map(|(node, element, t)| {
            (0..4).flat_map(move |k| {
                // The value and scaled slope that coarse function `k` gives the node.
                let pair = match kind {
                    Interpolation::Bilinear => [[1.0, 0.0], [0.0, 1.0]].map(|unit| {
                        [1.0 - t, t][k / 2] * coarse.turned(element + k / 2, unit)[k % 2]
                    }),
                    Interpolation::Hermite => [
                        coarse.shapes(element, t, 0)[k],
                        coarse.shapes(element, t, 1)[k] * fine.slope_scale(node),
                    ],
                };
                let rows = (2 * node..).zip(fine.turned(node, pair));
                rows.map(move |(row, weight)| (row, 2 * element + k, weight))
            })
        });
        on_active(fine, coarse, entries)
    }

    /// From the fine equations to the coarse ones, both without their row scales.
    ///
    /// This is full weighting. The Gauss point on one side of a coarse node gets a mean of the
    /// Gauss points on the same side of the nearby fine nodes, weighted by the coarse node's hat
    /// function. Beside a Dirichlet end, and on a collocated face, the residual is injected. Beside
    /// any other end the mean is over both sides.
    pub fn restriction<T: Real>(&self) -> Result<Csr<T>, Error> {
        let Self { fine, coarse } = *self;
        let (last, mut entries) = (coarse.elements(), Vec::<Entry>::new());
        for (node, element, t) in self.places() {
            for (target, hat) in [(element, 1.0 - t), (element + 1, t)] {
                for index in [2 * node, 2 * node + 1] {
                    let on_face = index == 0 || index == fine.end_index(1);
                    let side = usize::from(target == last);
                    entries.push(if (1..last).contains(&target) {
                        (2 * target + index % 2, index, hat * fine.slope_scale(node))
                    } else if on_face {
                        (coarse.end_index(side), index, hat)
                    } else if fine.ends[side].is_dirichlet() && hat < 1.0 {
                        continue;
                    } else {
                        ([1, 2 * last][side], index, hat * fine.width_at(index))
                    });
                }
            }
        }
        let mut sums = vec![0.0; coarse.all().end];
        entries.iter().for_each(|&(row, _, weight)| sums[row] += weight);
        on_active(coarse, fine, entries.into_iter().map(|(i, j, weight)| (i, j, weight / sums[i])))
    }
}

/// The matrix of the entries whose row and column both belong to the linear systems.
fn on_active<T: Real>(
    rows: &Basis,
    columns: &Basis,
    entries: impl Iterator<Item = Entry>,
) -> Result<Csr<T>, Error> {
    let (rows, columns) = (rows.active(), columns.active());
    let kept = entries
        .filter(|(i, j, weight)| *weight != 0.0 && rows.contains(i) && columns.contains(j))
        .map(|(i, j, weight)| (i - rows.start, j - columns.start, T::of(weight)));
    Csr::from_triplets(rows.len(), columns.len(), kept)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Equation, Mesh, Problem};

    fn axis(elements: usize) -> Basis {
        let mesh = Mesh::uniform(&[[0.0, 1.0]], &[elements]).unwrap();
        let a = CollocationOperator::<f64>::new(&Problem::new(mesh, Equation::laplacian(1)));
        a.unwrap().space().axes[0].clone()
    }

    #[track_caller]
    fn assert_eighths<const N: usize>(found: Csr<f64>, eighths: &[[i32; N]]) {
        let dense = |i| std::array::from_fn::<_, N, _>(|j| 8.0 * found.get(i, j));
        let expected = Vec::from_iter(eighths.iter().map(|row| row.map(f64::from)));
        assert_eq!((found.ncols(), Vec::from_iter((0..found.nrows()).map(dense))), (N, expected));
    }

    #[test]
    fn from_two_elements_to_four() {
        let pair = AxisPair { fine: &axis(4), coarse: &axis(2) };
        #[rustfmt::skip]
        assert_eighths(pair.prolongation(Interpolation::Bilinear).unwrap(), &[
            [8, 0, 0, 0], [0, 4, 0, 0], [4, 0, 4, 0], [0, 8, 0, 0],
            [0, 0, 8, 0], [0, 4, 0, 0], [0, 0, 4, 4], [0, 0, 0, 8],
        ]);
        #[rustfmt::skip]
        assert_eighths(pair.prolongation(Interpolation::Hermite).unwrap(), &[
            [4, 0, 0, 0], [1, 4, -1, 0], [-1, 6, -1, 0], [0, 8, 0, 0],
            [0, 0, 4, 0], [0, 4, 1, -1], [0, -6, -1, -1], [0, 0, 0, 4],
        ]);
        #[rustfmt::skip]
        assert_eighths(pair.restriction().unwrap(), &[
            [8, 0, 0, 0, 0, 0, 0, 0],
            [0, 2, 0, 4, 0, 2, 0, 0],
            [0, 0, 2, 0, 4, 0, 2, 0],
            [0, 0, 0, 0, 0, 0, 0, 8],
        ]);
    }
}
