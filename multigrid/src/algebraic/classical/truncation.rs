//! Shortens a row of interpolation weights, and keeps its sum.

use zakros_linalg_core::Scalar;

use crate::algebraic::operator::size;
use zakros_linalg_core::sparse::Row;

/// Up to this length, a row is ordered by counting, for each weight, the columns smaller than its
/// own. That is quicker than a sort.
const LONGEST_RANKED: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Truncation {
    /// Weights below this share of the row's largest are dropped.
    pub drop: f64,
    /// The most weights that a row keeps.
    pub most: usize,
}

impl Truncation {
    /// Moves what is kept of `weights` to `row`, in ascending order of column.
    #[inline(always)]
    pub fn emit<T: Scalar>(self, weights: &mut Vec<(u32, T)>, row: &mut Row<T>) {
        let (mut largest, mut smallest) = (0.0, f64::INFINITY);
        for size in weights.iter().map(|weight| size(weight.1)) {
            largest = if size > largest { size } else { largest };
            smallest = if size < smallest { size } else { smallest };
        }
        let least = self.drop * largest;
        if weights.len() > self.most || smallest < least || smallest == 0.0 {
            self.shorten(weights, least);
        }
        let (indices, values) = row.append(weights.len());
        if weights.len() > LONGEST_RANKED {
            weights.sort_unstable_by_key(|weight| weight.0);
        }
        for (k, &(j, weight)) in weights.iter().enumerate() {
            let rank = || weights.iter().map(|other| usize::from(other.0 < j)).sum();
            let place = if weights.len() > LONGEST_RANKED { k } else { rank() };
            (indices[place], values[place]) = (j, weight);
        }
        weights.clear();
    }

    #[inline(always)]
    fn shorten<T: Scalar>(self, weights: &mut Vec<(u32, T)>, least: f64) {
        let sum = |weights: &[(u32, T)]| weights.iter().map(|weight| weight.1).sum::<T>();
        let whole = sum(weights);
        weights.retain(|weight| size(weight.1) >= least && !weight.1.is_zero());
        if weights.len() > self.most {
            weights.sort_by(|a, b| size(b.1).total_cmp(&size(a.1)));
            weights.truncate(self.most);
        }
        // Rescale to the original sum, unless weights of mixed sign have nearly cancelled, which
        // would make the factor meaningless.
        let bulk: f64 = weights.iter().map(|weight| size(weight.1)).sum();
        if size(sum(weights)) > 0.1 * bulk {
            let factor = whole.over(sum(weights));
            weights.iter_mut().for_each(|weight| weight.1 *= factor);
        }
    }
}
