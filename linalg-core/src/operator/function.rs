//! Closures as operators.

use std::marker::PhantomData;

use super::{Operator, check_product};
use crate::{Error, Scalar};

/// The square operator of order `n` whose product is `apply(x, y)`. It must overwrite all of `y`.
///
/// ```
/// use zakros_linalg_core::{Operator, operator};
///
/// let reverse = operator::from_fn(2, |x: &[f64], y: &mut [f64]| (y[0], y[1]) = (x[1], x[0]));
/// let mut y = [0.0; 2];
/// reverse.apply(&[1.0, 2.0], &mut y)?;
/// assert_eq!(y, [2.0, 1.0]);
/// # Ok::<(), zakros_linalg_core::Error>(())
/// ```
pub fn from_fn<T: Scalar, F: Fn(&[T], &mut [T])>(n: usize, apply: F) -> FnOperator<T, F> {
    FnOperator { rows: n, cols: n, apply, adjoint: None, scalar: PhantomData }
}

/// An operator made by [`from_fn`].
#[derive(Clone)]
pub struct FnOperator<T, F, G = fn(&[T], &mut [T])> {
    rows: usize,
    cols: usize,
    apply: F,
    adjoint: Option<G>,
    scalar: PhantomData<T>,
}

impl<T: Scalar, F, G> FnOperator<T, F, G> {
    /// Makes it rectangular: `x` has `cols` entries and `y` has `rows`.
    pub fn shape(self, rows: usize, cols: usize) -> Self {
        Self { rows, cols, ..self }
    }

    /// Gives it the product with its conjugate transpose.
    pub fn adjoint<H: Fn(&[T], &mut [T])>(self, adjoint: H) -> FnOperator<T, F, H> {
        let Self { rows, cols, apply, scalar, .. } = self;
        FnOperator { rows, cols, apply, adjoint: Some(adjoint), scalar }
    }
}

impl<T: Scalar, F: Fn(&[T], &mut [T]), G: Fn(&[T], &mut [T])> Operator for FnOperator<T, F, G> {
    type Vector = [T];

    fn nrows(&self) -> usize {
        self.rows
    }

    fn ncols(&self) -> usize {
        self.cols
    }

    fn apply(&self, x: &[T], y: &mut [T]) -> Result<(), Error> {
        check_product(self.rows, self.cols, x, y)?;
        (self.apply)(x, y);
        Ok(())
    }

    fn apply_adjoint(&self, x: &[T], y: &mut [T]) -> Result<(), Error> {
        let missing = "the method needs the operator's adjoint: give it with `.adjoint(...)`";
        let adjoint = self.adjoint.as_ref().ok_or(Error::Unsupported(missing))?;
        check_product(self.cols, self.rows, x, y)?;
        adjoint(x, y);
        Ok(())
    }
}
