//! The options that all methods share.

use std::time::Duration;

use crate::Error;

/// What the relative tolerance is relative to. `r = b - A x`, and norms are Euclidean.
///
/// The first two cost nothing. The others form the iterate and its true residual at every
/// iteration, as does a [`StoppingTest`](super::StoppingTest) such as [`Componentwise`](super::Componentwise).
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Criterion {
    /// `|r| <= rtol |b|`.
    #[default]
    Residual,
    /// `|r| <= rtol |r0|`. Only this one iterates when `b` is zero.
    InitialResidual,
    /// `|r| <= rtol (|A| |x| + |b|)`, given `|A|`.
    BackwardError(f64),
    /// `|r| <= rtol |x| / |A^-1|`, which bounds the relative error, given `|A^-1|` or an estimate.
    ForwardError(f64),
    /// `|M^-1 r| <= rtol |M^-1 b|`.
    Preconditioned,
    /// `max |x_new - x_old| <= rtol max |x_new|`. A slow method takes small steps far from the
    /// solution, so this ends with [`SmallStep`](crate::Reason::SmallStep) and never with `Converged`.
    StepSize,
    /// In every equation, the residual is at most `rtol` times the size of that equation's own terms.
    /// This does not depend on the units of the equations or the unknowns. See
    /// [`scale_free`](crate::scale_free). It needs a stored square matrix.
    ScaleFree,
}

/// Where the preconditioner goes. Whichever it is, the stopping test sees the true residual.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Side {
    /// `A M^-1`: the method's residual is the true one.
    #[default]
    Right,
    /// `M^-1 A`.
    Left,
    /// `M_L^-1 A M_R^-1`, for a preconditioner with [two factors](crate::Preconditioner::apply_half).
    Split,
}

/// The options that all methods share. The methods of [`Solve`](super::Solve) with the same names set them.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// The relative tolerance: 1e-8, or 100 machine epsilons if that is more (1.2e-5 in `f32`).
    pub rtol: Option<f64>,
    /// A residual norm that counts as converged whatever `b` is. Default 0.
    pub atol: f64,
    /// What `rtol` is relative to. Default [`Criterion::Residual`].
    pub criterion: Criterion,
    /// The cap on iterations. Default 10,000.
    pub max_iter: usize,
    /// The cap on time, checked after each iteration. Default none.
    pub time_limit: Option<Duration>,
    /// The growth over `|b|` and the first residual that counts as divergence. Default 1e10.
    pub divergence_factor: f64,
    /// The iterations without a new lowest residual that count as stagnation. By default twice the
    /// number of unknowns and at least 1,000, as CG may make no progress for almost that long.
    pub stagnation_window: Option<usize>,
    /// Where the preconditioner goes. Default [`Side::Right`].
    pub side: Side,
    /// Whether a least-squares solution is a success. By default only for a rectangular operator.
    pub least_squares: Option<bool>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            rtol: None,
            atol: 0.0,
            criterion: Criterion::Residual,
            max_iter: 10_000,
            time_limit: None,
            divergence_factor: 1e10,
            stagnation_window: None,
            side: Side::Right,
            least_squares: None,
        }
    }
}

impl Options {
    /// The relative tolerance in force for scalars of type `T`.
    pub fn rtol_for<T: crate::Scalar>(&self) -> f64 {
        self.rtol.unwrap_or((100.0 * T::precision()).max(1e-8))
    }

    /// Fails if an option is out of range.
    pub fn validate(&self) -> Result<(), Error> {
        let mut sizes = [("rtol", self.rtol.unwrap_or(0.0)), ("atol", self.atol), ("", 0.0)];
        match self.criterion {
            Criterion::BackwardError(norm) => sizes[2] = ("the matrix norm", norm),
            Criterion::ForwardError(norm) => sizes[2] = ("1 / the inverse's norm", 1.0 / norm),
            _ => {}
        }
        if let Some((name, size)) = sizes.iter().find(|(_, x)| !(x.is_finite() && *x >= 0.0)) {
            return Err(Error::Invalid(format!(
                "{name} must be finite and at least 0, not {size}"
            )));
        }
        if self.divergence_factor.is_nan() || self.divergence_factor < 1.0 {
            return Err(Error::Invalid("the divergence factor must be at least 1".into()));
        }
        match self.stagnation_window {
            Some(0) => Err(Error::Invalid("the stagnation window must be at least 1".into())),
            _ => Ok(()),
        }
    }
}

/// Expands `$setter!(name: type)` for each of the [`Options`].
macro_rules! for_each_option {
    ($setter:ident) => {
        $setter!(rtol: f64);
        $setter!(atol: f64);
        $setter!(criterion: $crate::Criterion);
        $setter!(max_iter: usize);
        $setter!(time_limit: std::time::Duration);
        $setter!(divergence_factor: f64);
        $setter!(stagnation_window: usize);
        $setter!(side: $crate::Side);
        $setter!(least_squares: bool);
    };
}

pub(super) use for_each_option;
