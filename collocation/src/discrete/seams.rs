//! The part of a product that comes through the joined faces of periodic axes.

use zakros_linalg_core::Real;

use super::{Block, CollocationOperator};
use crate::Face;

impl<T: Real> CollocationOperator<T> {
    /// Adds to `y` the product with `values`, which lie on a layer of a face, times `factor`.
    pub(super) fn add_layer(
        &self,
        (face, layer): (Face, Block),
        values: &[T],
        factor: T,
        y: &mut [T],
    ) {
        let (rows, beside) = (self.space.active(), self.space.rows_beside(face));
        let mut product = vec![T::zero(); beside.count()];
        self.sweep(values, layer).apply(&beside, &mut product);
        beside
            .indices()
            .zip(product)
            .for_each(|(index, value)| y[rows.offset(index)] += factor * value);
    }

    /// The coefficients that repeat an unknown.
    pub(super) fn seams(&self) -> Vec<(Face, Block)> {
        self.space.seams(&Block([0, 1, 2].map(|slot| self.columns(slot))))
    }

    /// Adds to `y` the product with the seams of `x`, times `factor`.
    pub(super) fn add_seams(&self, x: &[T], factor: T, y: &mut [T]) {
        let unknowns = self.space.active();
        for (face, seam) in self.seams() {
            let repeated = |index| x[unknowns.offset(self.space.wrapped(index))];
            self.add_layer(
                (face, seam.clone()),
                &Vec::from_iter(seam.indices().map(repeated)),
                factor,
                y,
            );
        }
    }
}
