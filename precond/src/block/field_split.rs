//! Block diagonal and block triangular preconditioners.

use zakros_linalg_core::{Csr, Error, Preconditioner, Scalar, ToCsr};

use super::Fields;
use super::substitution::{Shape, Substitution, checked};
use crate::checks::square_matrix;
use crate::stationary::precondition;

/// The block diagonal or a block triangle of a matrix, with any preconditioner in place of each
/// diagonal block.
///
/// If a diagonal block is zero, as in a saddle point, use [`Schur`](super::Schur).
#[derive(Clone, Copy, Debug)]
pub struct FieldSplit(Shape);

impl FieldSplit {
    /// Solves on each field by itself. It is Hermitian and definite if the inner ones are.
    pub fn diagonal() -> Self {
        Self(Shape::Diagonal)
    }

    /// Solves from the first field to the last, using the blocks below the diagonal.
    pub fn lower() -> Self {
        Self(Shape::Lower)
    }

    /// Solves from the last field to the first, using the blocks above the diagonal.
    pub fn upper() -> Self {
        Self(Shape::Upper)
    }

    /// The preconditioner with what `inner` builds from each field's number and diagonal block.
    /// Errors name the rows of `a`.
    ///
    /// For inner preconditioners of different types, return a `Box<dyn Preconditioner<[T]>>`.
    pub fn build<T: Scalar, M: Preconditioner<[T]>>(
        &self,
        a: &impl ToCsr<Vector = [T]>,
        fields: &Fields,
        mut inner: impl FnMut(usize, &Csr<T>) -> Result<M, Error>,
    ) -> Result<FieldSolvers<T, M>, Error> {
        let a = square_matrix("a block preconditioner", a)?;
        let substitution = Substitution::new(&a, fields, self.0)?;
        let solver = |k: usize| checked(inner(k, &fields.block(&a, k, k)?), fields.of(k));
        let solvers = (0..fields.len()).map(solver).collect::<Result<_, _>>()?;
        Ok(FieldSolvers { substitution, solvers })
    }
}

/// A preconditioner for each field and the blocks between them, built by [`FieldSplit`].
///
/// The first adjoint application transposes those blocks and keeps the copy.
#[derive(Clone)]
pub struct FieldSolvers<T, M> {
    substitution: Substitution<T>,
    solvers: Vec<M>,
}

impl<T: Scalar, M: Preconditioner<[T]>> FieldSolvers<T, M> {
    fn run(&mut self, adjoint: bool, r: &[T], z: &mut [T]) -> Result<(), Error> {
        let Self { substitution, solvers } = self;
        substitution
            .run(adjoint, r, z, &mut |k, r, z| precondition((&mut solvers[k], adjoint), r, z))
    }
}

impl<T: Scalar, M: Preconditioner<[T]>> Preconditioner<[T]> for FieldSolvers<T, M> {
    fn apply(&mut self, r: &[T], z: &mut [T]) -> Result<(), Error> {
        self.run(false, r, z)
    }

    fn size(&self) -> Option<usize> {
        Some(self.substitution.size())
    }

    fn apply_adjoint(&mut self, r: &[T], z: &mut [T]) -> Result<(), Error> {
        self.run(true, r, z)
    }

    fn stored_entries(&self) -> Option<usize> {
        Some(self.substitution.stored_entries(self.solvers.iter().map(M::stored_entries)))
    }
}
