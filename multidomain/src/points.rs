//! The points of a tensor grid, and their weights.
//!
//! Every array has three axes, with the last running fastest. An axis that the mesh lacks, and the
//! one that is normal to a face, has a single point.

use std::array::from_fn;

use zakros_collocation::{Face, Field};
use zakros_linalg_core::tensor::Block;

pub(crate) type Index = [usize; 3];

/// The products of one factor for each axis.
pub(crate) fn products(factors: [&[f64]; 3]) -> impl Iterator<Item = f64> {
    let [xs, ys, zs] = factors;
    Block::of_shape(factors.map(<[f64]>::len)).indices().map(move |[i, j, k]| xs[i] * ys[j] * zs[k])
}

/// For each point, the fraction of the interval that is nearer to it than to any other point. On
/// the Gauss points of equal elements these are the weights of Gauss's rule.
pub(crate) fn shares(points: &[f64], [low, high]: [f64; 2]) -> Vec<f64> {
    if points.len() == 1 {
        return vec![1.0];
    }
    let middles = points.windows(2).map(|pair| 0.5 * (pair[0] + pair[1]));
    let walls: Vec<f64> = [low].into_iter().chain(middles).chain([high]).collect();
    walls.windows(2).map(|pair| (pair[1] - pair[0]) / (high - low)).collect()
}

/// A list of increasing coordinates for each axis.
#[derive(Clone, Debug)]
pub(crate) struct Points {
    pub dimension: usize,
    pub axes: [Vec<f64>; 3],
}

impl Points {
    pub fn new(dimension: usize, along: impl Fn(usize) -> Vec<f64>) -> Self {
        Self {
            dimension,
            axes: from_fn(|axis| if axis < dimension { along(axis) } else { vec![0.0] }),
        }
    }

    pub fn shape(&self) -> Index {
        self.axes.each_ref().map(Vec::len)
    }

    pub fn count(&self) -> usize {
        self.shape().iter().product()
    }

    /// The coordinates along each axis of the mesh, in the form that a [`Field`] takes.
    pub fn grid(&self) -> Vec<&[f64]> {
        self.axes[..self.dimension].iter().map(Vec::as_slice).collect()
    }

    /// The indices of the points on a face.
    pub fn layer(&self, face: Face) -> Block {
        let (axis, len) = (face.axis(), self.axes[face.axis()].len());
        Block::of_shape(self.shape()).with(axis, if face.is_max() { len - 1..len } else { 0..1 })
    }

    pub fn part(&self, block: &Block) -> Self {
        Self::new(self.dimension, |axis| self.axes[axis][block.0[axis].clone()].to_vec())
    }

    pub fn on(&self, face: Face) -> Self {
        self.part(&self.layer(face))
    }

    /// The points moved by a hair into a box, so that a field which jumps on its boundary gives the
    /// value that it has inside.
    pub fn inside(&self, bounds: &[[f64; 2]; 3]) -> Self {
        Self::new(self.dimension, |axis| {
            let [low, high] = bounds[axis];
            let hair = 1e-13 * (high - low) + 8.0 * f64::EPSILON * low.abs().max(high.abs());
            self.axes[axis].iter().map(|x| x.max(low + hair).min(high - hair)).collect()
        })
    }

    pub fn sample(&self, field: &dyn Field) -> Vec<f64> {
        let mut values = vec![0.0; self.count()];
        field.fill(&self.grid(), &mut values);
        values
    }
}
