//! How a solve ended, as plain data for the Python side's `Report`.

use numpy::PyArray1;
use pyo3::prelude::*;
use zakros::choice::Attempt;
use zakros::{Error, Reason, Report};

use crate::arrays::Number;
use crate::errors::is_singularity;

#[derive(IntoPyObject)]
pub struct Account {
    converged: bool,
    reason: &'static str,
    message: String,
    iterations: usize,
    residual_norm: f64,
    relative_residual: f64,
    estimated_error: Option<f64>,
    warnings: Vec<String>,
    imbalance: Option<f64>,
    pub method: &'static str,
    pub precond: &'static str,
    setup_seconds: f64,
    pub solve_seconds: f64,
    attempts: Vec<String>,
    is_singular: bool,
}

impl Account {
    /// Fails if the iteration never started, or ran out of memory.
    pub fn of(outcome: Result<Report, Error>) -> Result<Self, Error> {
        let report = match outcome {
            Err(Error::NotConverged(report)) => *report,
            outcome => outcome?,
        };
        let is_singular = match &report.reason {
            Reason::Failed(error @ (Error::OutOfMemory { .. } | Error::Invalid(_))) => {
                return Err(error.clone());
            }
            Reason::Failed(error) => is_singularity(error),
            reason => matches!(reason, Reason::Imbalance(_) | Reason::EmptyRow(_)),
        };
        Ok(Self {
            converged: report.reason.is_success(),
            reason: report.reason.name(),
            message: report.to_string(),
            iterations: report.iterations,
            residual_norm: report.residual_norm,
            relative_residual: report.relative_residual,
            estimated_error: report.estimated_error,
            warnings: report.warnings.iter().map(ToString::to_string).collect(),
            imbalance: report.null_space.map(|removed| removed.share),
            method: "none",
            precond: "none",
            setup_seconds: 0.0,
            solve_seconds: 0.0,
            attempts: Vec::new(),
            is_singular,
        })
    }

    /// Adds what the pairs that were tried have to tell.
    pub fn after(mut self, attempts: &[Attempt]) -> Self {
        let is_kept = |attempt: &&Attempt| {
            attempt.report().is_some_and(|report| report.to_string() == self.message)
        };
        if let Some(kept) = attempts.iter().find(is_kept).or(attempts.last()) {
            (self.method, self.precond) = (kept.method.name(), kept.preconditioner.name());
        }
        // After a factorisation has found the matrix singular, `auto` still tries to iterate.
        let was_stopped = ["interrupted", "iteration_limit", "time_limit"].contains(&self.reason);
        let is_proof = |one: &Attempt| one.outcome.as_ref().is_err_and(is_singularity);
        self.is_singular |= !self.converged && !was_stopped && attempts.iter().any(is_proof);
        self.setup_seconds = attempts.iter().map(|one| one.setup_time.as_secs_f64()).sum();
        self.solve_seconds = attempts.iter().map(|one| one.solve_time.as_secs_f64()).sum();
        self.attempts =
            attempts.iter().map(|one| format!("{one} (tried as {})", one.why)).collect();
        self
    }
}

/// The last iterate and the account of each right side.
pub type Answers<'py> = Vec<(Bound<'py, PyAny>, Account)>;

/// The arrays take over the vectors' memory.
pub fn answers<T: Number>(py: Python<'_>, solved: Vec<(Vec<T>, Account)>) -> Answers<'_> {
    solved.into_iter().map(|(x, account)| (PyArray1::from_vec(py, x).into_any(), account)).collect()
}
