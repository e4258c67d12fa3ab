//! Applying `M = L D U`.

use std::sync::Arc;

use num_traits::Float;
use zakros_linalg_core::operator::check_product;
use zakros_linalg_core::{Csr, Diagonal, Error, Half, Preconditioner, Scalar};

use super::precision::is_stored_single;
use super::refresh::Recipe;
use crate::kernels::Direction::{self, Backward, Forward};
use crate::kernels::{Layout, Triangles, Weights};

/// `M = L D U` with unit triangles, as any incomplete factorisation gives it.
///
/// The solves run on several threads where the pattern allows it, and give the same bits as on one
/// thread. For split preconditioning, the left half is `L |D|^(1/2)` and the right half is the rest
/// of `M`. The first adjoint application transposes the factors and keeps the copy. Clones share
/// the factors.
#[derive(Clone)]
pub struct IncompleteFactors<T: Scalar> {
    triangles: Stored<T>,
    adjoint: Option<Stored<T>>,
    inverse_pivots: Arc<Vec<T>>,
    recipe: Recipe,
}

#[derive(Clone)]
enum Stored<T: Scalar> {
    Full(Triangles<T>),
    Single(Triangles<T::Single>),
}

impl<T: Scalar> Stored<T> {
    fn solve(&mut self, way: Direction, x: &mut [T], b: impl Fn(usize, T) -> T + Sync) {
        match self {
            Self::Full(triangles) => triangles.sweep::<T, false>(way, Weights::SOLVE, x, b),
            Self::Single(triangles) => triangles.sweep::<T, false>(way, Weights::SOLVE, x, b),
        }
    }

    fn adjoint(&self) -> Result<Self, Error> {
        match self {
            Self::Full(triangles) => triangles.adjoint().map(Self::Full),
            Self::Single(triangles) => triangles.adjoint().map(Self::Single),
        }
    }
}

impl<T: Scalar> IncompleteFactors<T> {
    /// `ldu` holds the strict triangles of `L` and `U`, and `D^-1` on its diagonal. `known` is
    /// the layout of earlier factors with the same pattern, if there were any.
    pub(super) fn new(ldu: &Csr<T>, recipe: Recipe, known: Option<Layout>) -> Result<Self, Error> {
        let triangles = if is_stored_single(ldu, recipe.single_precision) {
            Stored::Single(Triangles::new(ldu, None, known, |_, value| value.cast())?)
        } else {
            Stored::Full(Triangles::new(ldu, None, known, |_, value| value)?)
        };
        Ok(Self { triangles, adjoint: None, inverse_pivots: Arc::new(ldu.diagonal()?), recipe })
    }

    pub(super) fn recipe(&self) -> Recipe {
        self.recipe
    }

    pub(super) fn layout(&self) -> Layout<'_> {
        match &self.triangles {
            Stored::Full(triangles) => triangles.layout(),
            Stored::Single(triangles) => triangles.layout(),
        }
    }

    /// The triangles of `M` or of `M^H`, and `D^-1`, once the sizes are checked.
    fn parts(&mut self, adjoint: bool, r: &[T], z: &[T]) -> Result<(&mut Stored<T>, &[T]), Error> {
        check_product(self.inverse_pivots.len(), self.inverse_pivots.len(), r, z)?;
        let triangles = match (adjoint, &mut self.adjoint) {
            (false, _) => &mut self.triangles,
            (true, Some(kept)) => kept,
            (true, empty) => empty.insert(self.triangles.adjoint()?),
        };
        Ok((triangles, &self.inverse_pivots))
    }
}

impl<T: Scalar> Preconditioner<[T]> for IncompleteFactors<T> {
    #[inline(never)]
    fn apply(&mut self, r: &[T], z: &mut [T]) -> Result<(), Error> {
        let (triangles, d) = self.parts(false, r, z)?;
        triangles.solve(Forward, z, move |i, _| r[i]);
        triangles.solve(Backward, z, move |i, y| d[i] * y);
        Ok(())
    }

    fn size(&self) -> Option<usize> {
        Some(self.inverse_pivots.len())
    }

    #[inline(never)]
    fn apply_adjoint(&mut self, r: &[T], z: &mut [T]) -> Result<(), Error> {
        let (triangles, d) = self.parts(true, r, z)?;
        triangles.solve(Forward, z, move |i, _| r[i]);
        triangles.solve(Backward, z, move |i, y| d[i].conj() * y);
        Ok(())
    }

    #[inline(never)]
    fn apply_half(&mut self, half: Half, r: &[T], z: &mut [T]) -> Result<(), Error> {
        let adjoint = matches!(half, Half::LeftAdjoint | Half::RightAdjoint);
        let (triangles, d) = self.parts(adjoint, r, z)?;
        let share = |i: usize| match (half, d[i].modulus().sqrt()) {
            (Half::Left | Half::LeftAdjoint, root) => T::from_real(root),
            (Half::Right, root) => d[i].times(root.recip()),
            (Half::RightAdjoint, root) => d[i].conj().times(root.recip()),
        };
        if matches!(half, Half::Left | Half::RightAdjoint) {
            triangles.solve(Forward, z, move |i, _| r[i]);
            z.iter_mut().enumerate().for_each(|(i, z)| *z *= share(i));
        } else {
            triangles.solve(Backward, z, move |i, _| share(i) * r[i]);
        }
        Ok(())
    }

    fn stored_entries(&self) -> Option<usize> {
        let off_diagonal = match &self.triangles {
            Stored::Full(triangles) => triangles.stored(),
            Stored::Single(triangles) => triangles.stored(),
        };
        Some(off_diagonal + self.inverse_pivots.len())
    }
}
