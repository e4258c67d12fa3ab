//! Multipass interpolation (Stüben, 2001), for points that are several steps from a coarse one.

use zakros_linalg_core::kernels::parallel;
use zakros_linalg_core::{Csr, Error, Scalar};

use super::interpolation::Interpolator;
use super::state::State;
use super::strength::marked_row;
use crate::algebraic::operator::size;
use zakros_linalg_core::sparse::{Accumulator, Lists};

/// No fine point is more strong steps than this from a coarse one.
const PASSES: usize = 3;

impl<T: Scalar> Interpolator<'_, T> {
    /// Builds `P` in passes, starting from the coarse points. Each pass gives weights to the fine
    /// points that have a strong neighbour whose weights are already known.
    pub fn multipass(&self) -> Result<Csr<T>, Error> {
        let (n, splitting) = (self.level.len(), self.splitting);
        let mut p = Lists::build(
            n,
            splitting.coarse_points,
            || Ok(()),
            |(), i, row| {
                if splitting.is_coarse(i) {
                    row.push(splitting.numbers[i], T::one());
                }
            },
        )?;
        for _ in 0..PASSES {
            let is_open = |i: usize| splitting.states[i] == State::Fine && p.of(i).is_empty();
            if !parallel::sum(n, 1, |mut rows| rows.any(is_open), |a, b| a || b) {
                break;
            }
            p = self.pass(&p)?;
        }
        p.into_csr(splitting.coarse_points)
    }

    fn pass(&self, known: &Lists<T>) -> Result<Lists<T>, Error> {
        let n = self.level.len();
        let scratch = || Ok((Accumulator::new(self.splitting.coarse_points)?, Vec::new()));
        Lists::build(
            n,
            4 * n,
            scratch,
            #[inline(always)]
            |(sums, weights), i, row| {
                let (columns, values) = known.row(i);
                if self.splitting.states[i] != State::Fine || !columns.is_empty() {
                    return row.push_wanted(
                        columns.iter().zip(values).map(|(&j, &value)| (j, value, true)),
                    );
                }
                let (mut all, mut used, mut bulk) = (T::zero(), T::zero(), 0.0);
                for (k, entry, is_strong) in marked_row(self.level, self.strong, i) {
                    if k != i && self.splitting.states[k] != State::Alone {
                        all += entry;
                    }
                    if is_strong && !known.of(k).is_empty() {
                        sums.add(entry, known.row(k));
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
