//! The magnitudes of the groups, as far as the matrix alone can tell them.
//!
//! Every unknown is determined by one equation above all, which a matching finds. If another term
//! of that equation is far larger than the unknown's own, the unknown must be larger than was
//! thought. Raising it can make its own terms stand out elsewhere, and so the raises spread.

use std::collections::BinaryHeap;

use super::groups::Groups;
use crate::Error;
use crate::kernels::{memory, parallel};
use crate::sparse::{self, Matching};

/// How many times larger than the unknown's own a term must be, to raise it.
const TOWERING: f64 = 4.0;
/// Two groups can tower over each other in different equations, so the raises of each are counted.
const MOST_RAISES: u8 = 8;
const LARGEST: f64 = 1e100;

/// The magnitude of each group, from 1 up.
pub fn guess(groups: &Groups) -> Result<Vec<f64>, Error> {
    let mut magnitudes = leading_somewhere(groups)?;
    let Some(columns) = matched_columns(groups, &magnitudes)? else { return Ok(magnitudes) };
    // For each equation: the group of its own unknown, and the inverse of that unknown's coefficient.
    let owners = memory::tabulate(columns.len(), 8, |i| {
        let own = groups.sizes.get(i, columns[i] as usize);
        (groups.labels[columns[i] as usize] as usize, if own > 0.0 { own.recip() } else { 0.0 })
    })?;
    // The bits of positive numbers sort as the numbers do. Largest first, few are raised twice.
    let mut waiting: BinaryHeap<_> =
        magnitudes.iter().map(|size| size.to_bits()).zip(0..).collect();
    let (mut raises, mut raised) = (memory::zeros::<u8>(magnitudes.len())?, Vec::new());
    while let Some((bits, group)) = waiting.pop() {
        let magnitude = f64::from_bits(bits);
        if magnitude != magnitudes[group] {
            continue;
        }
        for &j in groups.members.of(group) {
            for (i, size) in groups.by_column.row_entries(j as usize) {
                let (other, needed) = (owners[i].0, magnitude * (size * owners[i].1));
                // One branch on all three is easier to predict than three.
                if (needed > TOWERING * magnitudes[other])
                    & (other != group)
                    & (raises[other] < MOST_RAISES)
                {
                    magnitudes[other] = needed.min(LARGEST);
                    raised.push(other);
                }
            }
        }
        raised.sort_unstable();
        raised.dedup();
        for other in raised.drain(..) {
            raises[other] += 1;
            waiting.push((magnitudes[other].to_bits(), other));
        }
    }
    Ok(magnitudes)
}

/// For each group, the least magnitude at which it has the largest term of some equation.
fn leading_somewhere(groups: &Groups) -> Result<Vec<f64>, Error> {
    let n = groups.labels.len();
    let leading =
        memory::tabulate(n, 8, |i| groups.sizes.row(i).1.iter().copied().fold(0.0, f64::max))?;
    let share = |(i, size): (usize, f64)| size / leading[i];
    let shares =
        memory::tabulate(n, 8, |j| groups.by_column.row_entries(j).map(share).fold(0.0, f64::max))?;
    let inverse = |share: f64| if share > 0.0 { share.recip().min(LARGEST) } else { 1.0 };
    Ok(groups.largest(&shares)?.into_iter().map(inverse).collect())
}

/// The unknown that each equation determines, unless no raise is called for or there is no matching.
fn matched_columns(groups: &Groups, magnitudes: &[f64]) -> Result<Option<Vec<u32>>, Error> {
    let (n, magnitudes) = (groups.labels.len(), groups.spread(magnitudes)?);
    let is_calm = |i: usize| {
        let own = groups.sizes.get(i, i) * magnitudes[i];
        groups.sizes.row_entries(i).all(|(j, size)| size * magnitudes[j] <= TOWERING * own)
    };
    if parallel::sum(n, 8, |mut rows| rows.all(is_calm), |a, b| a && b) {
        return Ok(None);
    }
    match Matching::nearly(&crate::singular::regular(&groups.sizes)?) {
        Err(Error::Singular { .. }) => Ok(None),
        matching => sparse::inverse_permutation(matching?.rows()).map(Some),
    }
}
