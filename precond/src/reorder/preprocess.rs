//! Choosing the scaling and the permutations.

use zakros_linalg_core::kernels::normaliser;
use zakros_linalg_core::{Csr, Error, Preconditioner, Scalar, ToCsr, Vector};

use super::equilibrate::Scaling;
use super::preprocessed::{Axis, transform};
use super::{Order, Preprocessed};
use crate::checks::{abs, in_rows, square_matrix};
use zakros_linalg_core::sparse::{Graph, Matching, inverse_permutation};

/// Scales and permutes a matrix before any preconditioner is built on it. Each application converts
/// the vectors in and out, so the result is a preconditioner for the original matrix.
///
/// Without a matching, a Hermitian matrix stays Hermitian, and so does its preconditioner.
///
/// ```
/// use zakros_linalg_core::{Csr, Preconditioner};
/// use zakros_precond::{Ilu, Preprocess};
///
/// let a = Csr::from_rows(&[[0.0, 1.0], [1.0, 0.0]])?;
/// let mut m = Preprocess::new().matching(true).build(&a, |a| Ilu::level(0).build(a))?;
/// let mut x = [0.0; 2];
/// m.apply(&[2.0, 1.0], &mut x)?;
/// assert_eq!(x, [1.0, 2.0]);
/// # Ok::<(), zakros_linalg_core::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default)]
pub struct Preprocess {
    equilibrate: bool,
    matching: bool,
    order: Order,
}

impl Preprocess {
    /// No scaling, matching or reordering.
    pub fn new() -> Self {
        Self::default()
    }

    /// Scales every row and column to a largest entry of about 1.
    pub fn equilibrate(self, equilibrate: bool) -> Self {
        Self { equilibrate, ..self }
    }

    /// Equilibrates, and orders the rows for the largest product of diagonal entries. If that moves
    /// a row, it scales those entries to 1 and the others to at most 1.
    pub fn matching(self, matching: bool) -> Self {
        Self { matching, ..self }
    }

    /// Sets the order that is applied to rows and columns alike, after any matching.
    pub fn order(self, order: Order) -> Self {
        Self { order, ..self }
    }

    /// Wraps what `inner` builds from the new matrix. Errors name the rows of `a`.
    pub fn build<T: Scalar, P: Preconditioner<[T]>>(
        &self,
        a: &impl ToCsr<Vector = [T]>,
        inner: impl FnOnce(&Csr<T>) -> Result<P, Error>,
    ) -> Result<Preprocessed<T, P>, Error> {
        self.build_pivoting(&square_matrix("preprocessing", a)?, |b| Ok((inner(b)?, None)))
    }

    /// Like `build`, for an `inner` that may reorder the columns further. If it does, it returns
    /// their new order with the preconditioner.
    pub(crate) fn build_pivoting<T: Scalar, P: Preconditioner<[T]>>(
        &self,
        a: &Csr<T>,
        inner: impl FnOnce(&Csr<T>) -> Result<(P, Option<Vec<u32>>), Error>,
    ) -> Result<Preprocessed<T, P>, Error> {
        let (b, [rows, mut cols]) = self.transform(a)?;
        let (inner, pivots) = inner(&b).map_err(|error| in_rows(error, &rows.order))?;
        if let Some(pivots) = pivots {
            cols.order = compose(&cols.order, &pivots);
            cols.places = inverse_permutation(&cols.order)?;
        }
        Preprocessed::new(inner, rows, cols)
    }

    /// The new matrix, and what was done to its rows and to its columns.
    #[inline(never)]
    fn transform<T: Scalar>(&self, a: &Csr<T>) -> Result<(Csr<T>, [Axis<T>; 2]), Error> {
        let (scaling, row_of) = self.scale_and_match(a)?;
        let matched = inverse_permutation(&row_of)?;
        let edges = || a.triplets().map(|(i, j, _)| (matched[i], j as u32));
        let order = self.order.of(a.nrows(), || Graph::from_edges(a.nrows(), edges))?;
        let rows = Axis::new(compose(&row_of, &order), &scaling.rows)?;
        let cols = Axis::new(order, &scaling.cols)?;
        Ok((transform(a, &rows, &cols)?, [rows, cols]))
    }

    /// The scaling, and for each column the row whose entry is moved onto the diagonal.
    fn scale_and_match<T: Scalar>(&self, a: &Csr<T>) -> Result<(Scaling, Vec<u32>), Error> {
        let mut row_of: Vec<u32> = (0..a.nrows() as u32).collect();
        if !self.equilibrate && !self.matching {
            return Ok((Scaling::identity(a.nrows()), row_of));
        }
        let unit = normaliser::<f64>(a.values().max_norm().sqrt());
        let sizes = a.map(|value| abs(value) * unit * unit)?;
        let mut scaling = Scaling::equilibrating(&sizes);
        if self.matching {
            let scaled = sizes.triplets().map(|(i, j, size)| scaling.apply(i, j, size));
            let matching = Matching::new(&sizes.with_values(scaled.collect())?)?;
            if matching.rows() != row_of {
                // The duals can grow exponentially along a chain, and would then magnify rounding.
                let duals = || matching.log_factors().into_iter().flatten();
                if duals().all(|dual| dual.abs() <= -T::precision().ln()) {
                    scaling.factors().zip(duals()).for_each(|(factor, dual)| *factor *= dual.exp());
                }
                row_of = matching.rows().to_vec();
            }
        }
        scaling.factors().for_each(|factor| *factor *= unit);
        Ok((scaling, row_of))
    }
}

fn compose(first: &[u32], then: &[u32]) -> Vec<u32> {
    then.iter().map(|&k| first[k as usize]).collect()
}
