//! Tensor meshes on a box.

use std::sync::Arc;

use zakros_linalg_core::kernels::memory;

use crate::{Error, Face};

/// An axis with this many elements or more is not allocated until the mesh is known to fit in
/// memory.
const LONG_AXIS: usize = 1 << 20;

/// A box cut into elements by one increasing list of nodes per axis, for 1 to 3 axes.
#[derive(Clone, Debug, PartialEq)]
pub struct Mesh {
    axes: Arc<[Vec<f64>]>,
}

impl Mesh {
    /// Equal elements: one `[low, high]` and one count per axis.
    pub fn uniform(domain: &[[f64; 2]], elements: &[usize]) -> Result<Self, Error> {
        check_dimension(domain.len())?;
        if domain.len() != elements.len() {
            let reason = format!("{} axes, but {} element counts", domain.len(), elements.len());
            return Err(Error::Mesh { axis: None, reason });
        }
        check_room(elements)?;
        let nodes = |(axis, (&[low, high], &n)): (usize, (&[f64; 2], &usize))| {
            check_nodes(axis, &[low, high])?;
            Ok(evenly([low, high], n).chain([high]).collect())
        };
        let axes = domain.iter().zip(elements).enumerate().map(nodes);
        Self::from_nodes(axes.collect::<Result<_, Error>>()?)
    }

    /// Any tensor mesh: the nodes of each axis, ends included.
    pub fn from_nodes(nodes: Vec<Vec<f64>>) -> Result<Self, Error> {
        check_dimension(nodes.len())?;
        nodes.iter().enumerate().try_for_each(|(axis, nodes)| check_nodes(axis, nodes))?;
        Ok(Self { axes: nodes.into() })
    }

    /// The mesh with every element halved along every axis.
    pub fn refined(&self) -> Result<Self, Error> {
        check_room(&self.axes.iter().map(|nodes| 2 * (nodes.len() - 1)).collect::<Vec<_>>())?;
        let halve = |nodes: &Vec<f64>| {
            let halves = nodes.windows(2).flat_map(|x| [x[0] + 0.5 * (x[1] - x[0]), x[1]]);
            [nodes[0]].into_iter().chain(halves).collect()
        };
        Self::from_nodes(self.axes.iter().map(halve).collect())
    }

    /// The number of axes.
    pub fn dimension(&self) -> usize {
        self.axes.len()
    }

    /// The nodes along `axis` (0 is x). The list is empty if the mesh has no such axis.
    pub fn nodes(&self, axis: usize) -> &[f64] {
        self.axes.get(axis).map_or(&[], Vec::as_slice)
    }

    /// The nodes of all axes, as the grid that [`Field::fill`](crate::Field::fill) and
    /// [`Solution::on_grid`](crate::Solution::on_grid) take.
    pub fn grid(&self) -> Vec<&[f64]> {
        self.axes.iter().map(Vec::as_slice).collect()
    }

    /// The number of elements along `axis`.
    pub fn elements(&self, axis: usize) -> usize {
        self.nodes(axis).len().saturating_sub(1)
    }

    /// The two ends of each axis.
    pub fn domain(&self) -> Vec<[f64; 2]> {
        self.axes.iter().map(|nodes| [nodes[0], nodes[nodes.len() - 1]]).collect()
    }

    /// The size of the linear system of a problem on it, if no face changes its kind of condition.
    pub fn unknowns(&self) -> usize {
        self.axes.iter().fold(1, |count, nodes| count.saturating_mul(2 * (nodes.len() - 1)))
    }

    /// The element along `axis` that holds `x`, or the nearest one.
    pub(crate) fn element_at(&self, axis: usize, x: f64) -> usize {
        self.axes[axis][1..self.elements(axis)].partition_point(|&node| node <= x)
    }

    /// Its two, four or six faces.
    pub fn faces(&self) -> impl Iterator<Item = Face> + use<> {
        Face::ALL.into_iter().take(2 * self.dimension())
    }
}

/// The lower ends of `count` equal parts of an interval.
pub(crate) fn evenly([low, high]: [f64; 2], count: usize) -> impl Iterator<Item = f64> {
    (0..count).map(move |j| low + (high - low) * (j as f64 / count as f64))
}

fn check_dimension(axes: usize) -> Result<(), Error> {
    match axes {
        1..=3 => Ok(()),
        _ => Err(Error::Mesh { axis: None, reason: format!("it needs 1 to 3 axes, not {axes}") }),
    }
}

/// Fails if even the least that a solver needs would not fit: two vectors, and the matrices of each
/// axis.
fn check_room(elements: &[usize]) -> Result<(), Error> {
    if elements.iter().all(|&n| n < LONG_AXIS) {
        return Ok(());
    }
    let points = elements.iter().map(|&n| 2.0 * n as f64);
    let bytes = 16.0 * points.clone().product::<f64>() + 256.0 * points.sum::<f64>();
    crate::discrete::require_bytes(bytes)?;
    let longest = elements.iter().fold(0, |longest, &n| n.max(longest));
    Ok(memory::with_capacity::<f64>(longest).map(drop)?)
}

fn check_nodes(axis: usize, nodes: &[f64]) -> Result<(), Error> {
    let pair = |test: fn(f64, f64) -> bool| nodes.windows(2).find(|x| test(x[0], x[1]));
    let too_short = |a: f64, b: f64| b - a < 16.0 * f64::EPSILON * a.abs().max(b.abs());
    let reason = if nodes.len() < 2 {
        "there must be at least one element".into()
    } else if let Some(x) = nodes.iter().find(|x| !x.is_finite()) {
        format!("a node or bound is {x}")
    } else if let Some(x) = pair(|a, b| a >= b) {
        format!("nodes and bounds must increase, but {:?} is followed by {:?}", x[0], x[1])
    } else if let Some(x) = pair(too_short) {
        format!("the element from {:?} to {:?} is too short to hold two Gauss points", x[0], x[1])
    } else if let Some(x) = pair(|a, b| !(1e-150..=1e150).contains(&(b - a))) {
        format!("the width from {:?} to {:?} is not between 1e-150 and 1e150", x[0], x[1])
    } else {
        return Ok(());
    };
    Err(Error::Mesh { axis: Some(axis), reason })
}
