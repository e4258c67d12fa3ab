//! Measures of a mesh's error that need only the solution's own values.
//!
//! Between two nodes, a cubic misses a smooth function by up to `h^4 u'''' / 384`. The fourth
//! derivative shows in the differences of the solution across several elements.

use crate::problem::{block_of, sampled};
use crate::{Field, Mesh};

/// The most lines across each other axis on which an axis is examined, and the most nodes on a line.
const LINES: usize = 9;
const NODES: usize = 4096;
/// The iteration's error may be this share of the mesh's error between the nodes, which is usually
/// several times that at the nodes. It may never be more than the second share of the range of `u`.
const OF_MESH_ERROR: f64 = 0.01;
const OF_RANGE: f64 = 1e-7;

/// The error in `u` below which an iteration's error is hidden by that of the mesh. It is never less
/// than rounding in `f64` allows.
pub fn iteration_goal(u: &dyn Field, mesh: &Mesh) -> f64 {
    let (mut error, mut low, mut high) = (0.0f64, f64::INFINITY, f64::NEG_INFINITY);
    for axis in 0..mesh.dimension() {
        let thinned = |(other, nodes): (usize, &[f64])| match other == axis {
            true => {
                nodes[nodes.len().saturating_sub(NODES) / 2..].iter().take(NODES).copied().collect()
            }
            false => nodes
                .iter()
                .copied()
                .skip(nodes.len() / (2 * LINES))
                .step_by(nodes.len().div_ceil(LINES))
                .collect(),
        };
        let grid: Vec<Vec<f64>> = mesh.grid().into_iter().enumerate().map(thinned).collect();
        let (values, block, xs) = (sampled(u, &grid), block_of(&grid), &grid[axis]);
        (low, high) = values.iter().fold((low, high), |(low, high), &u| (u.min(low), u.max(high)));
        let stride: usize = block.shape()[axis + 1..].iter().product();
        for line in block.with(axis, 0..1).indices().map(|index| &values[block.offset(index)..]) {
            let at = |(first, xs): (usize, &[f64])| {
                fourth_difference(xs, |k| line[(first + k) * stride]) / 384.0
            };
            let errors: Vec<f64> = xs.windows(5).enumerate().map(at).collect();
            // A jump in the source makes a spike that is no error, so a run of four counts by its least.
            let runs = errors.windows(errors.len().clamp(1, 4));
            error = runs
                .map(|run| run.iter().copied().fold(f64::INFINITY, f64::min))
                .fold(error, f64::max);
        }
    }
    // With too few nodes to tell, the mesh's error is taken to be large.
    let is_coarse = (0..mesh.dimension()).all(|axis| mesh.elements(axis) < 4);
    (OF_MESH_ERROR * if is_coarse { high - low } else { error })
        .min(OF_RANGE * (high - low))
        .max(16.0 * f64::EPSILON * low.abs().max(high.abs()))
}

/// The size of `h^4 u''''` from the values at five places, whose mean distance is `h`.
fn fourth_difference(xs: &[f64], value: impl Fn(usize) -> f64) -> f64 {
    let h = 0.25 * (xs[4] - xs[0]);
    let term = |i: usize| {
        let distances = (0..5).filter(|&j| j != i).map(|j| (xs[i] - xs[j]) / h);
        (value(i) - value(2)) / distances.product::<f64>()
    };
    (24.0 * (0..5).map(term).sum::<f64>()).abs()
}

/// About the error of interpolation in the elements round a point, from how the cubics on either side
/// of a node differ. Where `u` is smooth, it falls 16 times if the elements are halved.
pub(super) fn near(u: &dyn Field, mesh: &Mesh, point: &[f64]) -> f64 {
    let along = |axis: usize| {
        let (nodes, element) = (mesh.nodes(axis), mesh.element_at(axis, point[axis]));
        let at_node = |x: &[f64]| {
            let step = 0.3 * (x[1] - x[0]).min(x[2] - x[1]);
            let mut grid: Vec<Vec<f64>> = point.iter().map(|&x| vec![x]).collect();
            grid[axis] = (-2..=3).map(|k| x[1] + f64::from(k) * step).collect();
            let values = sampled(u, &grid);
            // The centred difference shows a jump in the third derivative, and the other also one in
            // the second. The first is `0.018 h^4 u''''`.
            let [centred, shifted] =
                [0, 1].map(|first| fourth_difference(&grid[axis][first..], |k| values[first + k]));
            centred.max(shifted) / 7.0
        };
        nodes[element.saturating_sub(1)..nodes.len().min(element + 3)]
            .windows(3)
            .map(at_node)
            .fold(0.0, f64::max)
    };
    (0..mesh.dimension()).map(along).fold(0.0, f64::max)
}
