//! Operators and preconditioners in other units.

use crate::kernels::{memory, normaliser, parallel};
use crate::operator::check_product;
use crate::{Csr, Error, Multiply, Operator, Preconditioner, Real, Scalar, Split, Vector, sparse};

/// Magnitudes within this factor of each other are as good as equal.
pub(super) const EVEN: f64 = 200.0;

/// A diagonal matrix.
#[derive(Clone)]
pub(super) struct Factors<T>(pub Vec<T>);

impl<T: Scalar> Factors<T> {
    /// Factors in proportion to `sizes` raised to the `power` 1 or -1, centred on 1 so that they
    /// stay within the range of `T`.
    pub fn new(sizes: &[f64], power: i32) -> Result<Self, Error> {
        let [least, most] = extremes(sizes);
        let middle = least.sqrt() * most.sqrt();
        let floor = normaliser::<T>(f64::MAX).powf(0.4);
        let factor = |i: usize| T::of((sizes[i] / middle).clamp(floor, 1.0 / floor).powi(power));
        memory::tabulate(sizes.len(), 2, factor).map(Self)
    }

    fn real(&self) -> Vec<T::Real> {
        self.0.iter().map(|factor| factor.re()).collect()
    }
}

impl<T: Scalar> Operator for Factors<T> {
    type Vector = [T];

    fn nrows(&self) -> usize {
        self.0.len()
    }

    fn ncols(&self) -> usize {
        self.0.len()
    }

    fn apply(&self, x: &[T], y: &mut [T]) -> Result<(), Error> {
        check_product(self.0.len(), self.0.len(), x, y).map(|()| y.set_product(&self.0, x))
    }

    fn apply_adjoint(&self, x: &[T], y: &mut [T]) -> Result<(), Error> {
        self.apply(x, y)
    }
}

pub(super) fn extremes(sizes: &[f64]) -> [f64; 2] {
    let wider = |a: [f64; 2], b: [f64; 2]| [a[0].min(b[0]), a[1].max(b[1])];
    let of = |part: std::ops::Range<usize>| {
        sizes[part].iter().map(|&size| [size, size]).fold([f64::INFINITY, 0.0], wider)
    };
    parallel::sum(sizes.len(), 1, of, wider)
}

/// The largest of `sizes` over the smallest, if that is too little to matter.
pub(super) fn even_spread(sizes: &[f64]) -> Option<f64> {
    let [least, most] = extremes(sizes);
    (most <= EVEN * least).then_some((most / least).max(1.0))
}

/// `R A C` and the two factors, where `C` holds the unknowns' magnitudes, and `R` then gives all
/// rows the same sum of absolute values.
pub(super) fn rescale<T: Scalar>(
    a: &Csr<T>,
    unknowns: &[f64],
) -> Result<(Csr<T>, [Factors<T>; 2]), Error> {
    let columns = Factors::<T>::new(unknowns, 1)?;
    let term = |(j, value): (usize, T)| value.modulus().as_f64() * columns.0[j].re().as_f64();
    let sums = memory::tabulate(a.nrows(), 8, |i| a.row_entries(i).map(term).sum::<f64>())?;
    let rows = Factors::<T>::new(&sums, -1)?;
    Ok((sparse::scale(a, &rows.real(), &columns.real())?, [rows, columns]))
}

/// The norm of each column, with 1 for an empty one.
pub(super) fn column_norms<T: Scalar>(a: &Csr<T>) -> Vec<f64> {
    let mut norms = vec![0.0f64; a.ncols()];
    a.triplets().for_each(|(_, j, value)| norms[j] = norms[j].hypot(value.modulus().as_f64()));
    norms.into_iter().map(|norm| if norm > 0.0 { norm } else { 1.0 }).collect()
}

/// `A C`, and the diagonal `C`.
type ColumnScaled<T> = (Csr<T>, Factors<T>);

/// The matrix with columns of one norm, if theirs differ much.
pub(super) fn with_even_columns<T: Scalar>(a: &Csr<T>) -> Result<Option<ColumnScaled<T>>, Error> {
    let norms = column_norms(a);
    if even_spread(&norms).is_some() {
        return Ok(None);
    }
    let (rows, columns) =
        (memory::filled(a.nrows(), T::Real::of(1.0))?, Factors::<T>::new(&norms, -1)?);
    Ok(Some((sparse::scale(a, &rows, &columns.real())?, columns)))
}

/// A preconditioner of `R A C` as one of `A`.
pub(super) fn unscale<T: Scalar>(
    m: Box<dyn Preconditioner<[T]> + Send>,
    [rows, columns]: [Factors<T>; 2],
) -> Box<dyn Preconditioner<[T]> + Send> {
    Box::new(Split::new(Multiply(rows), Split::new(m, Multiply(columns))))
}
