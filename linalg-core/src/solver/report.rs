//! What a solve says while it runs and when it ends.

use std::fmt;

use crate::Error;

/// Why an iteration ended.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Reason {
    /// Success: the recomputed residual passed the stopping test.
    Converged,
    /// Success under [`Criterion::StepSize`](crate::Criterion::StepSize), whatever the residual.
    SmallStep,
    /// Success on a least-squares problem: recomputed, `|A^H r| <= rtol |A| |r|`.
    LeastSquares,
    /// The cap on iterations was reached.
    IterationLimit,
    /// The time limit passed.
    TimeLimit,
    /// The true residual stopped falling.
    Stagnation,
    /// The true residual grew past the divergence factor.
    Divergence,
    /// A product or the preconditioner gave NaN or an infinity.
    NonFinite,
    /// The recurrence had to divide by zero, and restarting did not help.
    Breakdown(Breakdown),
    /// The method needs a definite matrix.
    IndefiniteMatrix,
    /// The method needs a definite preconditioner.
    IndefinitePreconditioner,
    /// A monitor asked to stop.
    Interrupted,
    /// The operator, the preconditioner or an allocation failed during the iteration.
    Failed(Error),
}

/// The quantity that vanished in a [`Reason::Breakdown`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Breakdown {
    /// The residual became orthogonal to the shadow residual.
    Lanczos,
    /// The denominator of the step length vanished.
    Pivot,
    /// A minimal-residual step made no progress.
    Stabilisation,
    /// The preconditioned operator is singular on the space searched.
    Singular,
}

impl Reason {
    /// Whether the solve met its stopping test.
    pub fn is_success(&self) -> bool {
        matches!(self, Self::Converged | Self::SmallStep | Self::LeastSquares)
    }

    /// A fixed identifier in snake case, for programs.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Converged => "converged",
            Self::SmallStep => "small_step",
            Self::LeastSquares => "least_squares",
            Self::IterationLimit => "iteration_limit",
            Self::TimeLimit => "time_limit",
            Self::Stagnation => "stagnation",
            Self::Divergence => "divergence",
            Self::NonFinite => "non_finite",
            Self::Breakdown(_) => "breakdown",
            Self::IndefiniteMatrix => "indefinite_matrix",
            Self::IndefinitePreconditioner => "indefinite_preconditioner",
            Self::Interrupted => "interrupted",
            Self::Failed(_) => "failed",
        }
    }
}

impl From<Error> for Reason {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

impl From<Breakdown> for Reason {
    fn from(breakdown: Breakdown) -> Self {
        Self::Breakdown(breakdown)
    }
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Converged => "converged",
            Self::SmallStep => "met the step-size test",
            Self::LeastSquares => "found a least-squares solution",
            Self::IterationLimit => "the iteration limit was reached",
            Self::TimeLimit => "the time limit was reached",
            Self::Stagnation => "stagnation: the residual stopped falling",
            Self::Divergence => "divergence: the residual keeps growing",
            Self::NonFinite => "the matrix or the preconditioner produced NaN or an infinity",
            Self::Breakdown(breakdown) => return breakdown.fmt(f),
            Self::IndefiniteMatrix => "the matrix is indefinite; try MINRES or GMRES",
            Self::IndefinitePreconditioner => "the preconditioner is indefinite; try GMRES",
            Self::Interrupted => "stopped by the monitor",
            Self::Failed(error) => return error.fmt(f),
        })
    }
}

impl fmt::Display for Breakdown {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Lanczos => "breakdown: the residual is orthogonal to its shadow; try GMRES",
            Self::Pivot => "breakdown: the step length has a zero denominator; try GMRES",
            Self::Stabilisation => "breakdown: the minimal-residual step is zero; try GMRES",
            Self::Singular => "breakdown: the matrix or the preconditioner is singular",
        })
    }
}

/// How a solve ended. Its residuals are always recomputed from the returned `x`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// Why it ended.
    pub reason: Reason,
    /// The iterations over all restarts.
    pub iterations: usize,
    /// How often the method started again from the true residual.
    pub restarts: usize,
    /// `|b - A x|`.
    pub residual_norm: f64,
    /// `|b - A x| / |b|`, or over the initial residual where `b` is zero.
    pub relative_residual: f64,
}

impl Report {
    /// For a Zakros solver that recomputes `|b - A x|` itself, to do without the loop's vectors.
    #[doc(hidden)]
    pub fn measured(reason: Reason, iterations: usize, residual_norm: f64, b_norm: f64) -> Self {
        let Progress { relative_residual, .. } =
            Progress::measured(iterations, residual_norm, b_norm);
        Self { reason, iterations, restarts: 0, residual_norm, relative_residual }
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { reason, iterations, relative_residual: residual, .. } = self;
        let count = format!("{iterations} iteration{}", if *iterations == 1 { "" } else { "s" });
        if reason.is_success() {
            write!(f, "{reason} in {count}, residual {residual:.1e}")
        } else {
            write!(f, "not converged after {count}, residual {residual:.1e} ({reason})")
        }
    }
}

/// What a monitor is told, before the first iteration and after each one.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// The iterations so far.
    pub iteration: usize,
    /// The method's own estimate of [`Report::relative_residual`].
    pub relative_residual: f64,
}

impl Progress {
    /// The counterpart of [`Report::measured`].
    #[doc(hidden)]
    pub fn measured(iteration: usize, residual_norm: f64, b_norm: f64) -> Self {
        let relative_residual = if residual_norm == 0.0 { 0.0 } else { residual_norm / b_norm };
        Self { iteration, relative_residual }
    }
}

/// A solve that met its stopping test.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solution<X> {
    /// The solution.
    pub x: X,
    /// How it was reached.
    pub report: Report,
}

impl<X> Solution<X> {
    /// Joins the outcome of an in-place solve with the vector that it worked on.
    pub fn from_outcome(outcome: Result<Report, Error>, x: X) -> Result<Self, Failure<X>> {
        match outcome {
            Ok(report) => Ok(Self { x, report }),
            Err(error) => Err(Failure { x: error.report().map(|_| x), error }),
        }
    }
}

/// A solve that did not meet its stopping test, or could not start.
#[derive(Clone)]
#[non_exhaustive]
pub struct Failure<X> {
    /// The cause. After any iteration it is [`Error::NotConverged`], with the report.
    pub error: Error,
    /// The last finite iterate, if the solve started.
    pub x: Option<X>,
}

impl<X> Failure<X> {
    /// The reason and the true residual of `x`, if the solve started.
    pub fn report(&self) -> Option<&Report> {
        self.error.report()
    }
}

impl<X> From<Error> for Failure<X> {
    fn from(error: Error) -> Self {
        Self { error, x: None }
    }
}

impl<X> From<Failure<X>> for Error {
    fn from(failure: Failure<X>) -> Self {
        failure.error
    }
}

/// Leaves out `x`, which may have millions of entries.
impl<X> fmt::Debug for Failure<X> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Failure").field("error", &self.error).finish_non_exhaustive()
    }
}

impl<X> fmt::Display for Failure<X> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.error.fmt(f)
    }
}

impl<X> std::error::Error for Failure<X> {}
