//! What can be built from the diagonal alone.

use std::borrow::{Borrow, BorrowMut};
use std::panic::AssertUnwindSafe;

use zakros_linalg_core::operator::check_product;
use zakros_linalg_core::{
    CgStep, Diagonal, Error, One, Preconditioner, Scalar, SharedOperator, Smoother, Stepped, Vector,
};

use super::Correction;
use crate::checks::positive;

/// The Jacobi preconditioner `M^-1 = omega D^-1`, for any operator that knows its diagonal `D`.
#[derive(Clone, Copy, Debug)]
pub struct Jacobi {
    omega: f64,
}

impl Jacobi {
    /// The preconditioner without damping.
    pub fn new() -> Self {
        Self { omega: 1.0 }
    }

    /// Sets the damping factor. Default 1.
    pub fn omega(self, omega: f64) -> Self {
        Self { omega }
    }

    /// Inverts the diagonal. A zero or missing entry is an [`Error::ZeroPivot`] that names its row,
    /// unless the whole row or column of a stored matrix is empty.
    pub fn build<A: Diagonal + ?Sized>(&self, a: &A) -> Result<InverseDiagonal<A::Vector>, Error> {
        positive("omega", self.omega)?;
        Error::check_square("Jacobi", a.nrows(), a.ncols())?;
        let mut owned = a.regular_diagonal()?;
        let inverse: &mut A::Vector = owned.borrow_mut();
        inverse.invert_diagonal("Jacobi")?;
        if self.omega != 1.0 {
            inverse.scale(Scalar::of(self.omega));
        }
        inverse.status()?;
        Ok(InverseDiagonal { inverse: owned, a: AssertUnwindSafe(a.share()), spare: Vec::new() })
    }
}

impl Default for Jacobi {
    fn default() -> Self {
        Self::new()
    }
}

/// `omega D^-1`, built by [`Jacobi`]: a preconditioner, and the smoother `x += omega D^-1 (b - A x)`.
///
/// Smoothing needs the operator, which is kept only if it can be [shared without a
/// copy](Diagonal::share), as a `Csr` or a stencil can. With any other operator, smoothing fails
/// with [`Error::Unsupported`]. In that case, [`Correction::new`] makes the same smoother from the
/// operator and this preconditioner.
pub struct InverseDiagonal<V: Vector + ?Sized> {
    inverse: V::Owned,
    /// It is only ever read, so a panic cannot leave it half changed.
    a: AssertUnwindSafe<Option<SharedOperator<V>>>,
    /// The two work vectors of a sweep, allocated by the first sweep.
    spare: Vec<V::Owned>,
}

impl<V: Vector + ?Sized> InverseDiagonal<V> {
    fn inverse(&self) -> &V {
        self.inverse.borrow()
    }

    fn checked(&self, r: &V, z: &V) -> Result<&V, Error> {
        check_product(self.inverse().len(), self.inverse().len(), r, z).map(|()| self.inverse())
    }
}

/// A clone copies the diagonal, which is one vector. Sharing it would keep this type from being
/// `Send` for vectors that are not `Sync`.
impl<V: Vector<Owned: Clone> + ?Sized> Clone for InverseDiagonal<V> {
    fn clone(&self) -> Self {
        Self {
            inverse: self.inverse.clone(),
            a: AssertUnwindSafe(self.a.0.clone()),
            spare: Vec::new(),
        }
    }
}

impl<V: Vector + ?Sized> Preconditioner<V> for InverseDiagonal<V> {
    fn apply(&mut self, r: &V, z: &mut V) -> Result<(), Error> {
        self.checked(r, z).map(|d| z.set_product(d, r))
    }

    fn size(&self) -> Option<usize> {
        Some(self.inverse().len())
    }

    fn apply_adjoint(&mut self, r: &V, z: &mut V) -> Result<(), Error> {
        self.checked(r, z).and_then(|d| z.set_conjugate_product(d, r))
    }

    fn apply_dot(&mut self, r: &V, z: &mut V) -> Result<V::Scalar, Error> {
        self.checked(r, z).map(|d| z.set_product_dot(d, r))
    }

    fn cg_step(&mut self, step: CgStep<'_, V>) -> Result<Stepped<V::Scalar>, Error> {
        self.checked(step.r, step.p).map(|d| step.with_diagonal(Some(d)))
    }

    fn stored_entries(&self) -> Option<usize> {
        self.size()
    }
}

impl<V: Vector + ?Sized> Smoother<V> for InverseDiagonal<V> {
    fn smooth(&mut self, b: &V, x: &mut V) -> Result<(), Error> {
        self.checked(b, x)?;
        let a = self.a.as_ref().ok_or(Error::Unsupported(
            "Jacobi cannot keep this operator to smooth with; use `Correction::new(a, jacobi)`",
        ))?;
        while self.spare.len() < 2 {
            self.spare.push(b.zeros(b.len())?);
        }
        let (r, z) = self.spare.split_at_mut(1);
        let (r, z): (&mut V, &mut V) = (r[0].borrow_mut(), z[0].borrow_mut());
        a.residual(b, x, r)?;
        z.set_product(self.inverse.borrow(), r);
        x.axpy(One::one(), z);
        Ok(())
    }

    fn smooth_from_zero(&mut self, b: &V, x: &mut V) -> Result<(), Error> {
        self.apply(b, x)
    }
}

/// The truncated Neumann series `M^-1 = (I + G + ... + G^degree) omega D^-1`, with
/// `G = I - omega D^-1 A`. For the same series over another splitting, see [`Correction::steps`].
#[derive(Clone, Copy, Debug)]
pub struct Neumann {
    degree: usize,
    jacobi: Jacobi,
}

impl Neumann {
    /// The series up to this power. Each application costs `degree` products with `A`. If `A` is
    /// definite, an even degree gives a definite `M` whether or not the series converges.
    pub fn degree(degree: usize) -> Self {
        Self { degree, jacobi: Jacobi::new() }
    }

    /// Sets the damping factor. Default 1.
    pub fn omega(self, omega: f64) -> Self {
        Self { jacobi: self.jacobi.omega(omega), ..self }
    }

    /// The polynomial in `a`. It stores `a`, so pass a reference to keep ownership.
    pub fn build<A: Diagonal>(
        &self,
        a: A,
    ) -> Result<Correction<A, InverseDiagonal<A::Vector>>, Error> {
        let jacobi = self.jacobi.build(&a)?;
        Ok(Correction::new(a, jacobi).steps(self.degree.saturating_add(1)))
    }
}
