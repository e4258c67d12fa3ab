//! Classical and extended+i interpolation (De Sterck, Falgout, Nolting and Yang, 2008).
//!
//! A fine point `i` interpolates from a set `C_i`. Its equation `sum_j a_ij e_j = 0` is closed by
//! taking `e_j = e_i` for a weak neighbour, and for a strong fine neighbour `k` the mean of `e` over
//! `C_i` and `i` with the weights `a_kl`.

use num_traits::Zero;
use zakros_linalg_core::{Csr, Error, Real, Scalar};

use super::Interpolation;
use super::splitting::{Splitting, State};
use super::strength::marked_row;
use super::truncation::Truncation;
use crate::algebraic::operator::{LevelMatrix, direction, pull, size};
use crate::algebraic::sparse::{Graph, Lists};

/// What every kind of interpolation starts from.
pub struct Interpolator<'a, T> {
    pub level: &'a LevelMatrix<T>,
    pub strong: &'a Graph,
    pub splitting: &'a Splitting,
    pub truncation: Truncation,
}

/// The point `i` of one row and then its set `C_i`, with the sum so far for each.
struct Sources<T> {
    /// For each point, one more than its place in `sums`, or zero.
    places: Vec<u32>,
    sums: Vec<(u32, T)>,
    /// The places and entries through which one neighbour is shared out.
    shares: Vec<(u32, T)>,
}

impl<T: Scalar> Sources<T> {
    #[inline(always)]
    fn insert(&mut self, j: u32) {
        if self.places[j as usize] == 0 {
            self.sums.push((j, T::zero()));
            self.places[j as usize] = self.sums.len() as u32;
        }
    }
}

impl<T: Scalar> Interpolator<'_, T> {
    pub fn build(&self, kind: Interpolation) -> Result<Csr<T>, Error> {
        let (n, splitting) = (self.level.len(), self.splitting);
        let scratch = || Ok(Sources { places: vec![0; n], sums: Vec::new(), shares: Vec::new() });
        let p = Lists::build((n, 4 * n, T::zero()), scratch, |sources, i, row| {
            match splitting.states[i] {
                State::Coarse => row.push(splitting.numbers[i], T::one()),
                State::Fine => {
                    self.gather(kind, i, sources);
                    self.distribute(kind, i, sources);
                    sources.places[i] = 0;
                    let divisor = -self.usable(i, sources.sums.swap_remove(0).1);
                    for (j, sum) in &mut sources.sums {
                        sources.places[*j as usize] = 0;
                        (*j, *sum) = (splitting.numbers[*j as usize], sum.over(divisor));
                    }
                    self.truncation.emit(&mut sources.sums, row);
                }
                _ => {}
            }
        });
        p?.into_csr(splitting.coarse_points)
    }

    #[inline(always)]
    fn gather(&self, kind: Interpolation, i: usize, sources: &mut Sources<T>) {
        let strong = |i: usize, state: State| {
            let states = &self.splitting.states;
            self.strong.of(i).iter().copied().filter(move |&j| states[j as usize] == state)
        };
        sources.insert(i as u32);
        strong(i, State::Coarse).for_each(|j| sources.insert(j));
        if kind == Interpolation::Classical {
            return;
        }
        let near = sources.sums.len() as u32 - 1;
        for k in strong(i, State::Fine).map(|k| k as usize) {
            let is_near = |&j: &u32| sources.places[j as usize].wrapping_sub(2) < near;
            if kind == Interpolation::Extended || !self.strong.of(k).iter().any(is_near) {
                strong(k, State::Coarse).for_each(|j| sources.insert(j));
            }
        }
    }

    /// Shares row `i` out over its sources and itself.
    #[inline(always)]
    fn distribute(&self, kind: Interpolation, i: usize, sources: &mut Sources<T>) {
        let first_place = if kind == Interpolation::Classical { 2 } else { 1 };
        sources.sums[0].1 = self.level.diagonal[i];
        for (j, entry, is_strong) in marked_row(self.level, self.strong, i) {
            match (sources.places[j], self.splitting.states[j]) {
                (0, State::Alone) => {}
                (0, State::Fine) if is_strong => self.share_out(j, entry, first_place, sources),
                (place, _) => sources.sums[place.saturating_sub(1) as usize].1 += entry,
            }
        }
    }

    /// Shares `entry` out in proportion to row `k`, over the sources from `first_place` on.
    #[inline(always)]
    fn share_out(&self, k: usize, entry: T, first_place: u32, sources: &mut Sources<T>) {
        let (way, (columns, values)) = (direction(self.level.diagonal[k]), self.level.a.row(k));
        let (places, shares, mut total) = (&sources.places[..], &mut sources.shares, T::zero());
        shares.clear();
        for (&l, &value) in columns.iter().zip(values) {
            let place = places[l as usize];
            if place >= first_place && pull(value, way) > T::Real::zero() {
                shares.push((place, value));
                total += value;
            }
        }
        // Complex entries can cancel.
        let bulk = if T::IS_COMPLEX { shares.iter().map(|share| size(share.1)).sum() } else { 0.0 };
        if size(total) <= 0.1 * bulk {
            return sources.sums[0].1 += entry;
        }
        let ratio = entry.over(total);
        for &(place, value) in &*shares {
            sources.sums[place as usize - 1].1 += ratio * value;
        }
    }

    /// `lumped`, unless what was lumped into the diagonal of row `i` has all but cancelled it.
    #[inline(always)]
    fn usable(&self, i: usize, lumped: T) -> T {
        let diagonal = self.level.diagonal[i];
        let left = (lumped * direction(diagonal).conj()).re().as_f64();
        if left > 1e-6 * size(diagonal) { lumped } else { diagonal }
    }
}
