//! Forward, backward and symmetric sweeps over any splitting.

use zakros_linalg_core::operator::check_product;
use zakros_linalg_core::solver::Workspace;
use zakros_linalg_core::{Csr, Error, Preconditioner, Scalar, Smoother, Vector};

use super::adapters::{precondition, residual};
use super::scheme::Scheme;
use super::{InverseDiagonal, Sweep};
use crate::kernels::Direction::{self, Backward, Forward};

/// One run through the unknowns of `A`, or of `A^H`.
#[derive(Clone, Copy)]
pub(super) struct Pass {
    pub direction: Direction,
    pub adjoint: bool,
}

/// What is known of `x` when a pass starts.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Start {
    /// `x` counts as zero, whatever it holds. The pass computes `x = omega (D + gamma L)^-1 b`.
    Zero,
    /// `x` is the result of a pass from zero in the opposite direction.
    Opposite,
    /// `x` may be anything.
    Any,
}

/// The splitting `A = D + L + U` with its relaxation factors. `L` holds the columns that a pass
/// visits before the row, so it is the upper triangle in a backward pass.
pub(super) trait Splitting<T>: Send {
    /// Runs one pass. `start` must be `Start::Zero` unless `gamma = omega`, since only then can a
    /// pass update `x` in place.
    fn pass(&mut self, pass: Pass, start: Start, b: &[T], x: &mut [T]) -> Result<(), Error>;
    fn stored(&self) -> Option<usize>;
}

/// A splitting that can be cloned without knowing its type.
trait BoxedSplitting<T>: Splitting<T> {
    fn boxed_clone(&self) -> Box<dyn BoxedSplitting<T>>;
}

impl<T, S: Splitting<T> + Clone + 'static> BoxedSplitting<T> for S {
    fn boxed_clone(&self) -> Box<dyn BoxedSplitting<T>> {
        Box::new(self.clone())
    }
}

impl<T: Scalar> Splitting<T> for InverseDiagonal<[T]> {
    fn pass(&mut self, pass: Pass, _: Start, b: &[T], x: &mut [T]) -> Result<(), Error> {
        precondition((self, pass.adjoint), b, x)
    }

    fn stored(&self) -> Option<usize> {
        self.stored_entries()
    }
}

/// A [`Relaxation`](super::Relaxation) built on a matrix. It is a smoother, and also a
/// preconditioner that runs one sweep from zero.
///
/// The first adjoint application transposes the matrix and keeps the copy.
pub struct Relaxer<T: Scalar> {
    a: Csr<T>,
    options: Scheme,
    splitting: Box<dyn BoxedSplitting<T>>,
    work: Workspace<[T]>,
}

impl<T: Scalar> Relaxer<T> {
    pub(super) fn new(options: Scheme, by: impl Splitting<T> + Clone + 'static, a: Csr<T>) -> Self {
        Self { a, options, splitting: Box::new(by), work: Workspace::new() }
    }

    /// Runs a whole sweep as the options describe it. `forward` is the pass to use for
    /// `Sweep::Forward`, so giving a backward pass reverses the sweep.
    fn sweep(&mut self, forward: Pass, start: Start, b: &[T], x: &mut [T]) -> Result<(), Error> {
        check_product(self.a.nrows(), self.a.nrows(), b, x)?;
        let turned = |direction| Pass { direction, ..forward };
        match self.options.sweep {
            Sweep::Forward => self.pass(forward, start, b, x),
            Sweep::Backward => self.pass(turned(forward.direction.reversed()), start, b, x),
            // A symmetric sweep is its own reverse, so `forward.direction` is ignored.
            Sweep::Symmetric => {
                self.pass(turned(Forward), start, b, x)?;
                let start = if start == Start::Zero { Start::Opposite } else { Start::Any };
                self.pass(turned(Backward), start, b, x)
            }
        }
    }

    fn pass(&mut self, pass: Pass, start: Start, b: &[T], x: &mut [T]) -> Result<(), Error> {
        if start == Start::Zero || self.options.gamma() == self.options.omega {
            return self.splitting.pass(pass, start, b, x);
        }
        let (mut r, mut z) = (self.work.scratch(b)?, self.work.scratch(b)?);
        residual((&self.a, pass.adjoint), b, x, &mut *r)?;
        self.splitting.pass(pass, Start::Zero, &r, &mut z).map(|()| x.axpy(T::one(), &z))
    }
}

impl<T: Scalar> Clone for Relaxer<T> {
    fn clone(&self) -> Self {
        let splitting = self.splitting.boxed_clone();
        Self { a: self.a.clone(), options: self.options, splitting, work: Workspace::new() }
    }
}

impl<T: Scalar> Smoother<[T]> for Relaxer<T> {
    fn smooth(&mut self, b: &[T], x: &mut [T]) -> Result<(), Error> {
        self.sweep(Pass { direction: Forward, adjoint: false }, Start::Any, b, x)
    }

    fn smooth_from_zero(&mut self, b: &[T], x: &mut [T]) -> Result<(), Error> {
        self.sweep(Pass { direction: Forward, adjoint: false }, Start::Zero, b, x)
    }

    fn smooth_reversed(&mut self, b: &[T], x: &mut [T]) -> Result<(), Error> {
        self.sweep(Pass { direction: Backward, adjoint: false }, Start::Any, b, x)
    }
}

impl<T: Scalar> Preconditioner<[T]> for Relaxer<T> {
    fn apply(&mut self, r: &[T], z: &mut [T]) -> Result<(), Error> {
        self.smooth_from_zero(r, z)
    }

    fn size(&self) -> Option<usize> {
        Some(self.a.nrows())
    }

    fn apply_adjoint(&mut self, r: &[T], z: &mut [T]) -> Result<(), Error> {
        self.sweep(Pass { direction: Backward, adjoint: true }, Start::Zero, r, z)
    }

    fn stored_entries(&self) -> Option<usize> {
        self.splitting.stored()
    }
}
