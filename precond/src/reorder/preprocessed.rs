//! A preconditioner of the scaled and permuted matrix, seen from the original one.

use std::sync::Arc;

use zakros_linalg_core::kernels::{memory, parallel};
use zakros_linalg_core::operator::check_product;
use zakros_linalg_core::{Csr, Error, Half, Preconditioner, Scalar};

use zakros_linalg_core::sparse::{self, inverse_permutation};

/// The permutation and scaling of the rows, or of the columns.
pub(super) struct Axis<T: Scalar> {
    /// `order` gives the old index at each new position, and `places` is its inverse.
    pub order: Vec<u32>,
    pub places: Vec<u32>,
    /// The scale factors, by old index.
    pub scales: Vec<T::Real>,
}

impl<T: Scalar> Axis<T> {
    pub fn new(order: Vec<u32>, scales: &[f64]) -> Result<Self, Error> {
        let scales = scales.iter().map(|&scale| T::Real::of(scale)).collect();
        Ok(Self { places: inverse_permutation(&order)?, order, scales })
    }

    #[inline(never)]
    fn enter(&self, old: &[T], new: &mut [T]) {
        parallel::for_each(new, 2, |start, new| {
            for (new, &i) in new.iter_mut().zip(&self.order[start..]) {
                *new = old[i as usize].times(self.scales[i as usize]);
            }
        });
    }

    #[inline(never)]
    fn leave(&self, new: &[T], old: &mut [T]) {
        parallel::for_each(old, 2, |start, old| {
            for (i, old) in (start..).zip(old) {
                *old = new[self.places[i] as usize].times(self.scales[i]);
            }
        });
    }
}

/// `a` with its rows and columns scaled and permuted.
pub(super) fn transform<T: Scalar>(
    a: &Csr<T>,
    rows: &Axis<T>,
    cols: &Axis<T>,
) -> Result<Csr<T>, Error> {
    sparse::permute(&sparse::scale(a, &rows.scales, &cols.scales)?, &rows.order, &cols.order)
}

/// A preconditioner `P` inside the scalings and permutations of [`Preprocess`](super::Preprocess).
#[derive(Clone)]
pub struct Preprocessed<T: Scalar, P> {
    inner: P,
    rows: Arc<Axis<T>>,
    cols: Arc<Axis<T>>,
    input: Vec<T>,
    output: Vec<T>,
}

impl<T: Scalar, P: Preconditioner<[T]>> Preprocessed<T, P> {
    pub(super) fn new(inner: P, rows: Axis<T>, cols: Axis<T>) -> Result<Self, Error> {
        let n = rows.order.len();
        Error::check_size("the inner preconditioner", n, inner.size().unwrap_or(n))?;
        let (rows, cols) = (Arc::new(rows), Arc::new(cols));
        Ok(Self { inner, rows, cols, input: memory::zeros(n)?, output: memory::zeros(n)? })
    }

    /// `a`, scaled and permuted as the first matrix was.
    pub(crate) fn transformed(&self, a: &Csr<T>) -> Result<Csr<T>, Error> {
        Error::check_size("the new matrix", self.input.len(), a.nrows())?;
        transform(a, &self.rows, &self.cols)
    }

    /// The inner preconditioner, and the original number of each of its rows.
    pub(crate) fn inner_and_rows(&mut self) -> (&mut P, &[u32]) {
        (&mut self.inner, &self.rows.order)
    }

    fn check(&self, r: &[T], z: &[T]) -> Result<(), Error> {
        check_product(self.input.len(), self.input.len(), r, z)
    }
}

impl<T: Scalar, P: Preconditioner<[T]>> Preconditioner<[T]> for Preprocessed<T, P> {
    fn apply(&mut self, r: &[T], z: &mut [T]) -> Result<(), Error> {
        self.check(r, z)?;
        self.rows.enter(r, &mut self.input);
        self.inner.apply(&self.input, &mut self.output).map(|()| self.cols.leave(&self.output, z))
    }

    fn size(&self) -> Option<usize> {
        Some(self.input.len())
    }

    fn apply_adjoint(&mut self, r: &[T], z: &mut [T]) -> Result<(), Error> {
        self.check(r, z)?;
        self.cols.enter(r, &mut self.input);
        self.inner.apply_adjoint(&self.input, &mut self.output)?;
        self.rows.leave(&self.output, z);
        Ok(())
    }

    fn apply_half(&mut self, half: Half, r: &[T], z: &mut [T]) -> Result<(), Error> {
        self.check(r, z)?;
        let axis =
            if matches!(half, Half::Left | Half::LeftAdjoint) { &self.rows } else { &self.cols };
        if matches!(half, Half::Left | Half::RightAdjoint) {
            axis.enter(r, &mut self.input);
            return self.inner.apply_half(half, &self.input, z);
        }
        self.inner.apply_half(half, r, &mut self.output).map(|()| axis.leave(&self.output, z))
    }

    fn stored_entries(&self) -> Option<usize> {
        self.inner.stored_entries()
    }
}
