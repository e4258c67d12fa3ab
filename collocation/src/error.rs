//! What can be wrong with a problem, and where.

use std::fmt;

use zakros_linalg_core::Report;

use crate::problem::AXIS_NAMES;
use crate::{Derivative, Face, SolverKind};

/// Why a problem was refused or not solved.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The nodes, bounds or element counts do not make a valid mesh.
    #[error("bad mesh: {}{reason}", axis.map_or(String::new(), |axis| format!("along {}, ", AXIS_NAMES[axis])))]
    #[non_exhaustive]
    Mesh {
        /// The axis at fault, if it is one axis.
        axis: Option<usize>,
        /// What is wrong.
        reason: String,
    },
    /// Something refers to an axis that the mesh lacks.
    #[error("{what} needs the axis {}, which a {dimension}-D mesh lacks", AXIS_NAMES[*axis])]
    #[non_exhaustive]
    MissingAxis {
        /// What refers to it.
        what: Quantity,
        /// The axis.
        axis: usize,
        /// The mesh's number of axes.
        dimension: usize,
    },
    /// The second-order coefficients are not definite, or not with the sign they have elsewhere.
    #[error("the equation is not elliptic at {point}: {reason}")]
    #[non_exhaustive]
    NotElliptic {
        /// The first collocation point that shows it.
        point: Point,
        /// Which test failed.
        reason: String,
    },
    /// A coefficient or datum is NaN, infinite, or beyond the range of the scalar type.
    #[error("{what} is NaN or infinite at {point}")]
    #[non_exhaustive]
    NonFinite {
        /// The coefficient or datum.
        what: Quantity,
        /// The first point at which it is.
        point: Point,
    },
    /// In `alpha u + beta u_n = g`, both coefficients vanish.
    #[error("the condition on {face} involves neither u nor u_n at {point}")]
    #[non_exhaustive]
    EmptyCondition {
        /// The face.
        face: Face,
        /// The first point at which they do.
        point: Point,
    },
    /// Only `u_n` is given, the equation has no term in `u`, and the data admit no solution.
    #[error(
        "incompatible pure-Neumann data: the right side does not balance the boundary flux; it \
         would with {:.3e} added, and this mesh's own error explains at most {allowance:.1e}", -excess
    )]
    #[non_exhaustive]
    Incompatible {
        /// The constant to take from the right side so that a solution exists.
        excess: f64,
        /// The largest excess that would have passed as discretisation error.
        allowance: f64,
    },
    /// A point lies outside the mesh, or has the wrong number of coordinates.
    #[error("{0} is not a point of the mesh's box")]
    Outside(Point),
    /// The chosen solver cannot take this problem.
    #[error("the {solver} solver cannot take this problem: {reason}")]
    #[non_exhaustive]
    Unsuited {
        /// The solver.
        solver: SolverKind,
        /// What stands in its way.
        reason: String,
    },
    /// The residual is as small as rounding allows on this mesh, and that is above the tolerance.
    #[error(
        "round-off keeps the residual at {:.1e} on this mesh, above the tolerance; raise rtol or \
         use fewer elements", .0.relative_residual
    )]
    RoundOff(Box<Report>),
    /// A coefficient in a flux jumps across a plane, so the solution has a kink that one box of smooth
    /// cubics cannot hold.
    #[error(
        "the flux along {0} has a coefficient that jumps at {0} = {1}; solve it as a subdomain, which \
         is cut there", AXIS_NAMES[*axis], significant(*at)
    )]
    #[non_exhaustive]
    Layered {
        /// The axis that is normal to the plane.
        axis: usize,
        /// The plane's coordinate.
        at: f64,
    },
    /// Refining the mesh did not bring the estimated error down to the tolerance.
    #[error(
        "the estimated error is still {share:.1e} times the range of u, near {place}, and {limit}"
    )]
    #[non_exhaustive]
    Tolerance {
        /// The estimated error, as a share of the range of `u`.
        share: f64,
        /// Where it is largest.
        place: Point,
        /// The limit that ended the refinement.
        limit: String,
    },
    /// The linear algebra failed: too little memory, a singular matrix or no convergence.
    #[error(transparent)]
    Algebra(#[from] zakros_linalg_core::Error),
}

impl Error {
    /// The report of an iteration that ran and did not converge.
    pub fn report(&self) -> Option<&Report> {
        match self {
            Self::RoundOff(report) => Some(report),
            Self::Algebra(error) => error.report(),
            _ => None,
        }
    }
}

/// An error of the linear algebra, or a report, is passed on as it is. An error in the problem is
/// reduced to its message.
impl From<Error> for zakros_linalg_core::Error {
    fn from(error: Error) -> Self {
        match error {
            Error::Algebra(error) => error,
            Error::RoundOff(report) => Self::NotConverged(report),
            other => Self::Invalid(other.to_string()),
        }
    }
}

/// A part of a problem, as errors name it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Quantity {
    /// The coefficient of a term of the equation.
    Coefficient(Derivative),
    /// The right side of the equation.
    Source,
    /// `alpha` or `beta` on a face.
    Condition(Face),
    /// `g` on a face.
    BoundaryData(Face),
    /// A derivative asked of a solution.
    Derivative(Derivative),
    /// The function that a solution is compared with.
    Exact,
    /// The joining of two faces.
    Period,
}

impl fmt::Display for Quantity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Coefficient(term) => write!(f, "the coefficient of {term}"),
            Self::Source => f.write_str("the right side"),
            Self::Condition(face) => write!(f, "the condition on {face}"),
            Self::BoundaryData(face) => write!(f, "the boundary value on {face}"),
            Self::Derivative(derivative) => derivative.fmt(f),
            Self::Period => f.write_str("the period"),
            Self::Exact => f.write_str("the exact solution"),
        }
    }
}

/// The place of an error.
#[derive(Clone, Debug, PartialEq)]
pub struct Point(pub(crate) Vec<f64>);

impl Point {
    /// One coordinate per axis.
    pub fn coordinates(&self) -> &[f64] {
        &self.0
    }
}

impl fmt::Display for Point {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let short = |x: &f64| significant(*x);
        let names = AXIS_NAMES[..self.0.len().min(3)].join(", ");
        let values = self.0.iter().map(short).collect::<Vec<_>>().join(", ");
        match self.0.len() {
            1 => write!(f, "x = {values}"),
            _ => write!(f, "({names}) = ({values})"),
        }
    }
}

/// Six significant digits, without trailing zeros.
pub(crate) fn significant(x: f64) -> String {
    format!("{:?}", format!("{x:.5e}").parse().unwrap_or(x))
}
