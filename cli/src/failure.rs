//! How a command ends.

use std::process::ExitCode;

/// A command that ran to its end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// Exit status 0.
    Success,
    /// Exit status 1: no convergence, or no preconditioner.
    NotConverged,
}

impl Status {
    /// The status of a solve that did or did not converge.
    pub fn of(converged: bool) -> Self {
        if converged { Self::Success } else { Self::NotConverged }
    }
}

impl From<Status> for ExitCode {
    fn from(status: Status) -> Self {
        Self::from(u8::from(status == Status::NotConverged))
    }
}

/// Exit status 2: bad input or usage, with the message for standard error.
#[derive(Debug)]
pub struct BadInput(pub String);

impl<E: std::error::Error> From<E> for BadInput {
    fn from(error: E) -> Self {
        Self(error.to_string())
    }
}
