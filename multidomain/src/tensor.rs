//! Arrays on tensor grids, and interpolation between them.
//!
//! Every array has three axes, with the last running fastest. An axis that the mesh lacks, and the
//! one that is normal to a face, has a single point.

use std::array::from_fn;
use std::ops::Range;

use zakros_collocation::{Face, Field};

pub(crate) type Index = [usize; 3];
pub(crate) type Block = [Range<usize>; 3];

pub(crate) fn offset(shape: Index, [i, j, k]: Index) -> usize {
    (i * shape[1] + j) * shape[2] + k
}

pub(crate) fn indices([is, js, ks]: Block) -> impl Iterator<Item = Index> {
    let rows = is.flat_map(move |i| js.clone().map(move |j| (i, j)));
    rows.flat_map(move |(i, j)| ks.clone().map(move |k| [i, j, k]))
}

pub(crate) fn all(shape: Index) -> impl Iterator<Item = Index> {
    indices(shape.map(|len| 0..len))
}

/// The products of one factor for each axis.
pub(crate) fn products(factors: [&[f64]; 3]) -> impl Iterator<Item = f64> {
    let [xs, ys, zs] = factors;
    all(factors.map(<[f64]>::len)).map(move |[i, j, k]| xs[i] * ys[j] * zs[k])
}

/// The share of an interval that lies nearest to each point. On the Gauss points of equal elements
/// these are the weights of Gauss's rule.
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

    /// The lists, as a [`Field`] takes them.
    pub fn grid(&self) -> Vec<&[f64]> {
        self.axes[..self.dimension].iter().map(Vec::as_slice).collect()
    }

    /// The indices of the points on a face.
    pub fn layer(&self, face: Face) -> Block {
        let (mut block, axis) = (self.shape().map(|len| 0..len), face.axis());
        block[axis] = if face.is_max() { block[axis].end - 1..block[axis].end } else { 0..1 };
        block
    }

    pub fn part(&self, block: &Block) -> Self {
        Self::new(self.dimension, |axis| self.axes[axis][block[axis].clone()].to_vec())
    }

    pub fn on(&self, face: Face) -> Self {
        self.part(&self.layer(face))
    }

    pub fn sample(&self, field: &dyn Field) -> Vec<f64> {
        let mut values = vec![0.0; self.count()];
        field.fill(&self.grid(), &mut values);
        values
    }
}

/// The weights of a run of samples along one axis.
#[derive(Clone, Debug)]
pub(crate) struct Taps {
    pub first: usize,
    pub weights: Vec<f64>,
}

impl Taps {
    pub fn single(index: usize) -> Self {
        Self { first: index, weights: vec![1.0] }
    }

    /// The value at `x` of the polynomial through the `width` points around it.
    pub fn value(points: &[f64], x: f64, width: usize) -> Self {
        Self::polynomial(points, x, width, |near, i| {
            (0..near.len())
                .filter(|&j| j != i)
                .map(|j| (x - near[j]) / (near[i] - near[j]))
                .product()
        })
    }

    /// The derivative of that polynomial.
    pub fn slope(points: &[f64], x: f64, width: usize) -> Self {
        Self::polynomial(points, x, width, |near, i| {
            let others = || (0..near.len()).filter(|&j| j != i);
            let factor = |j, m| (if j == m { 1.0 } else { x - near[j] }) / (near[i] - near[j]);
            others().map(|m| others().map(|j| factor(j, m)).product::<f64>()).sum()
        })
    }

    /// Interpolation for a method of this order. It is two orders better than the method, so that
    /// its error does not show, except where that would amplify rough data.
    pub fn transfer(points: &[f64], x: f64, order: usize) -> Self {
        let tame = |width: usize| {
            let (taps, limit) =
                (Self::value(points, x, width), if width > order + 1 { 10.0 } else { 100.0 });
            (taps.weights.iter().map(|weight| weight.abs()).sum::<f64>() <= limit).then_some(taps)
        };
        (2..=order + 2).rev().find_map(tame).unwrap_or_else(|| Self::value(points, x, 1))
    }

    fn polynomial(
        points: &[f64],
        x: f64,
        width: usize,
        weight: impl Fn(&[f64], usize) -> f64,
    ) -> Self {
        let width = width.min(points.len());
        let first = points.partition_point(|&point| point < x).saturating_sub(width / 2);
        let first = first.min(points.len() - width);
        Self {
            first,
            weights: (0..width).map(|i| weight(&points[first..first + width], i)).collect(),
        }
    }

    fn terms(&self) -> impl Iterator<Item = (usize, f64)> {
        (self.first..).zip(self.weights.iter().copied()).filter(|(_, weight)| *weight != 0.0)
    }
}

/// A linear map between two grids: for each axis, the taps of each point of the target.
#[derive(Clone, Debug)]
pub(crate) struct Transfer {
    pub from: Index,
    pub taps: [Vec<Taps>; 3],
}

impl Transfer {
    /// `taps(axis, x)` for every coordinate of `to`.
    pub fn new(from: Index, to: &[&[f64]], taps: impl Fn(usize, f64) -> Taps) -> Self {
        let along = |axis: usize| match to.get(axis) {
            Some(list) => list.iter().map(|&x| taps(axis, x)).collect(),
            None => vec![Taps::single(0)],
        };
        Self { from, taps: from_fn(along) }
    }

    /// Interpolation, for a method of this order.
    pub fn between(from: &Points, to: &Points, order: usize) -> Self {
        Self::new(from.shape(), &to.grid(), |axis, x| Taps::transfer(&from.axes[axis], x, order))
    }

    pub fn apply(&self, values: &[f64]) -> Vec<f64> {
        let [xs, ys, zs] = &self.taps;
        let at = |[x, y, z]: Index| {
            let mut sum = 0.0;
            for (i, a) in xs[x].terms() {
                for (j, b) in ys[y].terms() {
                    let line = &values[offset(self.from, [i, j, 0])..];
                    sum += a * b * zs[z].terms().map(|(k, c)| c * line[k]).sum::<f64>();
                }
            }
            sum
        };
        all([xs.len(), ys.len(), zs.len()]).map(at).collect()
    }
}

/// Replaces each line of `values` along `axis` by what `change` makes of it.
pub(crate) fn for_each_line<E>(
    values: &mut [f64],
    shape: Index,
    axis: usize,
    mut change: impl FnMut(&mut Vec<f64>) -> Result<(), E>,
) -> Result<(), E> {
    let (stride, mut starts, mut line) = (shape[axis + 1..].iter().product(), shape, Vec::new());
    starts[axis] = 1;
    for start in all(starts).map(|index| offset(shape, index)) {
        line.clear();
        line.extend(values[start..].iter().step_by(stride).take(shape[axis]));
        change(&mut line)?;
        values[start..].iter_mut().step_by(stride).zip(&line).for_each(|(old, new)| *old = *new);
    }
    Ok(())
}
