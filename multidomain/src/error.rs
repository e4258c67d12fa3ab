//! What can be wrong with a region, and where.

use zakros_collocation::{self as collocation, Face};
use zakros_linalg_core::{self as core, Report};

use crate::Scheme;

/// Why a problem was refused or not solved.
///
/// Subdomains count from 0 in the fields, and from 1 in the messages.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An option or an argument is out of its range.
    #[error("{0}")]
    Invalid(String),
    /// Two boxes share more than a face.
    #[error("subdomains {} and {} overlap", .0 + 1, .1 + 1)]
    Overlap(usize, usize),
    /// No chain of shared faces joins two boxes.
    #[error(
        "subdomains {} and {} are not connected: no chain of shared faces joins them", .0 + 1, .1 + 1
    )]
    Disconnected(usize, usize),
    /// The mesh of the first subdomain has no point on the face that it shares with the second.
    #[error(
        "the mesh of subdomain {} has no point on its interface with subdomain {}; refine it there",
        .0 + 1, .1 + 1
    )]
    Unresolved(usize, usize),
    /// A boundary condition cannot be used.
    #[error("in subdomain {}, the condition on {face} {reason}", subdomain + 1)]
    #[non_exhaustive]
    Boundary {
        /// The subdomain.
        subdomain: usize,
        /// Its face.
        face: Face,
        /// What is wrong, and at which point.
        reason: String,
    },
    /// The solver of one subdomain refused its problem, or failed.
    #[error("in subdomain {}, {error}", subdomain + 1)]
    #[non_exhaustive]
    Subdomain {
        /// The subdomain.
        subdomain: usize,
        /// What its solver said.
        error: collocation::Error,
    },
    /// Only `u_n` is given, no equation has a term in `u`, and the data admit no solution.
    #[error(
        "incompatible pure-Neumann data: the right sides and the boundary flux are out of balance \
         by {imbalance:.1e} of the flux, and the meshes' own error explains at most {allowance:.1e}"
    )]
    #[non_exhaustive]
    Incompatible {
        /// The flux that is left over, relative to the size of the flux.
        imbalance: f64,
        /// The largest imbalance that would have passed as discretisation error.
        allowance: f64,
    },
    /// The iteration ended with jumps above the tolerance.
    #[error(
        "scheme {scheme}{}: {report}{}",
        parameter.map_or(String::new(), |p| format!(" with {} = {p:.4e}", scheme.parameter_name())),
        if *scheme == Scheme::Auto { "" } else { "; the default scheme, auto, is more robust" }
    )]
    #[non_exhaustive]
    NotConverged {
        /// The scheme.
        scheme: Scheme,
        /// Its parameter, given or chosen, if it has one.
        parameter: Option<f64>,
        /// The reason, and the recomputed jumps.
        report: Box<Report>,
    },
    /// Refining the meshes did not bring the estimated error down to the tolerance.
    #[error(transparent)]
    Tolerance(collocation::Error),
    /// A failure in any process, in the form in which [`Processes::agree`](crate::Processes::agree)
    /// reports it to all of them.
    #[error("{0}")]
    Process(String),
    /// The linear algebra of the interface problem failed.
    #[error(transparent)]
    Algebra(#[from] core::Error),
}

impl Error {
    /// The report of an interface iteration that ran and did not converge.
    pub fn report(&self) -> Option<&Report> {
        match self {
            Self::NotConverged { report, .. } => Some(report),
            _ => None,
        }
    }
}

/// An error of the linear algebra, or a report, is passed on as it is. Any other error is reduced
/// to its message.
impl From<Error> for core::Error {
    fn from(error: Error) -> Self {
        match error {
            Error::Algebra(error) => error,
            Error::NotConverged { report, .. } => Self::NotConverged(report),
            Error::Process(message) => Self::Backend(message),
            other => Self::Invalid(other.to_string()),
        }
    }
}
