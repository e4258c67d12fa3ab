//! The Kronecker product of two operators on slices.

use super::{Adjoint, Operator, check_product};
use crate::kernels::parallel;
use crate::solver::Workspace;
use crate::{Error, Scalar};

/// `A (x) B`, in which the index of `B` runs fastest.
pub struct Kronecker<A: Operator, B> {
    a: A,
    b: B,
    work: Workspace<A::Vector>,
}

impl<T: Scalar, A: Operator<Vector = [T]>, B: Operator<Vector = [T]>> Kronecker<A, B> {
    /// Fails if the product has more rows or columns than a `usize` counts.
    pub fn new(a: A, b: B) -> Result<Self, Error> {
        match a.nrows().max(a.ncols()).checked_mul(b.nrows().max(b.ncols())) {
            Some(_) => Ok(Self { a, b, work: Workspace::new() }),
            None => Err(Error::Invalid("the Kronecker product's size overflows".into())),
        }
    }

    /// With `x` and `y` as row-major matrices, `Y = A X B^T`.
    fn product(
        &self,
        a: &dyn Operator<Vector = [T]>,
        b: &dyn Operator<Vector = [T]>,
        x: &[T],
        y: &mut [T],
    ) -> Result<(), Error> {
        check_product(a.nrows() * b.nrows(), a.ncols() * b.ncols(), x, y)?;
        if x.is_empty() || y.is_empty() {
            y.fill(T::zero());
            return Ok(());
        }
        let mut half = self.work.scratch_of_len(x, b.nrows() * a.ncols())?;
        self.apply_to_rows_and_transpose(b, x, &mut half)?;
        self.apply_to_rows_and_transpose(a, &half, y)
    }

    fn apply_to_rows_and_transpose(
        &self,
        factor: &dyn Operator<Vector = [T]>,
        x: &[T],
        y: &mut [T],
    ) -> Result<(), Error> {
        let (count, width) = (x.len() / factor.ncols(), factor.nrows());
        let mut images = self.work.scratch(y)?;
        for (row, image) in x.chunks(factor.ncols()).zip(images.chunks_mut(width)) {
            factor.apply(row, image)?;
        }
        let images: &[T] = &images;
        parallel::for_each(y, 1, |start, y| {
            for (k, y) in (start..).zip(y) {
                *y = images[k % count * width + k / count];
            }
        });
        Ok(())
    }
}

impl<T: Scalar, A: Operator<Vector = [T]>, B: Operator<Vector = [T]>> Operator for Kronecker<A, B> {
    type Vector = [T];

    fn nrows(&self) -> usize {
        self.a.nrows() * self.b.nrows()
    }

    fn ncols(&self) -> usize {
        self.a.ncols() * self.b.ncols()
    }

    fn apply(&self, x: &[T], y: &mut [T]) -> Result<(), Error> {
        self.product(&self.a, &self.b, x, y)
    }

    fn apply_adjoint(&self, x: &[T], y: &mut [T]) -> Result<(), Error> {
        self.product(&Adjoint(&self.a), &Adjoint(&self.b), x, y)
    }
}
