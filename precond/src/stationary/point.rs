//! Relaxing one unknown at a time.

use std::sync::Arc;

use zakros_linalg_core::{Csr, Diagonal, Error, Scalar, Vector};

use super::relaxer::{Pass, Splitting, Start};
use super::scheme::Scheme;
use crate::kernels::{Triangles, Weights};
use zakros_linalg_core::sparse::Graph;

#[derive(Clone)]
pub(super) struct PointSplitting<T> {
    a: Csr<T>,
    options: Scheme,
    inverse_diagonal: Arc<Vec<T>>,
    /// `D^-1 L` and `D^-1 U`.
    triangles: Triangles<T>,
    adjoint: Option<Box<Self>>,
}

impl<T: Scalar> PointSplitting<T> {
    pub fn new(a: &Csr<T>, options: Scheme) -> Result<Self, Error> {
        let mut inverse_diagonal = a.diagonal()?;
        inverse_diagonal.invert_diagonal(options.name())?;
        let order = match options.multicolour {
            true => Some(Graph::of(a)?.colours()?.indices().into()),
            false => None,
        };
        let triangles = Triangles::new(a, order, None, |i, value| inverse_diagonal[i] * value)?;
        let inverse_diagonal = Arc::new(inverse_diagonal);
        Ok(Self { a: a.clone(), options, inverse_diagonal, triangles, adjoint: None })
    }
}

impl<T: Scalar> Splitting<T> for PointSplitting<T> {
    fn pass(&mut self, pass: Pass, start: Start, b: &[T], x: &mut [T]) -> Result<(), Error> {
        if pass.adjoint {
            let adjoint = match &mut self.adjoint {
                Some(kept) => kept,
                empty => empty.insert(Box::new(Self::new(&self.a.adjoint()?, self.options)?)),
            };
            return adjoint.pass(Pass { adjoint: false, ..pass }, start, b, x);
        }
        let Self { triangles, inverse_diagonal, options, .. } = self;
        let (way, solve) = (pass.direction, Weights { passed: options.gamma(), ahead: 0.0 });
        let [omega, kept, doubled] =
            [options.omega, 1.0 - options.omega, 2.0 - options.omega].map(T::Real::of);
        let inverse_diagonal = &inverse_diagonal[..];
        let source = move |i: usize| (inverse_diagonal[i] * b[i]).times(omega);
        match start {
            Start::Zero => triangles.sweep::<T, false>(way, solve, x, move |i, _| source(i)),
            // After the forward pass from zero, x = omega D^-1 (b - L x). The backward pass
            // therefore starts each row from (2 - omega) x, and need not read L or b again.
            Start::Opposite => {
                triangles.sweep::<T, false>(way, solve, x, move |_, old| old.times(doubled))
            }
            Start::Any => {
                let weights = Weights { ahead: options.omega, ..solve };
                triangles
                    .sweep::<T, true>(way, weights, x, move |i, old| old.times(kept) + source(i));
            }
        }
        Ok(())
    }

    fn stored(&self) -> Option<usize> {
        Some(self.a.nnz())
    }
}
