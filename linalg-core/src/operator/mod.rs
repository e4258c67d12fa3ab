//! Linear operators, and adapters that build new ones from old.

mod adapters;
mod arithmetic;
mod assembly;
mod function;
mod kronecker;

pub use adapters::{Adjoint, Preconditioned, Product, Scaled, Shifted, Sum};
pub use function::{FnOperator, from_fn};
pub use kronecker::Kronecker;

use num_traits::One;

use crate::singular::Projector;
use crate::solver::StoppingTest;
use crate::{Error, Vector};

/// The scalar type of the operator `A`.
pub type ScalarOf<A> = <<A as Operator>::Vector as Vector>::Scalar;
/// The owned vector type of the operator `A`: `Vec<T>` for an operator on slices.
pub type OwnedOf<A> = <<A as Operator>::Vector as Vector>::Owned;

/// A linear map: a shape and a product.
///
/// [`Csr`](crate::Csr), sprs matrices and faer matrices are operators as they are, without a copy,
/// and [`from_fn`] makes one of a closure. Every product overwrites its output without reading it.
pub trait Operator {
    /// The vectors that it maps: `[T]` in ordinary memory.
    type Vector: Vector + ?Sized;

    /// The length of `A x`.
    fn nrows(&self) -> usize;
    /// The length of `x`.
    fn ncols(&self) -> usize;
    /// `y = A x`.
    fn apply(&self, x: &Self::Vector, y: &mut Self::Vector) -> Result<(), Error>;

    /// `y = A^H x`, for BiCG, QMR and the least-squares methods. [`Error::Unsupported`] by default.
    fn apply_adjoint(&self, x: &Self::Vector, y: &mut Self::Vector) -> Result<(), Error> {
        let _ = (x, y);
        Err(Error::Unsupported("the method needs the operator's adjoint, and it has none"))
    }

    /// `y = A x` for a square operator, returning `x.dot(y)`. Override it to fuse the two.
    fn apply_dot(&self, x: &Self::Vector, y: &mut Self::Vector) -> Result<ScalarOf<Self>, Error> {
        Error::check_square("x.dot(A x)", self.nrows(), self.ncols())?;
        self.apply(x, y)?;
        Ok(x.dot(y))
    }

    /// `r = b - A x`. Override it to fuse the subtraction.
    fn residual(
        &self,
        b: &Self::Vector,
        x: &Self::Vector,
        r: &mut Self::Vector,
    ) -> Result<(), Error> {
        Error::check_size("the right-hand side", self.nrows(), b.len())?;
        self.apply(x, r)?;
        r.axpby(One::one(), b, -ScalarOf::<Self>::one());
        Ok(())
    }

    /// `r = b - A x` in about twice the precision, with `spare` to overwrite. `false`, the default,
    /// means that it cannot. Stored matrices can.
    ///
    /// Near the limit of the arithmetic a residual may round to zero by luck, so a solve asks for
    /// this before it believes a small one that its method did not foresee.
    fn precise_residual(
        &self,
        b: &Self::Vector,
        x: &Self::Vector,
        r: &mut Self::Vector,
        spare: &mut Self::Vector,
    ) -> Result<bool, Error> {
        let _ = (b, x, r, spare);
        Ok(false)
    }

    /// The null space that every solve with this operator is to honour. `None` by default. See
    /// [`singular`](crate::singular).
    fn null_space(&self) -> Option<&dyn Projector<Self::Vector>> {
        None
    }

    /// The test behind [`Criterion::ScaleFree`](crate::Criterion::ScaleFree), which stored matrices
    /// have. [`Error::Unsupported`] by default.
    fn scale_free_test(&self) -> Result<Box<dyn StoppingTest<Self::Vector> + '_>, Error> {
        Err(Error::Unsupported(
            "the scale-free criterion needs a stored matrix; assemble this operator with `to_csr`",
        ))
    }

    /// A row with no nonzero entry in which `b` is not zero, if it knows of one. A solve that has
    /// failed asks for this, to name the cause.
    fn unreachable_row(&self, b: &Self::Vector) -> Option<usize> {
        let _ = b;
        None
    }
}

/// Checks the lengths in `y = A x` for a `rows x cols` operator.
pub fn check_product<V: Vector + ?Sized>(
    rows: usize,
    cols: usize,
    x: &V,
    y: &V,
) -> Result<(), Error> {
    Error::check_size("the input vector", cols, x.len())?;
    Error::check_size("the output vector", rows, y.len())
}

macro_rules! forward_operator {
    ($($pointer:ty),*) => {$(
        impl<A: Operator + ?Sized> Operator for $pointer {
            type Vector = A::Vector;

            fn nrows(&self) -> usize {
                (**self).nrows()
            }
            fn ncols(&self) -> usize {
                (**self).ncols()
            }
            fn apply(&self, x: &A::Vector, y: &mut A::Vector) -> Result<(), Error> {
                (**self).apply(x, y)
            }
            fn apply_adjoint(&self, x: &A::Vector, y: &mut A::Vector) -> Result<(), Error> {
                (**self).apply_adjoint(x, y)
            }
            fn apply_dot(&self, x: &A::Vector, y: &mut A::Vector) -> Result<ScalarOf<A>, Error> {
                (**self).apply_dot(x, y)
            }
            fn residual(&self, b: &A::Vector, x: &A::Vector, r: &mut A::Vector) -> Result<(), Error> {
                (**self).residual(b, x, r)
            }
            fn precise_residual(
                &self,
                b: &A::Vector,
                x: &A::Vector,
                r: &mut A::Vector,
                spare: &mut A::Vector,
            ) -> Result<bool, Error> {
                (**self).precise_residual(b, x, r, spare)
            }
            fn null_space(&self) -> Option<&dyn Projector<A::Vector>> {
                (**self).null_space()
            }
            fn scale_free_test(&self) -> Result<Box<dyn StoppingTest<A::Vector> + '_>, Error> {
                (**self).scale_free_test()
            }
            fn unreachable_row(&self, b: &A::Vector) -> Option<usize> {
                (**self).unreachable_row(b)
            }
        }
    )*};
}

forward_operator!(&A, Box<A>, std::rc::Rc<A>, std::sync::Arc<A>);
