//! The account of one solve.

use serde::Serialize;
use zakros::Report;

/// How a solve went. Its fields are the keys that every solving command prints with `--json`.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Record {
    /// Whether the solve succeeded.
    pub converged: bool,
    /// The [name](zakros::Reason::name) of the reason to stop, `setup_failed`,
    /// `subdomain_failed` or `tolerance_missed`.
    pub reason: &'static str,
    /// The same in a sentence.
    pub message: String,
    /// The number of iterations.
    pub iterations: usize,
    /// `|b - A x| / |b|`, or with several subdomains the relative jump between them.
    pub relative_residual: f64,
    /// The size of the linear system.
    pub unknowns: usize,
    /// The name of the iterative method.
    pub method: &'static str,
    /// The name of its preconditioner.
    pub preconditioner: &'static str,
    /// The time of the set-up.
    pub setup_seconds: f64,
    /// The time of the solve.
    pub solve_seconds: f64,
    /// The numbers stored in the preconditioner, divided by the entries of the matrix, if both are
    /// stored.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fill: Option<f64>,
    /// The estimated error, if the solver made an estimate. For a problem file it is in the units of `u`.
    pub estimated_error: Option<f64>,
    /// Reasons to trust the result less than its residual suggests, each a sentence.
    pub warnings: Vec<String>,
}

impl Record {
    /// The record of a set-up that failed, with the residual of `x = 0`.
    pub fn unstarted(unknowns: usize) -> Self {
        Self {
            converged: false,
            reason: "setup_failed",
            message: String::new(),
            iterations: 0,
            relative_residual: 1.0,
            unknowns,
            method: "none",
            preconditioner: "none",
            setup_seconds: 0.0,
            solve_seconds: 0.0,
            fill: None,
            estimated_error: None,
            warnings: Vec::new(),
        }
    }

    /// Copies the outcome of an iteration from its report.
    pub fn tell(&mut self, report: &Report) {
        (self.converged, self.reason) = (report.reason.is_success(), report.reason.name());
        (self.iterations, self.relative_residual) = (report.iterations, report.relative_residual);
        (self.message, self.estimated_error) = (report.to_string(), report.estimated_error);
        self.warnings = report.warnings.iter().map(ToString::to_string).collect();
    }
}
