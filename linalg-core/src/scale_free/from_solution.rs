//! The magnitudes of the groups, from an approximate solution.

use super::groups::Groups;
use crate::kernels::memory;
use crate::{Error, Operator};

/// The most layers of neighbours through which a magnitude is handed on to unknowns that are zero.
const MOST_LAYERS: usize = 16;
const SMALL_GROUP: usize = 200;

/// The largest of `x` in each group, or zero if the group has just changed by more than that, and
/// so is only noise. Both hold absolute values, and `change` may be empty.
pub fn own_sizes(groups: &Groups, x: &[f64], change: &[f64]) -> Result<Vec<f64>, Error> {
    let mut sizes = groups.largest(x)?;
    if !change.is_empty() {
        let pairs = sizes.iter_mut().zip(groups.largest(change)?);
        pairs.filter(|(size, change)| **size <= *change).for_each(|(size, _)| *size = 0.0);
    }
    Ok(sizes)
}

/// For each unknown, its group's entry of `own`. In a small group, which a chance likeness of two
/// coefficients may have made, it is the unknown's own entry of `x`.
pub fn strict_sizes(groups: &Groups, own: &[f64], x: &[f64]) -> Result<Vec<f64>, Error> {
    memory::tabulate(x.len(), 2, |j| {
        let group = groups.labels[j] as usize;
        if groups.members.of(group).len() <= SMALL_GROUP { x[j] } else { own[group] }
    })
}

/// The magnitude of each group, which lies in `range`, from its [`own_sizes`] and the absolute `b`.
///
/// A group that is small by chance, or zero, gets the size at which it would begin to matter in one
/// of its equations. Those that nothing reaches keep the proportions of the matrix's `guess`.
pub fn magnitudes(
    groups: &Groups,
    mut found: Vec<f64>,
    [b, guess]: [&[f64]; 2],
    [least, most]: [f64; 2],
) -> Result<Vec<f64>, Error> {
    let unknown = |found: &[f64]| found.iter().filter(|&&size| size == 0.0).count();
    for layer in 0..MOST_LAYERS {
        let (before, matters) = (unknown(&found), matters_from(groups, &found, b)?);
        for (size, matters) in found.iter_mut().zip(matters) {
            if layer == 0 || *size == 0.0 {
                *size = size.max(0.25 * matters).min(most);
            }
        }
        if [0, before].contains(&unknown(&found)) {
            break;
        }
    }
    let pairs = || found.iter().zip(guess);
    let factor = |(&size, guess): (&f64, &f64)| (if size > 0.0 { size } else { most }) / guess;
    let factor = pairs().map(factor).fold(f64::INFINITY, f64::min);
    Ok(pairs()
        .map(|(&size, guess)| least.max(if size > 0.0 { size } else { factor * guess }))
        .collect())
}

/// For each group, the size at which it rivals the other terms of an equation, or else zero.
fn matters_from(groups: &Groups, found: &[f64], b: &[f64]) -> Result<Vec<f64>, Error> {
    let mut terms = memory::zeros::<f64>(b.len())?;
    groups.sizes.apply(&groups.spread(found)?, &mut terms)?;
    // An equation that only sets an unknown to zero says nothing of its magnitude.
    let is_lone =
        |i: usize| groups.sizes.row(i).1.iter().filter(|&&size| size > 0.0).nth(1).is_none();
    let terms = memory::tabulate(b.len(), 2, |i| {
        if b[i] == 0.0 && is_lone(i) { 0.0 } else { terms[i] + b[i] }
    })?;
    let rival = |(i, size): (usize, f64)| (size > 0.0 && terms[i] > 0.0).then(|| terms[i] / size);
    let least = |j: usize| groups.by_column.row_entries(j).filter_map(rival).reduce(f64::min);
    groups.largest(&memory::tabulate(b.len(), 16, |j| least(j).unwrap_or(0.0))?)
}
