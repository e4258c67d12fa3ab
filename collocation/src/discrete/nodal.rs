//! The Hermite cubics that meet boundary data at the nodes of a face.

use super::{Basis, GAUSS};
use crate::BoundarySlopes;

/// Replaces `3n + 1` samples along an axis, `stride` apart, by `2n + 2` coefficients.
pub(super) fn interpolate(
    basis: &Basis,
    rule: BoundarySlopes,
    samples: Vec<f64>,
    stride: usize,
) -> Vec<f64> {
    let n = basis.elements();
    let differences = rule == BoundarySlopes::Differences && basis.is_uniform() && n >= 5;
    let (old, new) = ((3 * n + 1) * stride, (2 * n + 2) * stride);
    let mut coefficients = vec![0.0; samples.len() / old * new];
    for node in 0..=n {
        let factors = side_factors(basis, node);
        for (run, out) in samples.chunks(old).zip(coefficients.chunks_mut(new)) {
            for lane in 0..stride {
                let g = |sample: usize| run[sample * stride + lane];
                let slope = match differences {
                    true => difference_slope(n, node, g),
                    false => element_slope(factors, node, g),
                };
                let at = 2 * node * stride + lane;
                [out[at], out[at + stride]] = basis.turned(node, [g(3 * node), slope]);
            }
        }
    }
    coefficients
}

/// What the slopes of the cubics to the left and right of a node count for in its scaled slope. The
/// weights cancel their leading errors. A side that has no element gets zero.
fn side_factors(basis: &Basis, node: usize) -> [f64; 2] {
    let (left, right) = (basis.width_at(2 * node), basis.width_at(2 * node + 1));
    let weight = match node {
        0 => 1.0,
        _ if node == basis.elements() => 0.0,
        _ => 1.0 / (1.0 + (right / left).powi(3)),
    };
    let scale = basis.slope_scale(node);
    [(1.0 - weight) * (scale / left), weight * (scale / right)]
}

/// The scaled slope at a node, from the cubics on either side and their [`side_factors`].
fn element_slope([left, right]: [f64; 2], node: usize, g: impl Fn(usize) -> f64) -> f64 {
    // The slope at 0 of the cubic through t = 0, the Gauss points and 1.
    let [near, far] = GAUSS;
    let inwards = |[first, second, last]: [usize; 3]| {
        let rise = |sample: usize| g(sample) - g(3 * node);
        (rise(first) / near - rise(second) / far) / (far - near) + rise(last)
    };
    let at = 3 * node;
    let from_right = if right == 0.0 { 0.0 } else { right * inwards([at + 1, at + 2, at + 3]) };
    let from_left = if left == 0.0 { 0.0 } else { left * inwards([at - 1, at - 2, at - 3]) };
    from_right - from_left
}

fn difference_slope(n: usize, node: usize, g: impl Fn(usize) -> f64) -> f64 {
    let one_sided = |at: &dyn Fn(usize) -> usize| {
        let weights = [-25.0, 48.0, -36.0, 16.0, -3.0].into_iter().enumerate();
        weights.map(|(k, weight)| weight * g(3 * at(k))).sum::<f64>() / 12.0
    };
    match node {
        0 | 1 => one_sided(&|k| node + k),
        _ if node + 1 >= n => -one_sided(&|k| node - k),
        _ => {
            (g(3 * node - 6) - 8.0 * g(3 * node - 3) + 8.0 * g(3 * node + 3) - g(3 * node + 6))
                / 12.0
        }
    }
}
