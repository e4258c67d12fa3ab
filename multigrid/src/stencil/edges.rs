//! One array for the two links along an axis, where each link up is the next point's link down.
//!
//! That is so for diffusion without convection. Such a pair then takes half the memory, and the
//! set-up scales, coarsens and packs it once.

use zakros_linalg_core::kernels::parallel;
use zakros_linalg_core::{Error, Scalar};

use super::stored::Stored;
use super::{Field, Index};

/// The weight of each *edge*: the connection between two neighbours along `axis`, or between an end
/// point and its face. Edge `i` lies just below point `i`, so a line has one more edge than points.
pub(crate) struct Edges<S> {
    pub axis: usize,
    pub weights: Field<S>,
}

impl<S: Scalar> Edges<S> {
    /// The edges along `axis` of a grid of this extent, where `link(p, end)` is the link down (0) or
    /// up (1) from `p`. Only the first point of each line is asked for its link down.
    pub fn from_links(
        mut extent: Index,
        axis: usize,
        link: impl Fn(Index, usize) -> S + Sync,
    ) -> Result<Self, Error> {
        extent[axis] += 1;
        let weight = |edge: Index| {
            let end = edge[axis].min(1);
            link(std::array::from_fn(|a| edge[a] - if a == axis { end } else { 0 }), end)
        };
        Ok(Self { axis, weights: Field::from_fn(extent, weight)? })
    }

    /// The edges whose array this pair of opposite links shares, if it shares one.
    pub fn behind(pair: &[Field<S>]) -> Option<Self> {
        let [Field::Full(lower), Field::Full(upper)] = pair else { return None };
        Stored::joined(lower, upper).map(|(axis, whole)| Self { axis, weights: Field::Full(whole) })
    }

    /// Copies the two links along `axis` into one array. Returns `None` unless they are stored point
    /// by point in two arrays, and each link up is exactly the next point's link down.
    pub fn merged(pair: &[Field<S>], axis: usize) -> Result<Option<Self>, Error> {
        let ([Field::Full(lower), Field::Full(upper)], None) = (pair, Self::behind(pair)) else {
            return Ok(None);
        };
        let ([_, down], [up, _]) = (lower.overlapping(axis), upper.overlapping(axis));
        let [slabs, rows, lanes] = up.extent();
        let agrees = |row: usize| {
            let links = down.row(row / rows, row % rows).iter().zip(up.row(row / rows, row % rows));
            links.fold(true, |all, (down, up)| all & (down == up))
        };
        if !parallel::sum(slabs * rows, lanes, |mut part| part.all(agrees), |a, b| a && b) {
            return Ok(None);
        }
        let mut extent = lower.extent();
        extent[axis] += 1;
        let weights = Field::from_rows(extent, |k, j, row| match (axis, k, j) {
            (0, 0, _) | (1, _, 0) => row.copy_from_slice(lower.row(k, j)),
            (0, ..) => row.copy_from_slice(upper.row(k - 1, j)),
            (1, ..) => row.copy_from_slice(upper.row(k, j - 1)),
            _ => {
                row[0] = lower.row(k, j)[0];
                row[1..].copy_from_slice(upper.row(k, j));
            }
        })?;
        Ok(Some(Self { axis, weights }))
    }

    /// The links down and up the axis.
    pub fn links(self) -> [Field<S>; 2] {
        match self.weights {
            Field::Full(stored) => stored.overlapping(self.axis).map(Field::Full),
            Field::Product(factors) => [0, 1].map(|end| {
                let mut factors = factors.clone();
                let along = &mut factors[self.axis];
                along.remove(if end == 0 { along.len() - 1 } else { 0 });
                Field::Product(factors)
            }),
        }
    }
}
