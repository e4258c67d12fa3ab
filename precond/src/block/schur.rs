//! Schur-complement preconditioners: Murphy, Golub and Wathen (2000).

use num_traits::Float;
use zakros_linalg_core::{Csr, Diagonal, Error, Preconditioner, Scalar, ToCsr, Vector};
use zakros_linalg_core::{singular, sparse};

use super::Fields;
use super::substitution::{Shape, Substitution, checked};
use crate::checks::{in_rows, square_matrix};
use crate::stationary::precondition;

const NAME: &str = "the Schur-complement preconditioner";

/// Preconditioners for a system `[A E; F C]` of two [`Fields`], in which `C` may be zero.
///
/// They need one preconditioner for `A`, and one for a matrix `S` that stands in for
/// `F A^-1 E - C`. With this sign, `S` is positive definite for the usual saddle point
/// `[A B^T; B 0]`. The iteration counts below hold when both are exact.
#[derive(Clone, Copy, Debug)]
pub struct Schur(Shape);

impl Schur {
    /// `M = [A 0; 0 S]`, which is Hermitian and definite if the inner ones are, as MINRES needs.
    /// It takes three iterations if `C` is zero.
    pub fn diagonal() -> Self {
        Self(Shape::Diagonal)
    }

    /// `M = [A E; 0 -S]`, the first choice for GMRES, which takes two iterations.
    pub fn triangular() -> Self {
        Self(Shape::Upper)
    }

    /// `M = [A 0; F -S] [I A^-1 E; 0 I]`. It takes one iteration, but solves with `A` twice.
    pub fn full() -> Self {
        Self(Shape::Both)
    }

    /// The preconditioner with what `first` builds from `A`, and what `second` builds from
    /// `S = F diag(A)^-1 E - C`. Errors name the rows of `a`.
    ///
    /// If `a` carries a null space, such as the constant pressures, `S` is made invertible.
    pub fn build<T: Scalar, MA: Preconditioner<[T]>, MS: Preconditioner<[T]>>(
        &self,
        a: &impl ToCsr<Vector = [T]>,
        fields: &Fields,
        first: impl FnOnce(&Csr<T>) -> Result<MA, Error>,
        second: impl FnOnce(&Csr<T>) -> Result<MS, Error>,
    ) -> Result<SchurComplement<T, MA, MS>, Error> {
        let regular = square_matrix(NAME, a)?;
        let parts = Parts::new(&regular, fields, self.0)?;
        let s = complement(&a.to_csr()?, &regular, &parts.first_block, fields)?;
        parts.finish(fields, &s, first, second)
    }

    /// As [`build`](Self::build), but `second` gets your own `s`, numbered like field 1. For Stokes
    /// flow, give the mass matrix of the pressure divided by the viscosity.
    pub fn build_with_complement<T: Scalar, MA: Preconditioner<[T]>, MS: Preconditioner<[T]>>(
        &self,
        a: &impl ToCsr<Vector = [T]>,
        fields: &Fields,
        s: &impl ToCsr<Vector = [T]>,
        first: impl FnOnce(&Csr<T>) -> Result<MA, Error>,
        second: impl FnOnce(&Csr<T>) -> Result<MS, Error>,
    ) -> Result<SchurComplement<T, MA, MS>, Error> {
        let parts = Parts::new(&square_matrix(NAME, a)?, fields, self.0)?;
        Error::check_size("the Schur complement", fields.of(1).len(), s.nrows())?;
        let s = square_matrix(NAME, s).map_err(|error| in_rows(error, fields.of(1)))?;
        parts.finish(fields, &s, first, second)
    }
}

impl Default for Schur {
    /// The [triangular](Self::triangular) form.
    fn default() -> Self {
        Self::triangular()
    }
}

/// What a set-up takes from the matrix, whichever `S` it uses.
pub struct Parts<T> {
    substitution: Substitution<T>,
    first_block: Csr<T>,
}

impl<T: Scalar> Parts<T> {
    #[inline(never)]
    pub fn new(a: &Csr<T>, fields: &Fields, shape: Shape) -> Result<Self, Error> {
        if fields.len() != 2 {
            return Err(Error::Invalid(format!("{NAME} needs 2 fields, not {}", fields.len())));
        }
        let substitution = Substitution::new(a, fields, shape)?;
        Ok(Self { substitution, first_block: fields.block(a, 0, 0)? })
    }

    fn finish<MA: Preconditioner<[T]>, MS: Preconditioner<[T]>>(
        self,
        fields: &Fields,
        s: &Csr<T>,
        first: impl FnOnce(&Csr<T>) -> Result<MA, Error>,
        second: impl FnOnce(&Csr<T>) -> Result<MS, Error>,
    ) -> Result<SchurComplement<T, MA, MS>, Error> {
        let first = checked(first(&self.first_block), fields.of(0))?;
        let second = checked(second(s), fields.of(1))?;
        Ok(SchurComplement { substitution: self.substitution, first, second })
    }
}

/// `F diag(A)^-1 E - C` for the matrix `a`, whose [regular](singular::regular) form is also given.
#[inline(never)]
pub fn complement<T: Scalar>(
    a: &Csr<T>,
    regular: &Csr<T>,
    first_block: &Csr<T>,
    fields: &Fields,
) -> Result<Csr<T>, Error> {
    let mut inverse = first_block.diagonal()?;
    inverse.invert_diagonal(NAME).map_err(|error| in_rows(error, fields.of(0)))?;
    // `E` and `F` each take a square root of the diagonal, so that a Hermitian matrix gives an `S`
    // that is Hermitian to the last bit.
    let root = |d: &T| T::from_real(d.modulus().sqrt());
    let signed_root = |d: &T| d.over(T::from_real(d.modulus())) * root(d);
    let left = Csr::from_diagonal(&Vec::from_iter(inverse.iter().map(root)))?;
    let right = left.with_values(inverse.iter().map(signed_root).collect())?;
    let f = sparse::product(&fields.block(a, 1, 0)?, &left)?;
    let e = sparse::product(&right, &fields.block(a, 0, 1)?)?;
    let terms = [(T::one(), &sparse::product(&f, &e)?), (-T::one(), &fields.block(a, 1, 1)?)];
    let mut s = sparse::sum(&terms)?;

    // The regular form ties down a null space by adding to some diagonal entries. In `C` that would
    // make `S` indefinite, so the same entries of `S` are doubled instead.
    for (k, i) in fields.of(1).iter().map(|&i| i as usize).enumerate() {
        if a.get(i, i) != regular.get(i, i)
            && let Ok(place) = s.row(k).0.binary_search(&(k as u32))
        {
            let place = s.offsets()[k] as usize + place;
            s.values_mut()[place] *= T::of(2.0);
        }
    }
    s.check_finite().map_err(|error| in_rows(error, fields.of(1)))?;
    singular::regular(&s)
}

/// The preconditioners of `A` and `S` and the blocks between them, built by [`Schur`].
///
/// The first adjoint application transposes those blocks and keeps the copy.
#[derive(Clone)]
pub struct SchurComplement<T, MA, MS> {
    substitution: Substitution<T>,
    first: MA,
    second: MS,
}

impl<T: Scalar, MA: Preconditioner<[T]>, MS: Preconditioner<[T]>> SchurComplement<T, MA, MS> {
    fn run(&mut self, adjoint: bool, r: &[T], z: &mut [T]) -> Result<(), Error> {
        let Self { substitution, first, second } = self;
        let is_negated = substitution.shape() != Shape::Diagonal;
        substitution.run(adjoint, r, z, &mut |field, r, z| {
            if field == 0 {
                return precondition((first, adjoint), r, z);
            }
            precondition((second, adjoint), r, z)?;
            if is_negated {
                z.scale(-T::one());
            }
            Ok(())
        })
    }
}

impl<T: Scalar, MA: Preconditioner<[T]>, MS: Preconditioner<[T]>> Preconditioner<[T]>
    for SchurComplement<T, MA, MS>
{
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
        let inner = [self.first.stored_entries(), self.second.stored_entries()];
        Some(self.substitution.stored_entries(inner))
    }
}
