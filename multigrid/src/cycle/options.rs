//! The shape of a cycle and its amount of smoothing.

use std::fmt;

use zakros_linalg_core::Error;

use super::Sweeps;

/// The order in which a cycle visits its levels.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cycle {
    /// One visit to each level.
    #[default]
    V,
    /// Two visits to the next level from each: level `k` is visited `2^k` times.
    W,
    /// An F-cycle and then a V-cycle on the next level: level `k` is visited `k + 1` times.
    ///
    /// That order is not symmetric. A [symmetric](CycleOptions::symmetric) F-cycle instead runs an
    /// F-cycle and then its mirror image on the second level, so it makes `2 k` visits to level
    /// `k`.
    F,
    /// Full multigrid: solves the coarsest level, then interpolates to each finer one and runs
    /// V-cycles there. It is linear and has an adjoint, but is never symmetric, so it does not suit
    /// CG.
    Full,
}

impl fmt::Display for Cycle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::V => "V",
            Self::W => "W",
            Self::F => "F",
            Self::Full => "FMG",
        })
    }
}

/// How a hierarchy is cycled. The default is a symmetric V(1,1).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CycleOptions {
    /// The order of visits.
    pub cycle: Cycle,
    /// The smoothing sweeps before and after the coarse correction.
    pub sweeps: (usize, usize),
    /// Whether the sweeps after the correction run in the opposite order.
    ///
    /// With equal numbers of sweeps, V-, W- and F-cycles on Hermitian levels are then Hermitian, as
    /// CG and MINRES need. Red-black smoothing converges faster with this off. Full multigrid
    /// ignores it.
    pub symmetric: bool,
    /// The V-cycles that full multigrid runs on each level.
    pub cycles_per_level: usize,
}

impl Default for CycleOptions {
    fn default() -> Self {
        Self { cycle: Cycle::V, sweeps: (1, 1), symmetric: true, cycles_per_level: 1 }
    }
}

impl CycleOptions {
    /// The most sweeps on either side of the correction, and the most cycles on a level.
    pub const MAX_SWEEPS: usize = 100;

    /// Fails if there are no sweeps at all, if `cycles_per_level` is zero, or if any of these
    /// counts exceeds [`MAX_SWEEPS`](Self::MAX_SWEEPS).
    pub fn validate(&self) -> Result<(), Error> {
        let ((before, after), cycles) = (self.sweeps, self.cycles_per_level);
        if !(1..=Self::MAX_SWEEPS).contains(&cycles) {
            let most = Self::MAX_SWEEPS;
            return Err(Error::Invalid(format!(
                "the cycles per level must number 1 to {most}, not {cycles}"
            )));
        } else if (1..=Self::MAX_SWEEPS).contains(&before.max(after)) {
            return Ok(());
        }
        Err(Error::Invalid(format!(
            "a cycle needs a sweep, and takes at most {} on each side, not ({before}, {after})",
            Self::MAX_SWEEPS
        )))
    }

    /// The sweeps before and after the coarse correction. The adjoint cycle swaps them, and
    /// reverses each.
    pub(super) fn passes(&self, adjoint: bool) -> (Sweeps, Sweeps) {
        let (before, after) = self.sweeps;
        let pass = |count, reversed| Sweeps { count, reversed, from_zero: false };
        let mirrored = self.symmetric && self.cycle != Cycle::Full;
        if adjoint {
            (pass(after, !mirrored), pass(before, true))
        } else {
            (pass(before, false), pass(after, mirrored))
        }
    }
}

/// The setters of [`CycleOptions`], for a type that keeps them at `self.$path`.
macro_rules! cycle_setters {
    ($($path:tt)+) => {
        /// Sets the order of visits. Default [`Cycle::V`](crate::Cycle::V).
        pub fn cycle(mut self, cycle: $crate::Cycle) -> Self {
            self.$($path)+.cycle = cycle;
            self
        }

        /// Sets the smoothing sweeps before and after the coarse correction. Default (1, 1).
        pub fn sweeps(mut self, before: usize, after: usize) -> Self {
            self.$($path)+.sweeps = (before, after);
            self
        }

        /// Sets the V-cycles that full multigrid runs on each level. Default 1.
        pub fn cycles_per_level(mut self, cycles_per_level: usize) -> Self {
            self.$($path)+.cycles_per_level = cycles_per_level;
            self
        }

        /// Sets [`CycleOptions::symmetric`](crate::CycleOptions::symmetric). Default true.
        pub fn symmetric(mut self, symmetric: bool) -> Self {
            self.$($path)+.symmetric = symmetric;
            self
        }
    };
}

pub(crate) use cycle_setters;
