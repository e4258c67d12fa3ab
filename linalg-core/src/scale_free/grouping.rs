//! Finding the groups of unknowns that share a unit.
//!
//! Judging every unknown by its own size would demand eight digits of a solution's far tail. Judging
//! all by the largest would overlook a displacement in metres beside a pressure in pascals. So
//! unknowns that stand side by side in an equation, with like coefficients, are judged together.

use crate::kernels::{memory, parallel};
use crate::sparse::{self, Lists};
use crate::{Csr, Error};

/// The coefficients, as shares of the diagonal's, that show an unknown to have the diagonal's unit.
const ALIKE: std::ops::RangeInclusive<f64> = 0.025..=2.0;
/// Two unknowns also share a unit if each has about the same share in the other's equation: within
/// this factor, and no smaller than `FAINT`.
const BALANCED: f64 = 16.0;
const FAINT: f64 = 1e-4;

/// The groups of a square matrix of absolute values. Scaling its rows does not change them.
pub fn find(sizes: &Csr<f64>) -> Result<Lists, Error> {
    let diagonal = memory::tabulate(sizes.nrows(), 8, |i| sizes.get(i, i))?;
    let are_mutual = |i: usize, j: usize, size: f64| {
        let (there, back) = (size / diagonal[i], sizes.get(j, i) / diagonal[j]);
        there >= FAINT && (1.0 / BALANCED..=BALANCED).contains(&(there / back))
    };
    let is_alike =
        |i: usize, j: usize, size: f64| ALIKE.contains(&(size / diagonal[i])) && diagonal[j] > 0.0;
    let groups =
        sparse::pieces(sizes, |i, j, size| is_alike(i, j, size) || are_mutual(i, j, size))?;
    // A weak link that is magnified by a change of units looks alike by chance. The strong links
    // between the same unknowns then tower over the diagonal, and only mutual links are trusted.
    let labels = groups.labels();
    let towers = |i: usize| {
        let is_high = |size: f64| size > ALIKE.end() * diagonal[i];
        sizes
            .row_entries(i)
            .any(|(j, size)| is_high(size) && labels[i] == labels[j] && !are_mutual(i, j, size))
    };
    match parallel::sum(sizes.nrows(), 8, |mut rows| rows.any(towers), |a, b| a || b) {
        true => sparse::pieces(sizes, are_mutual),
        false => Ok(groups),
    }
}
