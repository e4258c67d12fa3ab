//! What a set-up may ask of an operator, beyond its product.

use std::sync::Arc;

use super::Csr;
use crate::operator::{FnOperator, OwnedOf, ScalarOf};
use crate::{Error, Operator, Scalar};

/// An operator that a preconditioner can keep, with no lifetime. See [`Diagonal::share`].
pub type SharedOperator<V> = Arc<dyn Operator<Vector = V> + Send + Sync>;

/// An operator that knows its diagonal, which is all that Jacobi and Chebyshev need of it.
pub trait Diagonal: Operator {
    /// The entries `A[i, i]`, with zeros where none is stored.
    fn diagonal(&self) -> Result<OwnedOf<Self>, Error>;

    /// The diagonal for a preconditioner to divide by. A stored matrix gives that of its
    /// [`regular`](crate::singular::regular) entries, which has no zero for an empty row.
    fn regular_diagonal(&self) -> Result<OwnedOf<Self>, Error> {
        self.diagonal()
    }

    /// A handle on the same operator, if making one copies no entries. `None` by default.
    ///
    /// Jacobi keeps it, since smoothing takes the operator as well as its diagonal.
    fn share(&self) -> Option<SharedOperator<Self::Vector>> {
        None
    }
}

/// An operator that can give its rows, as factorisations and algebraic multigrid need.
pub trait ToCsr: Operator {
    /// The entries. A [`Csr`] shares its own; any other matrix is copied.
    fn to_csr(&self) -> Result<Csr<ScalarOf<Self>>, Error>;
}

/// An operator that says whether it has entries, so that a solver can be chosen to suit it.
///
/// Everything that is [`ToCsr`] has them, and a [closure](crate::operator::from_fn) has none. For
/// a matrix-free operator of your own, write `impl MaybeStored for MyOperator {}`.
#[diagnostic::on_unimplemented(
    note = "wrap a closure in `zakros::operator::from_fn(n, closure)`",
    note = "for a matrix-free operator type of your own, add `impl zakros::MaybeStored for YourType {{}}`"
)]
pub trait MaybeStored: Operator {
    /// The entries, or by default `None`.
    fn stored(&self) -> Result<Option<Csr<ScalarOf<Self>>>, Error> {
        Ok(None)
    }
}

impl<A: ToCsr + ?Sized> MaybeStored for A {
    fn stored(&self) -> Result<Option<Csr<ScalarOf<A>>>, Error> {
        self.to_csr().map(Some)
    }
}

impl<T: Scalar, F: Fn(&[T], &mut [T]), G: Fn(&[T], &mut [T])> MaybeStored for FnOperator<T, F, G> {}

/// A matrix type that a reader or a model problem can produce.
pub trait FromCsr: Sized {
    /// The type of the entries.
    type Scalar: Scalar;
    /// The same matrix in this type's storage.
    fn from_csr(matrix: Csr<Self::Scalar>) -> Result<Self, Error>;
}

impl<A: Diagonal + ?Sized> Diagonal for &A {
    fn diagonal(&self) -> Result<OwnedOf<A>, Error> {
        (**self).diagonal()
    }

    fn regular_diagonal(&self) -> Result<OwnedOf<A>, Error> {
        (**self).regular_diagonal()
    }

    fn share(&self) -> Option<SharedOperator<A::Vector>> {
        (**self).share()
    }
}

impl<A: ToCsr + ?Sized> ToCsr for &A {
    fn to_csr(&self) -> Result<Csr<ScalarOf<A>>, Error> {
        (**self).to_csr()
    }
}
