//! The interface that converts between a caller's slices and a hierarchy's own vectors.

use zakros_linalg_core::{Error, Scalar, Vector};

use super::{CycleOptions, Hierarchy, Summary};

/// A hierarchy, with the conversions to and from the precision and layout of its vectors.
pub(crate) trait Engine<T>: Send {
    /// One cycle or its adjoint, on vectors of the right size. Returns `r.dot(z)` if `dot` is set.
    fn run(&mut self, request: Request, r: &[T], z: &mut [T]) -> Result<T, Error>;
    fn summary(&self) -> Summary;

    /// [`Preconditioner::next_direction`](zakros_linalg_core::Preconditioner::next_direction), or
    /// `None` if this engine has no quicker way than the plain one.
    fn next_direction(
        &mut self,
        _: CycleOptions,
        _r: &[T],
        _last_rho: T,
        _p: &mut [T],
    ) -> Result<Option<T>, Error> {
        Ok(None)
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
