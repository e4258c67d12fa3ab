//! The stages of the transform one by one, for a solver that moves data between them.

use std::ops::Range;

use zakros_linalg_core::{self as core, Real};

use super::{Plan, ShiftedBand, Transform, Wanted};
use crate::{CollocationOperator, Error};

/// The three stages of the `transform` solver, for a backend that moves data between them.
///
/// On planes of constant x, [`forward`](Self::forward) turns the right side into modes. Each mode
/// then has a band system along x, which [`solve`](Self::solve) solves, and
/// [`backward`](Self::backward) turns the modes into unknowns. The right side must first have had
/// its [row scales removed](crate::backend::Parts::remove_row_scales).
pub struct AlongX<T>(Transform<T>);

impl<T: Real> AlongX<T> {
    /// Fails unless the operator is separable.
    pub fn check(a: &CollocationOperator<T>) -> Result<(), Error> {
        a.parts().refuse_seams()?;
        Plan::new(a).map(drop)
    }

    /// Sets up from the same problem on two thin meshes, which both start at the first element.
    /// `along` spans all of x, and `across` spans all of the other axes. Together they determine a
    /// separable problem.
    pub fn new(
        along: &CollocationOperator<T>,
        across: &CollocationOperator<T>,
    ) -> Result<Self, Error> {
        along.parts().refuse_seams()?;
        let dimension = across.space().axes.len();
        core::Error::check_size(
            "the list of axes of `along`",
            dimension,
            along.space().axes.len(),
        )?;
        let mut transform = Plan { band_axis: 0, ..Plan::new(across)? }.build()?;
        transform.band.1 = ShiftedBand::new(&Plan::new(along)?.pencils[0]);
        Ok(Self(transform))
    }

    /// Turns values into modes, in any number of whole planes.
    pub fn forward(&self, planes: &mut [T]) -> Result<(), core::Error> {
        if let Some(shape) = self.shape(planes)? {
            self.0.forward(planes, shape);
        }
        Ok(())
    }

    /// Solves the band systems along x for a range of modes. `lines` holds those modes for every
    /// index along x, with the mode running fastest.
    pub fn solve(&self, lines: &mut [T], modes: Range<usize>) -> Result<(), core::Error> {
        let len = self.0.band.1.layout.read.len();
        core::Error::check_size("the lines along x", len.saturating_mul(modes.len()), lines.len())?;
        if !lines.is_empty() {
            self.0.solve_bands(lines, ([len, 1, modes.len()], 0), modes.start);
        }
        Ok(())
    }

    /// Turns modes into unknowns, in any number of whole planes.
    pub fn backward(&self, planes: &mut [T]) -> Result<(), core::Error> {
        if let Some(shape) = self.shape(planes)? {
            self.0.backward(planes, shape, Wanted::All);
        }
        Ok(())
    }

    /// The shape of these planes, unless there are none.
    fn shape(&self, planes: &[T]) -> Result<Option<[usize; 3]>, core::Error> {
        let mut shape = self.0.operator.space().active().shape();
        shape[self.0.band.0] = 1;
        let plane = shape.iter().product::<usize>();
        core::Error::check_size(
            "a run of planes",
            planes.len().next_multiple_of(plane),
            planes.len(),
        )?;
        shape[self.0.band.0] = planes.len() / plane;
        Ok((!planes.is_empty()).then_some(shape))
    }
}
