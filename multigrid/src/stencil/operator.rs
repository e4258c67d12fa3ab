//! A stencil as an operator.

use std::fmt;
use std::sync::{Arc, OnceLock};

use zakros_linalg_core::kernels::memory;
use zakros_linalg_core::operator::check_product;
use zakros_linalg_core::{Csr, Diagonal, Error, Operator, Scalar, SharedOperator, ToCsr};

use super::product::{Product, Then};
use super::{Coefficients, Grid, for_each_row};

/// A matrix-free operator that couples each point of a [`Grid`] to its nearest neighbours.
///
/// Make one with [`poisson`](Self::poisson), from an [`Equation`](super::Equation), or from your
/// own coefficients with [`constant`](Self::constant) or [`from_fn`](Self::from_fn). Constant
/// coefficients take almost no memory, on any grid. Cloning shares the coefficients.
#[derive(Clone)]
pub struct Stencil<T> {
    shared: Arc<Shared<T>>,
}

struct Shared<T> {
    grid: Grid,
    product: Product<T>,
    is_hermitian: bool,
    adjoint: OnceLock<Product<T>>,
}

impl<T: Scalar> Stencil<T> {
    /// Pass `is_hermitian` if it is known, to save checking the coefficients.
    pub(super) fn new(
        grid: Grid,
        coefficients: Coefficients<T>,
        is_hermitian: Option<bool>,
    ) -> Result<Self, Error> {
        if let Some(field) = coefficients.fields().find(|field| !field.largest().is_finite()) {
            let row = coefficients.find(|index| !field.at(index).finite());
            return Err(Error::NonFinite { what: "the stencil", row });
        }
        let is_hermitian = is_hermitian.unwrap_or_else(|| coefficients.is_hermitian());
        let (product, adjoint) = (Product::new(coefficients), OnceLock::new());
        Ok(Self { shared: Arc::new(Shared { grid, product, is_hermitian, adjoint }) })
    }

    /// The points of its unknowns.
    pub fn grid(&self) -> &Grid {
        &self.shared.grid
    }

    /// Whether `A = A^H` (if real, whether it is symmetric), up to rounding.
    pub fn is_hermitian(&self) -> bool {
        self.shared.is_hermitian
    }

    /// Whether it maps constants to zero, as with Neumann faces all round and no reaction.
    pub fn annihilates_constants(&self) -> bool {
        self.coefficients().annihilates_constants()
    }

    pub(crate) fn coefficients(&self) -> &Coefficients<T> {
        &self.shared.product.coefficients
    }

    fn multiply(&self, x: &[T], y: &mut [T], then: Then<'_, T>) -> Result<T, Error> {
        check_product(self.nrows(), self.ncols(), x, y)?;
        Ok(self.shared.product.apply(x, y, then))
    }
}

impl<T: Scalar> Operator for Stencil<T> {
    type Vector = [T];

    fn nrows(&self) -> usize {
        self.coefficients().size()
    }

    fn ncols(&self) -> usize {
        self.nrows()
    }

    fn apply(&self, x: &[T], y: &mut [T]) -> Result<(), Error> {
        self.multiply(x, y, Then::Nothing).map(drop)
    }

    /// The first call builds the adjoint's coefficients, unless the stencil is Hermitian.
    #[inline(never)]
    fn apply_adjoint(&self, x: &[T], y: &mut [T]) -> Result<(), Error> {
        if self.is_hermitian() {
            return self.apply(x, y);
        }
        check_product(self.nrows(), self.ncols(), x, y)?;
        let adjoint = match self.shared.adjoint.get() {
            Some(adjoint) => adjoint,
            None => {
                let built = Product::new(self.coefficients().adjoint()?);
                self.shared.adjoint.get_or_init(|| built)
            }
        };
        adjoint.apply(x, y, Then::Nothing);
        Ok(())
    }

    fn apply_dot(&self, x: &[T], y: &mut [T]) -> Result<T, Error> {
        self.multiply(x, y, Then::Dot)
    }

    fn residual(&self, b: &[T], x: &[T], r: &mut [T]) -> Result<(), Error> {
        Error::check_size("the right-hand side", self.nrows(), b.len())?;
        self.multiply(x, r, Then::SubtractFrom(b)).map(drop)
    }
}

impl<T: Scalar> Diagonal for Stencil<T> {
    #[inline(never)]
    fn diagonal(&self) -> Result<Vec<T>, Error> {
        let (a, mut diagonal) = (self.coefficients(), memory::zeros(self.nrows())?);
        for_each_row(a.extent(), &mut diagonal, |k, j, row| a.diagonal_row(k, j, row));
        Ok(diagonal)
    }

    fn share(&self) -> Option<SharedOperator<[T]>> {
        Some(Arc::new(self.clone()))
    }
}

impl<T: Scalar> ToCsr for Stencil<T> {
    #[inline(never)]
    fn to_csr(&self) -> Result<Csr<T>, Error> {
        self.coefficients().to_csr()
    }
}

impl<T: Scalar> fmt::Debug for Stencil<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Stencil").field("shape", &self.grid().shape()).finish_non_exhaustive()
    }
}

zakros_linalg_core::precompile!(T:
    Stencil::<T>::apply_adjoint, Stencil::<T>::diagonal, Stencil::<T>::to_csr,
);
