//! The record of one pair's try at a system.

use std::fmt;
use std::time::Duration;

use super::{MethodName, PreconditionerName};
use crate::multigrid::Summary;
use crate::{Error, Progress, Report};

/// One method and preconditioner, and how they fared.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Attempt {
    /// The method that ran: never `auto`.
    pub method: MethodName,
    /// The preconditioner: never `auto`.
    pub preconditioner: PreconditionerName,
    /// Why this pair was tried, in words.
    pub why: String,
    /// The report of a success, or the error of the set-up or the solve.
    pub outcome: Result<Report, Error>,
    /// The time to build the preconditioner. The first attempt's includes the analysis of the matrix.
    pub setup_time: Duration,
    /// The time to iterate.
    pub solve_time: Duration,
    /// The numbers in the preconditioner's factors or levels, per entry of the matrix.
    pub fill: Option<f64>,
    /// The levels of a multigrid preconditioner.
    pub hierarchy: Option<Summary>,
}

impl Attempt {
    /// The report, whether of success or not. `None` if the iteration never started.
    pub fn report(&self) -> Option<&Report> {
        self.outcome.as_ref().map_or_else(Error::report, Some)
    }
}

impl fmt::Display for Attempt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} + {}: ", self.method, self.preconditioner)?;
        match &self.outcome {
            Ok(report) => report.fmt(f),
            Err(error) => error.fmt(f),
        }
    }
}

/// What a [`Choice`](super::Choice) tells its monitor.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Event {
    /// The set-up of this pair is about to begin.
    Attempt(MethodName, PreconditionerName),
    /// Its iteration has come this far.
    Iteration(Progress),
    /// A solve that estimates the error has come this far. Its iterations do not change `x`.
    Estimate(Progress),
}
