//! The interface that converts between a caller's slices and a hierarchy's own vectors.

use zakros_linalg_core::{CgStep, Error, Scalar, Stepped, Vector};

use super::{CycleOptions, Hierarchy, Summary};

/// A hierarchy, with the conversions to and from the precision and layout of its vectors.
pub(crate) trait Engine<T: Scalar>: Send {
    /// One cycle or its adjoint, on vectors of the right size. Returns `r.dot(z)` if `dot` is set.
    fn run(&mut self, request: Request, r: &[T], z: &mut [T]) -> Result<T, Error>;
    fn summary(&self) -> Summary;

    /// [`Preconditioner::cg_step`](zakros_linalg_core::Preconditioner::cg_step).
    fn cg_step(&mut self, _: CycleOptions, _: CgStep<'_, [T]>) -> Result<Stepped<T>, Error> {
        Ok(Stepped::Declined)
    }
}

/// What one application asks for.
#[derive(Clone, Copy)]
pub(crate) struct Request {
    pub options: CycleOptions,
    pub adjoint: bool,
    pub dot: bool,
}

impl<T: Scalar> Engine<T> for Hierarchy<[T]> {
    fn run(&mut self, request: Request, r: &[T], z: &mut [T]) -> Result<T, Error> {
        self.options = request.options;
        self.run(request.adjoint, r, z)?;
        Ok(if request.dot { r.dot(z) } else { T::zero() })
    }

    fn summary(&self) -> Summary {
        self.summary()
    }
}
