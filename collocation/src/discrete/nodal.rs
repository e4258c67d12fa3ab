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
    let mut coefficients = Vec::new();
    for run in samples.chunks((3 * n + 1) * stride) {
        let start = coefficients.len();
        coefficients.resize(start + (2 * n + 2) * stride, 0.0);
        for (node, lane) in (0..=n).flat_map(|node| (0..stride).map(move |lane| (node, lane))) {
            let g = |sample: usize| run[sample * stride + lane];
            let slope = if differences {
                difference_slope(n, node, g)
            } else {
                element_slope(basis, node, g)
            };
            let at = start + 2 * node * stride + lane;
            [coefficients[at], coefficients[at + stride]] =
                basis.turned(node, [g(3 * node), slope]);
        }
    }
    coefficients
}

/// The scaled slope at a node. It is a mean of the slopes of the cubics on either side, weighted to
/// cancel their leading errors.
fn element_slope(basis: &Basis, node: usize, g: impl Fn(usize) -> f64) -> f64 {
    // The slope at 0 of the cubic through t = 0, the Gauss points and 1.
    let [near, far] = GAUSS;
    let inwards = |sample: &dyn Fn(usize) -> f64| {
        let rise = |k: usize| sample(k) - sample(0);
        (rise(1) / near - rise(2) / far) / (far - near) + rise(3)
    };
    let (left, right) = (basis.width_at(2 * node), basis.width_at(2 * node + 1));
    let from_right = || inwards(&|k| g(3 * node + k)) * (basis.slope_scale(node) / right);
    let from_left = || -inwards(&|k| g(3 * node - k)) * (basis.slope_scale(node) / left);
    let weight = 1.0 / (1.0 + (right / left).powi(3));
    match node {
        0 => from_right(),
        _ if node == basis.elements() => from_left(),
        _ => weight * from_right() + (1.0 - weight) * from_left(),
    }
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
