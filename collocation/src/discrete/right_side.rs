//! From the source and the boundary data to the right-hand side.

use zakros_linalg_core::kernels::memory;
use zakros_linalg_core::{Operator, Real, Vector};

use super::faces::Enforcement;
use super::{CollocationOperator, Lift, Samples};
use crate::problem::value_at;
use crate::{Data, Error, Field, Quantity};

impl<T: Real> CollocationOperator<T> {
    /// The right-hand side `b` of the linear system for these data.
    pub fn right_side(&self, data: &Data<'_>) -> Result<Vec<T>, Error> {
        let mut b = memory::zeros(self.nrows())?;
        self.fill_right_side(data, &self.lift(data)?, &mut b)?;
        Ok(b)
    }

    /// The coefficients that these data fix.
    #[inline(never)]
    pub(crate) fn lift(&self, data: &Data<'_>) -> Result<Lift<T>, Error> {
        let (walls, first) =
            self.whole.as_ref().map_or((&self.walls, 0), |(all, first)| (all, *first));
        Ok(walls.lift::<T>(data)?.on(&self.space, &walls.space, first))
    }

    /// Writes the right-hand side to `b`, given the lift of the same data.
    #[inline(never)]
    pub(crate) fn fill_right_side(
        &self,
        data: &Data<'_>,
        lift: &Lift<T>,
        b: &mut [T],
    ) -> Result<(), Error> {
        let (space, rows) = (&*self.space, self.space.active());
        let scale = |offset: usize, line: &mut [T]| {
            self.row_scales().line(rows.index(offset)).multiply(line)
        };
        let grid = space.inner_grid(&rows);
        let (source, grid) = (&*data.source, grid.each_ref().map(Vec::as_slice));
        let is_constant = source.axes_needed() == 0 && !(0..3).any(|axis| source.depends_on(axis));
        if is_constant && value_at(source, &space.point_of(grid, 0).0) == 0.0 {
            b.set_zero();
        } else {
            space.sample((Quantity::Source, source), grid, b, &scale)?;
        }
        for (face, enforcement) in space.mesh.faces().zip(&self.walls.faces) {
            let Enforcement::Collocated(face_rows) = enforcement else { continue };
            let block = space.layer(&rows, face);
            let field: (_, &dyn Field) =
                (Quantity::BoundaryData(face), &*data.boundary[face.index()]);
            let g = Samples::of_field(space, field, &block, &space.grid(&block))?;
            for row in face_rows {
                b[rows.offset(row.index)] = self.row_scales().at(row.index) * g.at(row.index);
            }
        }
        for (face, layer) in &lift.layers {
            self.add_layer((*face, space.layer(&space.all(), *face)), layer, -T::one(), b);
        }
        Ok(())
    }
}
