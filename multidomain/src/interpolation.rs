//! Polynomial interpolation between tensor grids, one axis at a time.

use std::borrow::Cow;

use zakros_linalg_core::kernels::serial;
use zakros_linalg_core::tensor::Block;

use crate::points::{Index, Points};

/// The weights of consecutive samples along one axis, starting at index `first`.
#[derive(Clone, Debug)]
pub(crate) struct Taps<W = Vec<f64>> {
    pub first: usize,
    pub weights: W,
}

impl<W: AsRef<[f64]>> Taps<W> {
    /// The index and weight of each sample that counts.
    pub fn terms(&self) -> impl Iterator<Item = (usize, f64)> {
        let weights = self.weights.as_ref().iter().copied();
        (self.first..).zip(weights).filter(|(_, weight)| *weight != 0.0)
    }

    /// The weighted sum of the samples of a line.
    pub fn of(&self, line: &[f64]) -> f64 {
        self.terms().map(|(k, weight)| weight * line[k]).sum()
    }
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
}

/// A linear map between two grids: for each axis, the taps of each point of the target.
#[derive(Clone, Debug)]
pub(crate) struct Transfer<W = Vec<f64>> {
    pub from: Index,
    /// There is a list for each axis of the mesh.
    pub taps: Vec<Vec<Taps<W>>>,
}

impl Transfer {
    /// Interpolation, for a method of this order.
    pub fn between(from: &Points, to: &Points, order: usize) -> Self {
        Self::new(from.shape(), &to.grid(), |axis, x| Taps::transfer(&from.axes[axis], x, order))
    }
}

impl<W: AsRef<[f64]>> Transfer<W> {
    /// Builds the map by calling `taps(axis, x)` for every coordinate of `to`.
    pub fn new(from: Index, to: &[&[f64]], taps: impl Fn(usize, f64) -> Taps<W>) -> Self {
        let along = |(axis, list): (usize, &&[f64])| list.iter().map(|&x| taps(axis, x)).collect();
        Self { from, taps: to.iter().take(3).enumerate().map(along).collect() }
    }

    pub fn apply(&self, values: &[f64]) -> Vec<f64> {
        let (mut values, mut shape) = (Cow::Borrowed(values), self.from);
        for (axis, taps) in self.taps.iter().enumerate() {
            if shape[axis] == 1 && matches!(&taps[..], [only] if only.terms().eq([(0, 1.0)])) {
                continue;
            }
            let lanes: usize = shape[axis + 1..].iter().product();
            let mut next = vec![0.0; values.len() / shape[axis] * taps.len()];
            if next.is_empty() {
                return next;
            }
            for (from, to) in
                values.chunks(shape[axis] * lanes).zip(next.chunks_mut(taps.len() * lanes))
            {
                if lanes == 1 {
                    taps.iter().zip(to).for_each(|(taps, to)| *to = taps.of(from));
                    continue;
                }
                for (taps, to) in taps.iter().zip(to.chunks_mut(lanes)) {
                    taps.terms().for_each(|(k, w)| serial::axpy(to, w, &from[k * lanes..]));
                }
            }
            (values, shape[axis]) = (Cow::Owned(next), taps.len());
        }
        values.into_owned()
    }
}

/// Replaces each line of `values` along `axis` by what the linear map `change` makes of it. That gets
/// the old line, and a copy to change.
pub(crate) fn for_each_line<E>(
    values: &mut [f64],
    shape: Index,
    axis: usize,
    mut change: impl FnMut(&[f64], &mut [f64]) -> Result<(), E>,
) -> Result<(), E> {
    let (stride, block) = (shape[axis + 1..].iter().product(), Block::of_shape(shape));
    let (mut old, mut new) = (Vec::new(), Vec::new());
    for start in block.with(axis, 0..1).indices().map(|index| block.offset(index)) {
        old.clear();
        old.extend(values[start..].iter().step_by(stride).take(shape[axis]));
        if old.iter().any(|&value| value != 0.0) {
            new.clone_from(&old);
            change(&old, &mut new)?;
            values[start..].iter_mut().step_by(stride).zip(&new).for_each(|(to, new)| *to = *new);
        }
    }
    Ok(())
}
