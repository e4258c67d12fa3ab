//! The vector kernels that methods are written in.

use std::borrow::BorrowMut;
use std::ops::Deref;

use num_traits::{One, Zero};

use crate::{Error, Scalar};

/// A vector in memory, across MPI ranks or on a device. Slices (`[T]`) are vectors.
///
/// Methods never index a vector, so they run on anything that has these kernels. The provided
/// ones are fusions of the required ones: override them to save passes over memory or reductions.
///
/// Kernels return no errors. A backend that can fail remembers its failure, answers NaN from its
/// reductions, and reports it from [`status`](Self::status). Operands of different lengths are a
/// bug in the calling method, and panic: a solve checks its user's sizes before the first kernel.
pub trait Vector {
    /// The type of the entries.
    type Scalar: Scalar;
    /// What owns such a vector: `Vec<T>` for `[T]`, and usually `Self` otherwise.
    type Owned: BorrowMut<Self>;

    /// The number of entries, over all ranks.
    fn len(&self) -> usize;
    /// A zero vector that lives where `self` does, laid out like it if the lengths are equal.
    fn zeros(&self, len: usize) -> Result<Self::Owned, Error>;
    /// `self[i] = value`.
    fn set_all(&mut self, value: Self::Scalar);
    /// Fills with numbers whose parts lie in (-1, 1) and depend only on the seed and the index.
    fn set_random(&mut self, seed: u64);
    /// `self = a x`, whatever `self` held.
    fn set_scaled(&mut self, a: Self::Scalar, x: &Self);
    /// `self[i] = d[i] x[i]`.
    fn set_product(&mut self, d: &Self, x: &Self);
    /// `self = a self`.
    fn scale(&mut self, a: Self::Scalar);
    /// `self = a x + b self`.
    fn axpby(&mut self, a: Self::Scalar, x: &Self, b: Self::Scalar);
    /// The sum of `conj(self[i]) y[i]`.
    fn dot(&self, y: &Self) -> Self::Scalar;
    /// The Euclidean norm, free of overflow and underflow in the squares.
    fn norm(&self) -> f64;
    /// The largest absolute value, or NaN if an entry is NaN.
    fn max_norm(&self) -> f64;

    /// Whether there are no entries.
    fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Whether `other` may be an operand beside `self`.
    fn same_layout(&self, other: &Self) -> bool {
        self.len() == other.len()
    }

    /// The first failure of the backend, if there was one.
    fn status(&self) -> Result<(), Error> {
        Ok(())
    }

    /// Whether `flag` is set on any rank, so that all ranks leave a loop together.
    fn on_any_rank(&self, flag: bool) -> bool {
        flag
    }

    /// The entries, if they are a slice of `f64` in this process. A method can then use a kernel of
    /// its own on them.
    fn as_doubles(&self) -> Option<&[f64]> {
        None
    }

    /// [`as_doubles`](Self::as_doubles), to change.
    fn as_doubles_mut(&mut self) -> Option<&mut [f64]> {
        None
    }

    /// `self = x`.
    fn set(&mut self, x: &Self) {
        self.set_scaled(Self::Scalar::one(), x);
    }

    /// `self = 0`.
    fn set_zero(&mut self) {
        self.set_all(Self::Scalar::zero());
    }

    /// `self += a x`.
    fn axpy(&mut self, a: Self::Scalar, x: &Self) {
        self.axpby(a, x, Self::Scalar::one());
    }

    /// `self = a x + b y + c self`.
    fn axpbypcz(&mut self, a: Self::Scalar, x: &Self, b: Self::Scalar, y: &Self, c: Self::Scalar) {
        self.axpby(a, x, c);
        self.axpy(b, y);
    }

    /// `self += a x`, returning the new norm.
    fn axpy_norm(&mut self, a: Self::Scalar, x: &Self) -> f64 {
        self.axpy(a, x);
        self.norm()
    }

    /// `self[i] = d[i] x[i]`, returning `x.dot(self)`.
    fn set_product_dot(&mut self, d: &Self, x: &Self) -> Self::Scalar {
        self.set_product(d, x);
        x.dot(self)
    }

    /// `self[i] = conj(d[i]) x[i]`. For complex scalars, [`Error::Unsupported`] by default.
    fn set_conjugate_product(&mut self, d: &Self, x: &Self) -> Result<(), Error> {
        if Self::Scalar::IS_COMPLEX {
            return Err(Error::Unsupported("this vector type cannot conjugate its entries"));
        }
        self.set_product(d, x);
        Ok(())
    }

    /// `self[i] = 1 / self[i]` for the diagonal of a matrix. [`Error::Unsupported`] by default.
    ///
    /// The first entry without a finite inverse is an [`Error::ZeroPivot`] of `needed_by`, or an
    /// [`Error::NonFinite`] if it is not finite itself.
    fn invert_diagonal(&mut self, needed_by: &'static str) -> Result<(), Error> {
        let _ = needed_by;
        Err(Error::Unsupported("this vector type cannot invert its entries"))
    }

    /// `self.dot(y)` and `self.norm()`.
    fn dot_norm(&self, y: &Self) -> (Self::Scalar, f64) {
        (self.dot(y), self.norm())
    }

    /// `out[j][k] = basis[j].dot(ys[k])`, reading the basis once.
    fn dots<B: Deref<Target = Self>, const K: usize>(
        basis: &[B],
        ys: [&Self; K],
        out: &mut [[Self::Scalar; K]],
    ) {
        for (v, out) in basis.iter().zip(out) {
            *out = ys.map(|y| v.dot(y));
        }
    }

    /// `self += sum of c[j] basis[j]`, over the shorter list, returning the new norm.
    fn add_combination<B: Deref<Target = Self>>(&mut self, c: &[Self::Scalar], basis: &[B]) -> f64 {
        for (&c, v) in c.iter().zip(basis) {
            self.axpy(c, v);
        }
        self.norm()
    }
}
