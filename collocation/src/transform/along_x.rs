//! The stages of the transform one by one, for a solver that moves data between them.

use std::ops::Range;

use zakros_linalg_core::Real;

use super::{Plan, ShiftedBand, Transform};
use crate::{CollocationOperator, Error};

/// The inverse of the unscaled equations, with the band systems along x.
pub struct AlongX<T>(Transform<T>);

impl<T: Real> AlongX<T> {
    /// Fails unless the operator is separable.
    pub fn check(a: &CollocationOperator<T>) -> Result<(), Error> {
        Plan::new(a).map(drop)
    }

    /// From the problem on two meshes that share its first element: one with all of x, and one with
    /// all of the other axes.
    pub fn new(
        along: &CollocationOperator<T>,
        across: &CollocationOperator<T>,
    ) -> Result<Self, Error> {
        let mut transform = Plan { band_axis: 0, ..Plan::new(across)? }.build()?;
        transform.band.1 = ShiftedBand::new(&Plan::new(along)?.pencils[0]);
        Ok(Self(transform))
    }

    /// From values to modes, in any number of whole planes.
    pub fn forward(&self, planes: &mut [T]) {
        if !planes.is_empty() {
            self.0.forward(planes, self.shape(planes));
        }
    }

    /// Solves for these modes of a plane, which run fastest in `lines`, along all of x.
    pub fn solve(&self, lines: &mut [T], modes: Range<usize>) {
        if !lines.is_empty() {
            let shape = [lines.len() / modes.len(), 1, modes.len()];
            self.0.solve_bands(lines, (shape, 0), modes.start);
        }
    }

    /// From modes to coefficients, in any number of whole planes.
    pub fn backward(&self, planes: &mut [T]) {
        if !planes.is_empty() {
            self.0.backward(planes, self.shape(planes));
        }
    }

    fn shape(&self, planes: &[T]) -> [usize; 3] {
        let mut shape = self.0.operator.space().active().shape();
        shape[self.0.band.0] = 1;
        shape[self.0.band.0] = planes.len() / shape.iter().product::<usize>();
        shape
    }
}
