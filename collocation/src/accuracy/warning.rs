//! Reasons not to trust a solution.

use std::fmt;

/// A reason not to trust a solution. It prints as a sentence that says where, and what to do.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Warning {
    concern: Concern,
    message: String,
}

/// What a [`Warning`] is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Concern {
    /// The mesh is too coarse somewhere.
    Mesh,
    /// The iteration was stopped too soon.
    Iteration,
    /// Rounding has taken the digits.
    Rounding,
    /// The problem is singular, or nearly so.
    Resonance,
    /// Only fluxes are given, and they do not balance the source.
    Imbalance,
    /// A coefficient or the source jumps across a surface that no mesh can follow.
    Jump,
    /// The flux that is kept continuous may not be the one that was meant.
    Flux,
}

impl Warning {
    /// Says that the level of `u` may be wrong, because so little holds it.
    pub fn of_weak_level() -> Self {
        let message = "what fixes the level of u (a Robin condition, or a term in u) is so weak that \
                       rounding or the tolerance may decide it; check the level against the heat balance";
        Self::new(Concern::Rounding, message)
    }

    /// A warning with this sentence.
    pub fn new(concern: Concern, message: impl Into<String>) -> Self {
        Self { concern, message: message.into() }
    }

    /// What it is about.
    pub fn concern(&self) -> Concern {
        self.concern
    }

    /// Judges the imbalance of pure-Neumann data, given what it is on a mesh and on its companion,
    /// and how much of it the solve may have made. One that the mesh causes differs greatly between
    /// the two. One that they agree on is in the data, and is returned.
    pub fn true_imbalance([own, companion]: [f64; 2], noise: f64) -> Option<f64> {
        (own.abs() > 4.0 * (own - companion).abs() + noise).then_some(own)
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}
