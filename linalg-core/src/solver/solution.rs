//! What a solve hands to its monitor while it runs, and to its caller when it ends.

use std::fmt;

use crate::outcome::relative;
use crate::{Error, Report};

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
    /// What a solver that runs outside the solve loop tells its monitor. See [`Report::measured`].
    pub fn measured(iteration: usize, residual_norm: f64, b_norm: f64) -> Self {
        let relative_residual = relative(residual_norm, b_norm);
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
