//! Scaling a matrix and ordering its rows, so that most pivots can be taken where they stand.

use super::symmetry::{Symmetry, size};
use crate::kernels::{memory, normaliser, parallel};
use crate::sparse::{self, Matching, NONE};
use crate::{Csr, Error, Real, Scalar};

/// A diagonal entry of the equilibrated matrix that is this large needs no matching to replace it.
const STRONG: f64 = 0.1;

/// Powers of two that multiply the rows and the columns.
#[derive(Clone, Debug)]
pub(super) struct Scaling {
    pub rows: Vec<f64>,
    pub columns: Vec<f64>,
}

/// What a matching found for a matrix with a weak diagonal.
#[derive(Clone, Debug)]
pub(super) struct Matched {
    /// The row that has each column's pivot.
    rows: Vec<u32>,
    /// The column factors under which that row's entry is its largest.
    factors: Vec<f64>,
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
            _ => {
                let columns =
                    matched.map_or_else(|| symmetric(a), |matched| Ok(matched.factors.clone()))?;
                Ok(Self { rows: columns.clone(), columns })
            }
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
    /// `None` if pivots can be found without it. Fails if the matrix is structurally singular.
    pub fn of<T: Scalar>(a: &Csr<T>, symmetry: Symmetry) -> Result<Option<Self>, Error> {
        if symmetry == Symmetry::Definite || symmetry != Symmetry::None && !lacks_single_pivots(a)?
        {
            return Ok(None);
        }
        let Scaling { rows, columns } = Scaling::of(a, Symmetry::None, None)?;
        let is_strong = |i: usize| size(a.get(i, i)) * rows[i] * columns[i] >= STRONG;
        if parallel::sum(a.nrows(), 8, |mut part| part.all(is_strong), |a, b| a && b) {
            return Ok(None);
        }
        let matching = Matching::nearly(&sparse::scale(&a.map(size)?, &rows, &columns)?)?;
        let rounded = |factor: f64| 1.0 / inverse(factor);
        let [of_rows, of_columns] = matching.log_factors();
        let factor = |j: usize| match symmetry {
            Symmetry::None => columns[j] * of_columns[j].clamp(-200.0, 200.0).exp(),
            // The geometric mean keeps the symmetry, and still leaves no entry above about 1.
            _ => rounded(
                rows[j].sqrt()
                    * columns[j].sqrt()
                    * (0.5 * (of_rows[j] + of_columns[j])).clamp(-200.0, 200.0).exp(),
            ),
        };
        Ok(Some(Self {
            rows: matching.rows().to_vec(),
            factors: memory::tabulate(a.nrows(), 16, factor)?,
        }))
    }

    /// The order of the rows, which only a matrix with no symmetry can take.
    pub fn row_order(&self, symmetry: Symmetry) -> Option<&[u32]> {
        (symmetry == Symmetry::None).then_some(&self.rows)
    }

    /// A label for each unknown of a symmetric matrix, shared by two that should make a pivot of order
    /// 2. They are neighbours on a cycle of the matching (Duff and Pralet, 2005).
    pub fn pairs(&self) -> Vec<u32> {
        let (mut labels, mut count) = (vec![NONE; self.rows.len()], 0);
        for mut j in 0..labels.len() {
            while labels[j] == NONE {
                let partner = self.rows[j] as usize;
                labels[j] = count;
                labels[partner] = labels[partner].min(count);
                (j, count) = (self.rows[partner] as usize, count + 1);
            }
        }
        labels
    }
}

/// Whether many zeros on the diagonal cannot be filled by eliminating their neighbours first. That is
/// so if they outnumber the other unknowns, or if their neighbours have zeros there too.
fn lacks_single_pivots<T: Scalar>(a: &Csr<T>) -> Result<bool, Error> {
    let (n, is_zero) = (a.nrows(), memory::tabulate(a.nrows(), 8, |i| a.get(i, i).is_zero())?);
    let zeros = (0..n).filter(|&i| is_zero[i]);
    let is_stranded = |&i: &usize| a.row_entries(i).all(|(j, value)| is_zero[j] || value.is_zero());
    Ok(2 * zeros.clone().count() > n || 20 * zeros.filter(is_stranded).count() > n)
}
