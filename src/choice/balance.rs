//! Tells a discretisation from a matrix whose equations or unknowns have been given other units.
//!
//! Algebraic multigrid does best on the first as it stands, whatever the contrast between its materials,
//! and on the second after scaling. Only scaling makes an entry dwarf its mirror image.

use super::scaled::EVEN;
use crate::kernels::parallel;
use crate::{Csr, Real, Scalar};

/// The rows that are looked at to see whether scaling is widespread.
const SAMPLED_ROWS: usize = 1000;

/// Whether a matrix looks unscaled. `a` holds its rows from `first` on, and `sum` adds numbers over all
/// its parts.
pub(super) fn is_balanced<T: Scalar>(a: &Csr<T>, first: usize, sum: &dyn Fn(&mut [f64])) -> bool {
    let size = |value: T| value.modulus().as_f64();
    let add = |a: [f64; 2], b: [f64; 2]| [a[0] + b[0], a[1] + b[1]];
    // Among the chosen entries of row `i`, how many are like their mirror image, and how many are not.
    let count = |i: usize, is_chosen: &dyn Fn(usize) -> bool| {
        let entries = a.row_entries(i).filter(|&(j, _)| is_chosen(j.wrapping_sub(first)));
        let pairs = entries.map(|(j, x)| (size(x), size(a.get(j.wrapping_sub(first), first + i))));
        let is_lopsided = |(there, back): (f64, f64)| there.max(back) > EVEN * there.min(back);
        let pairs = pairs.filter(|&(there, back)| there > 0.0 && back > 0.0);
        pairs
            .map(|pair| if is_lopsided(pair) { [0.0, 1.0] } else { [1.0, 0.0] })
            .fold([0.0; 2], add)
    };
    let sample = (0..a.nrows()).step_by((a.nrows() / SAMPLED_ROWS) | 1);
    let anywhere = sample.map(|i| count(i, &|_| true)).fold([0.0; 2], add);

    // A whole region in other units shows only at its edge, where the diagonal takes a step.
    let diagonal = Vec::from_iter((0..a.nrows()).map(|i| size(a.get(i, first + i))));
    let at_step = |i: usize| {
        count(i, &|j| diagonal.get(j).is_some_and(|&d| d > 0.0 && diagonal[i] > EVEN * d))
    };
    let at_steps = parallel::sum(a.nrows(), 16, |rows| rows.map(at_step).fold([0.0; 2], add), add);

    let mut counts = [anywhere, at_steps];
    sum(counts.as_flattened_mut());
    let [[alike, lopsided], [of_material, of_units]] = counts;
    19.0 * lopsided <= alike && of_units <= of_material
}
