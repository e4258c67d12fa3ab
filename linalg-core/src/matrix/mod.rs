//! Stored matrices: ours, sprs's and faer's, as operators and as sources of entries.

mod algebra;
mod compressed;
mod csr;
mod faer_backend;
mod sprs_backend;

pub use csr::Csr;

use crate::operator::{OwnedOf, ScalarOf};
use crate::{Error, Operator, Scalar};

/// An operator that knows its diagonal, which is all that Jacobi and Chebyshev need of it.
pub trait Diagonal: Operator {
    /// The entries `A[i, i]`, with zeros where none is stored.
    fn diagonal(&self) -> Result<OwnedOf<Self>, Error>;
}

/// An operator that can give its rows, as factorisations and algebraic multigrid need.
pub trait ToCsr: Operator {
    /// The entries. A [`Csr`] shares its own; any other matrix is copied.
    fn to_csr(&self) -> Result<Csr<ScalarOf<Self>>, Error>;
}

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
}

impl<A: ToCsr + ?Sized> ToCsr for &A {
    fn to_csr(&self) -> Result<Csr<ScalarOf<A>>, Error> {
        (**self).to_csr()
    }
}
