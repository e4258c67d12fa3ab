//! Shortens a row of interpolation weights, and keeps its sum.

use zakros_linalg_core::Scalar;

use crate::algebraic::operator::size;
use crate::algebraic::sparse::Row;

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
        let sum = |weights: &[(u32, T)]| weights.iter().map(|weight| weight.1).sum::<T>();
        let (whole, count) = (sum(weights), weights.len());
        let least = self.drop * weights.iter().map(|weight| size(weight.1)).fold(0.0, f64::max);
        weights.retain(|weight| size(weight.1) >= least && !weight.1.is_zero());
        if weights.len() > self.most {
            weights.sort_by(|a, b| size(b.1).total_cmp(&size(a.1)));
            weights.truncate(self.most);
        }
        let mut factor = T::one();
        if weights.len() < count {
            // Weights of mixed signs can cancel, and their sum then says nothing.
            let bulk: f64 = weights.iter().map(|weight| size(weight.1)).sum();
            if size(sum(weights)) > 0.1 * bulk {
                factor = whole.over(sum(weights));
            }
        }
        weights.sort_unstable_by_key(|weight| weight.0);
        weights.drain(..).for_each(|(j, weight)| row.push(j, weight * factor));
    }
}
