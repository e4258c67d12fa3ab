//! Meshes that have lines on given planes.

use super::{Mesh, evenly};
use crate::Error;

/// For each axis, the increasing coordinates of some planes that are normal to it.
pub type Planes = [Vec<f64>; 3];

/// A node this near a plane, as a share of its element's width, lies on it.
const ON_NODE: f64 = 1e-9;
/// A node this near the end of a stretch would leave a sliver, and is dropped.
const SLIVER: f64 = 0.3;
const STEEPEST: f64 = 4.0;
/// The fewest elements between two planes.
const LEAST: usize = 2;

impl Mesh {
    /// The mesh with a line on each of the planes that cross it. An axis that already has them stays
    /// as it is. On any other, each stretch between planes is divided as by [`part`](Self::part),
    /// and the elements beside a very short stretch are graded towards it.
    pub fn through(&self, planes: &Planes) -> Result<Self, Error> {
        let along = |(axis, [low, high]): (usize, [f64; 2])| {
            let inside = || planes[axis].iter().copied().filter(|&x| low < x && x < high);
            if inside().all(|x| self.node_on(axis, x).is_some()) {
                return self.nodes(axis).to_vec();
            }
            let is_inner =
                |&x: &f64| self.node_on(axis, x).is_none_or(|j| j % self.elements(axis) > 0);
            let ends: Vec<f64> =
                [low].into_iter().chain(inside().filter(is_inner)).chain([high]).collect();
            let stretches = ends.windows(2).flat_map(|x| stretch(self.nodes(axis), [x[0], x[1]]));
            eased(stretches.chain([high]).collect())
        };
        Self::from_nodes(self.domain().into_iter().enumerate().map(along).collect())
    }

    /// The mesh on a smaller box, with elements about as wide as its own, and at least two along an
    /// axis that is shortened. Equal elements stay equal.
    pub fn part(&self, domain: &[[f64; 2]]) -> Result<Self, Error> {
        let along = |((nodes, whole), &own): ((&[f64], [f64; 2]), &[f64; 2])| match own == whole {
            true => nodes.to_vec(),
            false => stretch(nodes, own).into_iter().chain([own[1]]).collect(),
        };
        Self::from_nodes(
            self.grid().into_iter().zip(self.domain()).zip(domain).map(along).collect(),
        )
    }

    /// The number of the node along `axis` that lies at `x`, up to rounding.
    pub fn node_on(&self, axis: usize, x: f64) -> Option<usize> {
        let element = (axis < self.dimension()).then(|| self.element_at(axis, x))?;
        let nodes = self.nodes(axis);
        let slack = ON_NODE * (nodes[element + 1] - nodes[element]) + 8.0 * f64::EPSILON * x.abs();
        (element..=element + 1).find(|&node| (nodes[node] - x).abs() <= slack)
    }
}

/// Halves elements until none is over [`STEEPEST`] times as wide as a neighbour. A slope that suits a
/// narrow element would otherwise make the cubic in the wide one overshoot.
fn eased(mut nodes: Vec<f64>) -> Vec<f64> {
    loop {
        let width =
            |e: usize| nodes.get(e..e.saturating_add(2)).map_or(f64::INFINITY, |x| x[1] - x[0]);
        let is_steep = |e: usize| width(e) > STEEPEST * width(e.wrapping_sub(1)).min(width(e + 1));
        let lower = (0..nodes.len() - 1)
            .flat_map(|e| evenly([nodes[e], nodes[e + 1]], 1 + usize::from(is_steep(e))));
        let next: Vec<f64> = lower.chain(nodes.last().copied()).collect();
        if next.len() == nodes.len() {
            return nodes;
        }
        nodes = next;
    }
}

/// Whether the elements between these nodes are equally wide.
pub(crate) fn is_even(nodes: &[f64]) -> bool {
    let width = (nodes[nodes.len() - 1] - nodes[0]) / (nodes.len() - 1) as f64;
    nodes.windows(2).all(|x| (x[1] - x[0] - width).abs() <= 1e-6 * width)
}

/// The lower ends of the elements into which a part of an axis is divided.
fn stretch(nodes: &[f64], [low, high]: [f64; 2]) -> Vec<f64> {
    let first = nodes.partition_point(|&x| x <= low).saturating_sub(1).min(nodes.len() - 2);
    let end = nodes.partition_point(|&x| x < high).clamp(first + 1, nodes.len() - 1);
    let covering = &nodes[first..=end];
    let is_clear =
        |x: &&[f64]| x[1] - low > SLIVER * (x[1] - x[0]) && high - x[1] > SLIVER * (x[2] - x[1]);
    let kept: Vec<f64> =
        [low].into_iter().chain(covering.windows(3).filter(is_clear).map(|x| x[1])).collect();
    if is_even(covering) {
        let count = ((high - low) / (covering[1] - covering[0]) - 1e-6).ceil() as usize;
        evenly([low, high], count.max(LEAST)).collect()
    } else if kept.len() < LEAST {
        evenly([low, high], LEAST).collect()
    } else {
        kept
    }
}
