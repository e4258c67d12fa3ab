//! Polynomial interpolation between tensor grids, one axis at a time.

use std::array::from_fn;

use zakros_linalg_core::tensor::Block;

use crate::points::{Index, Points};

/// The weights of consecutive samples along one axis, starting at index `first`.
#[derive(Clone, Debug)]
pub(crate) struct Taps {
    pub first: usize,
    pub weights: Vec<f64>,
}

impl Taps {
    pub fn single(index: usize) -> Self {
        Self { first: index, weights: vec![1.0] }
    }

    pub fn none() -> Self {
        Self { first: 0, weights: Vec::new() }
    }

    /// `self + factor other`.
    pub fn plus(&self, factor: f64, other: &Self) -> Self {
        let spans = || [self, other].into_iter().filter(|taps| !taps.weights.is_empty());
        let first = spans().map(|taps| taps.first).min().unwrap_or(0);
        let end = spans().map(|taps| taps.first + taps.weights.len()).max().unwrap_or(0);
        let mut weights = vec![0.0; end - first];
        self.terms().for_each(|(k, weight)| weights[k - first] += weight);
        other.terms().for_each(|(k, weight)| weights[k - first] += factor * weight);
        Self { first, weights }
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

    /// Interpolation for a method of this order. It is two orders more accurate than the method, so
    /// that its error does not show. It uses fewer points where large weights would amplify rough
    /// data.
    pub fn transfer(points: &[f64], x: f64, order: usize) -> Self {
        if let Ok(index) = points.binary_search_by(|point| point.total_cmp(&x)) {
            return Self::single(index);
        }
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
    /// Builds the map by calling `taps(axis, x)` for every coordinate of `to`.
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
        let (mut values, mut shape) = (values.to_vec(), self.from);
        for (axis, taps) in self.taps.iter().enumerate() {
            let lanes: usize = shape[axis + 1..].iter().product();
            let mut next = vec![0.0; values.len() / shape[axis] * taps.len()];
            if next.is_empty() {
                return next;
            }
            for (from, to) in
                values.chunks(shape[axis] * lanes).zip(next.chunks_mut(taps.len() * lanes))
            {
                for (taps, to) in taps.iter().zip(to.chunks_mut(lanes)) {
                    for (k, weight) in taps.terms() {
                        to.iter_mut()
                            .zip(&from[k * lanes..])
                            .for_each(|(to, from)| *to += weight * from);
                    }
                }
            }
            (values, shape[axis]) = (next, taps.len());
        }
        values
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
    for start in Block::of_shape(starts).indices().map(|index| Block::of_shape(shape).offset(index))
    {
        line.clear();
        line.extend(values[start..].iter().step_by(stride).take(shape[axis]));
        change(&mut line)?;
        values[start..].iter_mut().step_by(stride).zip(&line).for_each(|(old, new)| *old = *new);
    }
    Ok(())
}
