//! Scaling a matrix and ordering its rows, so that most pivots can be taken where they stand.

use super::symmetry::{Symmetry, size};
use crate::kernels::{memory, normaliser, parallel};
use crate::sparse::{self, Matching};
use crate::{Csr, Error, Real, Scalar};

/// A diagonal entry of the equilibrated matrix that is this large needs no matching to replace it.
const STRONG: f64 = 0.1;

/// Powers of two that multiply the rows and the columns.
#[derive(Clone, Debug)]
pub(super) struct Scaling {
    pub rows: Vec<f64>,
    pub columns: Vec<f64>,
}

/// What a matching found for a nonsymmetric matrix with a weak diagonal.
#[derive(Clone, Debug)]
pub(super) struct Matched {
    /// The row that belongs on the diagonal in each column.
    pub rows: Vec<u32>,
    /// The column factors under which that row's entry is its largest.
    pub factors: Vec<f64>,
}

impl Scaling {
    pub fn of<T: Scalar>(
        a: &Csr<T>,
        symmetry: Symmetry,
        matched: Option<&Matched>,
    ) -> Result<Self, Error> {
        let (n, diagonal) = (a.nrows(), |i: usize| a.get(i, i));
        match symmetry {
            Symmetry::Definite => {
                let columns = memory::tabulate(n, 8, |i| inverse(size(diagonal(i)).sqrt()))?;
                let sign = diagonal(0).re().as_f64();
                Ok(Self { rows: columns.iter().map(|f| f.copysign(sign)).collect(), columns })
            }
            Symmetry::None => match matched {
                Some(matched) => Self::equilibrating(a, &matched.factors),
                None => Self::equilibrating(a, &memory::filled(n, 1.0)?),
            },
            _ => symmetric(a).map(|columns| Self { rows: columns.clone(), columns }),
        }
    }

    /// From these column factors, brings the largest entry of each row, and then of each column, to 1.
    fn equilibrating<T: Scalar>(a: &Csr<T>, start: &[f64]) -> Result<Self, Error> {
        let rows = memory::tabulate(a.nrows(), 8, |i| inverse(largest(a, i, start)))?;
        let mut columns = memory::zeros::<f64>(a.ncols())?;
        for (i, factor) in rows.iter().enumerate() {
            a.row_entries(i)
                .for_each(|(j, value)| columns[j] = columns[j].max(size(value) * factor));
        }
        columns.iter_mut().for_each(|largest| *largest = inverse(*largest));
        Ok(Self { rows, columns })
    }
}

fn inverse(size: f64) -> f64 {
    normaliser::<f64>(size)
}

/// The largest entry of row `i`, with the columns multiplied by `factors`.
#[inline(always)]
fn largest<T: Scalar>(a: &Csr<T>, i: usize, factors: &[f64]) -> f64 {
    a.row_entries(i).map(|(j, value)| size(value) * factors[j]).fold(0.0, f64::max)
}

/// Bunch's scaling (1971): each unknown in turn gets the largest factor that leaves its diagonal
/// entry, and its entries beside unknowns already scaled, at most 1. It undoes any change of units.
///
/// The unknowns with the commoner sign on the diagonal go first. In a saddle-point matrix they make
/// the definite block, which so gets a unit diagonal.
fn symmetric<T: Scalar>(a: &Csr<T>) -> Result<Vec<f64>, Error> {
    let n = a.nrows();
    let diagonal = memory::tabulate(n, 8, |i| a.get(i, i))?;
    let count =
        |sign: f64| diagonal.iter().filter(|entry| entry.re().as_f64() * sign > 0.0).count();
    let sign = if count(-1.0) > count(1.0) { -1.0 } else { 1.0 };
    let mut factors = memory::zeros::<f64>(n)?;
    for turn in 0..3 {
        for (i, &entry) in diagonal.iter().enumerate() {
            if factors[i] > 0.0 || turn == 0 && entry.re().as_f64() * sign <= 0.0 {
                continue;
            }
            let bound = size(entry).sqrt().max(largest(a, i, &factors));
            if bound > 0.0 {
                factors[i] = bound.recip().clamp(1e-160, 1e160);
            } else if turn == 2 {
                // Nothing near it has been scaled, so any factor will do.
                factors[i] =
                    inverse(a.row(i).1.iter().map(|&v| size(v)).fold(0.0, f64::max).sqrt());
            }
        }
    }
    factors.iter_mut().for_each(|factor| *factor = 1.0 / inverse(*factor));
    Ok(factors)
}

impl Matched {
    /// `None` if the diagonal is strong as it stands. Fails if the matrix is structurally singular.
    pub fn of<T: Scalar>(a: &Csr<T>) -> Result<Option<Self>, Error> {
        let Scaling { rows, columns } = Scaling::of(a, Symmetry::None, None)?;
        let is_strong = |i: usize| size(a.get(i, i)) * rows[i] * columns[i] >= STRONG;
        if parallel::sum(a.nrows(), 8, |mut part| part.all(is_strong), |a, b| a && b) {
            return Ok(None);
        }
        let matching = Matching::new(&sparse::scale(&a.map(size)?, &rows, &columns)?)?;
        let logarithms = matching.log_factors()[1].iter();
        let factors = logarithms.zip(columns).map(|(log, old)| old * log.max(-200.0).exp());
        Ok(Some(Self { rows: matching.rows().to_vec(), factors: factors.collect() }))
    }
}
