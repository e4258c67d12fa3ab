//! Multipass interpolation (Stüben, 2001), for points that are several steps from a coarse one.

use zakros_linalg_core::kernels::parallel;
use zakros_linalg_core::{Csr, Error, Scalar};

use super::interpolation::Interpolator;
use super::state::State;
use super::strength::marked_row;
use crate::algebraic::neighbours::{Names, Neighbours};
use crate::algebraic::operator::size;
use zakros_linalg_core::sparse::{Accumulator, Lists};

/// No fine point is more strong steps than this from a coarse one.
const PASSES: usize = 3;

impl<T: Scalar> Interpolator<'_, T> {
    /// Builds `P` in passes, starting from the coarse points. Each pass gives weights to the fine
    /// points that have a strong neighbour whose weights are already known.
    pub fn multipass(
        &self,
        neighbours: &dyn Neighbours,
        names: &mut Names,
    ) -> Result<Csr<T>, Error> {
        let (n, own, splitting) = (self.level.len(), self.level.own, self.splitting);
        let mut p = Lists::build(
            n,
            splitting.coarse_points,
            || Ok(()),
            |(), i, row| {
                if i < own && splitting.is_coarse(i) {
                    row.push(splitting.numbers[i], T::one());
                }
            },
        )?;
        for _ in 0..PASSES {
            let is_open = |i: usize| splitting.states[i] == State::Fine && p.of(i).is_empty();
            if !neighbours.any(parallel::sum(
                own,
                1,
                |mut rows| rows.any(is_open),
                |a, b| a || b,
            ))? {
                break;
            }
            p = self.pass(&p, &neighbours.fetch_rows(names, &|i| p.row(i))?)?;
        }
        p.into_csr(names.len())
    }

    /// The next weights, from those so far at the own points and at the `ghosts`.
    fn pass(&self, so_far: &Lists<T>, ghosts: &Csr<T>) -> Result<Lists<T>, Error> {
        let (n, own) = (self.level.len(), self.level.own);
        let known = |k: usize| if k < own { so_far.row(k) } else { ghosts.row(k - own) };
        let scratch = || Ok((Accumulator::new(ghosts.ncols())?, Vec::new()));
        Lists::build(
            n,
            4 * n,
            scratch,
            #[inline(always)]
            |(sums, weights), i, row| {
                let (columns, values) = so_far.row(i);
                if i >= own || self.splitting.states[i] != State::Fine || !columns.is_empty() {
                    return row.push_wanted(
                        columns.iter().zip(values).map(|(&j, &value)| (j, value, true)),
                    );
                }
                let (mut all, mut used, mut bulk) = (T::zero(), T::zero(), 0.0);
                for (k, entry, is_strong) in marked_row(self.level, self.strong, i) {
                    if k != i && self.splitting.states[k] != State::Alone {
                        all += entry;
                    }
                    if is_strong && !known(k).0.is_empty() {
                        sums.add(entry, known(k));
                        used += entry;
                        bulk += size(entry);
                    }
                }
                // Scale up the neighbours that were used so that they stand for all neighbours,
                // unless their entries have nearly cancelled, as complex ones can.
                let scale = if size(used) > 0.1 * bulk { all.over(used) } else { T::one() };
                let factor = -scale.over(self.level.diagonal[i]);
                weights.extend(sums.drain().map(|(j, sum)| (j as u32, sum * factor)));
                self.truncation.emit(weights, row);
            },
        )
    }
}
