//! When `auto` gives up on a pair that is converging too slowly.

use crate::Progress;

/// The iterations that a candidate gets, at a time, while a stronger one is waiting.
const ROUND: usize = 250;
/// A candidate that is on course to converge in this many more is left to finish.
const PATIENCE: f64 = 1000.0;

/// Extrapolates the last round's gain to see whether the tolerance is in reach.
pub(super) struct Pace {
    rtol: f64,
    lowest: f64,
    lowest_a_round_ago: f64,
}

impl Pace {
    pub fn new(rtol: f64) -> Self {
        Self {
            rtol: rtol.max(f64::EPSILON),
            lowest: f64::INFINITY,
            lowest_a_round_ago: f64::INFINITY,
        }
    }

    pub fn is_too_slow(&mut self, progress: Progress) -> bool {
        self.lowest = self.lowest.min(progress.relative_residual);
        if !progress.iteration.is_multiple_of(ROUND) {
            return false;
        }
        let gain =
            (std::mem::replace(&mut self.lowest_a_round_ago, self.lowest) / self.lowest).ln();
        gain * PATIENCE < (self.lowest / self.rtol).ln() * ROUND as f64
    }
}
