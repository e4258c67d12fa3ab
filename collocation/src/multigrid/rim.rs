//! The equations on collocated faces, which have no rows in the finite differences.
//!
//! A vector covers a block of points, `active`. The multigrid cycle sees only the Gauss points,
//! `inner`. The *rim* is the rest: one layer on each face whose condition is collocated.
//!
//! The residuals on the rim enter the cycle as boundary data. Afterwards each point of the rim gets
//! the value for which the interpolant along its normal satisfies the boundary condition.

use zakros_linalg_core::kernels::memory;
use zakros_linalg_core::kernels::tasks;
use zakros_linalg_core::{Error, Preconditioner, Real};

use super::{Differences, Interpolation};
use crate::discrete::{Basis, Block};
use crate::lines::LANES;
use crate::{CollocationOperator, Face};

pub(super) struct Rim<T> {
    active: Block,
    inner: Block,
    /// Points on faces come first, then edges, then corners, since each kind is computed from those
    /// before it.
    points: Vec<RimPoint>,
    /// For each face: the weights in `u_n` of the values along the normal, from the face inwards.
    normals: Vec<Vec<f64>>,
    b: Vec<T>,
    x: Vec<T>,
}

struct RimPoint {
    face: Face,
    offset: usize,
    /// The change in `offset` from one point to the next along the inward normal.
    step: isize,
    /// The point's value is `own * residual - others * rest`, where `rest` is the part of `u_n`
    /// that comes from the other points on its normal.
    own: f64,
    others: f64,
    /// The offset of the Gauss point beside it, and the weight of its residual in that point's
    /// equation. `None` on an edge or a corner.
    beside: Option<(usize, f64)>,
}

/// The weights in `u_n` of the values along the normal. They fall by a factor of about ten with
/// each element, so only the first `LANES` matter, and one tile computes them all.
fn normal_weights(basis: &Basis, interpolation: &Interpolation, face: Face) -> Vec<f64> {
    let (mut tile, end) = (vec![[0.0; LANES]; basis.all().end], basis.end_index(face.side()));
    let count = basis.active().len().min(LANES);
    (0..count).for_each(|lane| tile[end.abs_diff(lane)][lane] = 1.0);
    interpolation.solve(&mut tile);
    tile[end.abs_diff(1)][..count]
        .iter()
        .map(|slope| slope * face.outward() / basis.width_at(end))
        .collect()
}

impl<T: Real> Rim<T> {
    pub fn new(
        a: &CollocationOperator<T>,
        differences: &Differences<'_, T>,
        axes: &[(usize, Interpolation)],
    ) -> Result<Option<Self>, Error> {
        let (space, active, inner) = (a.space(), a.space().active(), a.space().gauss_points());
        if active == inner {
            return Ok(None);
        }
        let normal =
            |face: Face| normal_weights(&space.axes[face.axis()], &axes[face.axis()].1, face);
        let normals: Vec<_> = space.mesh.faces().map(normal).collect();
        let mut rows: Vec<_> = a.face_rows().collect();
        let depth = |index: [usize; 3]| (0..3).filter(|&s| !inner.0[s].contains(&index[s])).count();
        rows.sort_by_key(|(_, row)| depth(row.index));
        let point = |(face, row): (Face, crate::discrete::FaceRow)| {
            let (slot, mut next) = (space.slot(face.axis()), row.index);
            next[slot] = if face.is_max() { next[slot] - 1 } else { 1 };
            let (offset, scale) = (active.offset(row.index), a.row_scales().at(row.index).as_f64());
            let diagonal = row.alpha + row.beta * normals[face.index()][0];
            let beside = (depth(next) == 0)
                .then(|| (inner.offset(next), differences.data_weight(face, next) / scale));
            let step = active.offset(next) as isize - offset as isize;
            RimPoint {
                face,
                offset,
                step,
                own: 1.0 / (scale * diagonal),
                others: row.beta / diagonal,
                beside,
            }
        };
        let points = rows.into_iter().map(point).collect();
        let (b, x) = (memory::zeros(inner.count())?, memory::zeros(inner.count())?);
        Ok(Some(Self { active, inner, points, normals, b, x }))
    }

    /// Applies `cycle` to the Gauss points' part of `r`, and leaves in `z` the values at all
    /// points.
    pub fn around(
        &mut self,
        cycle: &mut dyn Preconditioner<[T]>,
        r: &[T],
        z: &mut [T],
    ) -> Result<(), Error> {
        let Self { active, inner, points, normals, b, x } = self;
        let len = inner.0[2].len();
        tasks::chunks(b, len, 256, |line, b| {
            b.copy_from_slice(&r[active.offset(inner.index(line * len))..][..len]);
        });
        for point in points.iter() {
            point
                .beside
                .into_iter()
                .for_each(|(at, weight)| b[at] -= T::of(weight) * r[point.offset]);
        }
        cycle.apply(b, x)?;
        tasks::chunks(z, active.0[2].len(), 256, |line, z| {
            let [i, j, first] = active.index(line * z.len());
            z.fill(T::zero());
            if inner.0[0].contains(&i) && inner.0[1].contains(&j) {
                z[1 - first..][..len].copy_from_slice(&x[inner.offset([i, j, 1])..][..len]);
            }
        });
        for point in points.iter() {
            let value = |k: isize| z[point.offset.wrapping_add_signed(k * point.step)].as_f64();
            let rest: f64 =
                (1..).zip(&normals[point.face.index()][1..]).map(|(k, w)| w * value(k)).sum();
            z[point.offset] = T::of(point.own * r[point.offset].as_f64() - point.others * rest);
        }
        Ok(())
    }
}
