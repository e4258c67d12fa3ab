//! The three factorisations by name.

use super::symmetry::Symmetry;
use super::{Analysis, Factors};
use crate::{Csr, Error, Preconditioner, Scalar, ToCsr, singular};

#[inline(never)]
fn factorise<T: Scalar>(
    name: &'static str,
    a: &Csr<T>,
    symmetry: fn(&Csr<T>) -> Symmetry,
) -> Result<Factors<T>, Error> {
    let n = Error::check_square(name, a.nrows(), a.ncols())?;
    a.check_finite()?;
    let symmetry = symmetry(a);
    symmetry.check(a)?;
    let empty = (0..n).find(|&i| a.row(i).1.iter().all(T::is_zero));
    if empty.is_some() && symmetry != Symmetry::Definite {
        return Err(Error::Singular { row: empty });
    }
    let mut analysis = Analysis::with_symmetry(a, symmetry)?;
    analysis.improve()?;
    analysis.factorise(a)
}

macro_rules! solver {
    ($(#[$about:meta])* $solver:ident, $name:literal, $(#[$fails:meta])* new: $symmetry:expr) => {
        $(#[$about])*
        ///
        /// As a preconditioner it is an inverse up to rounding. Clones share the factors.
        #[derive(Clone, Debug)]
        pub struct $solver<T>(Factors<T>);

        impl<T: Scalar> $solver<T> {
            $(#[$fails])*
            pub fn new(a: &impl ToCsr<Vector = [T]>) -> Result<Self, Error> {
                factorise($name, &singular::pinned(a)?, $symmetry).map(Self)
            }

            /// Takes new values on the same pattern, as [`Factors::refresh`] does.
            pub fn refresh(&mut self, a: &impl ToCsr<Vector = [T]>) -> Result<(), Error> {
                self.0.refresh(a)
            }
        }

        impl<T: Scalar> Preconditioner<[T]> for $solver<T> {
            fn apply(&mut self, r: &[T], z: &mut [T]) -> Result<(), Error> {
                self.0.apply(r, z)
            }

            fn size(&self) -> Option<usize> {
                self.0.size()
            }

            fn apply_adjoint(&mut self, r: &[T], z: &mut [T]) -> Result<(), Error> {
                self.0.apply_adjoint(r, z)
            }

            fn apply_many(&mut self, r: &[&[T]], z: &mut [&mut [T]]) -> Result<(), Error> {
                self.0.apply_many(r, z)
            }

            fn stored_entries(&self) -> Option<usize> {
                self.0.stored_entries()
            }
        }
    };
}

solver! {
    /// The Cholesky factorisation of a Hermitian definite matrix, in the form `L D L^H`.
    SparseCholesky, "sparse Cholesky",
    /// Factorises `a`, given with both triangles. Fails unless it is Hermitian and definite (of
    /// either sign) and the factor fits in memory.
    new: |_| Symmetry::Definite
}

solver! {
    /// The factorisation `L D L^H` of a Hermitian matrix that may be indefinite, or `L D L^T` of a
    /// complex symmetric one. `D` has blocks of order 1 and 2.
    SparseLdl, "sparse LDL",
    /// Factorises `a`, given with both triangles. Fails if it has neither symmetry, if it is
    /// singular, or if the factor would not fit in memory.
    new: |a| if a.is_hermitian() { Symmetry::Hermitian } else { Symmetry::Complex }
}

solver! {
    /// The LU factorisation of any square matrix, with threshold pivoting.
    SparseLu, "sparse LU",
    /// Factorises `a`. Fails if it is singular, or if the factors would not fit in memory.
    new: |_| Symmetry::None
}

crate::precompile!(T: factorise::<T>);
