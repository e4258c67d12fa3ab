//! The options that both kinds of set-up share.

use zakros_linalg_core::Error;

use crate::{CycleOptions, Hierarchy};

/// The strength threshold, unless the caller or the set-up has a reason for another.
pub(super) const STRENGTH: f64 = 0.25;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Options {
    pub strength: Option<f64>,
    pub coarse_size: usize,
    pub max_levels: usize,
    pub single_precision: Option<bool>,
    pub cycle: CycleOptions,
}

impl Default for Options {
    fn default() -> Self {
        let cycle = CycleOptions::default();
        Self { strength: None, coarse_size: 50, max_levels: 30, single_precision: None, cycle }
    }
}

impl Options {
    pub fn validate(&self) -> Result<(), Error> {
        let (levels, most) = (self.max_levels, Hierarchy::<[f64]>::MAX_LEVELS);
        if !(1..=most).contains(&levels) {
            return Err(Error::Invalid(format!(
                "max_levels must be from 1 to {most}, not {levels}"
            )));
        }
        if self.coarse_size == 0 {
            return Err(Error::Invalid("coarse_size must be at least 1".into()));
        }
        check_share("strength", self.strength.unwrap_or(STRENGTH))?;
        self.cycle.validate()
    }

    /// Whether a level of this size and depth is to be coarsened.
    pub fn goes_on(&self, unknowns: usize, depth: usize) -> bool {
        unknowns > self.coarse_size && depth + 1 < self.max_levels
    }
}

pub(super) fn check_share(name: &str, value: f64) -> Result<(), Error> {
    match value {
        0.0..=1.0 => Ok(()),
        _ => Err(Error::Invalid(format!("{name} must be from 0 to 1, not {value}"))),
    }
}

/// The setters of [`Options`], for a type that keeps them in `self.options`.
macro_rules! shared_setters {
    () => {
        /// Sets the strength threshold: a connection is strong if it is at least `theta` times the
        /// strongest in its row. Default 0.25, or 0.15 for smoothed aggregation on more than three
        /// near-null-space vectors.
        pub fn strength(mut self, theta: f64) -> Self {
            self.options.strength = Some(theta);
            self
        }

        /// Stops coarsening at this many unknowns, and solves for them directly. Default 50.
        pub fn coarse_size(mut self, unknowns: usize) -> Self {
            self.options.coarse_size = unknowns;
            self
        }

        /// Sets the maximum number of levels. The last level is solved directly. Default 30.
        pub fn max_levels(mut self, levels: usize) -> Self {
            self.options.max_levels = levels;
            self
        }

        /// Sets whether the levels are stored and cycled in single precision.
        ///
        /// By default they are, when the matrix is Hermitian, large and well enough conditioned.
        pub fn single_precision(mut self, single: bool) -> Self {
            self.options.single_precision = Some(single);
            self
        }

        $crate::cycle::cycle_setters!(options.cycle);
    };
}

pub(super) use shared_setters;
