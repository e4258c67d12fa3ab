//! How a set-up or a solve ends: the error, the reason to stop, and the report.
//!
//! They share a file because each can hold the next: an iteration that fails gives an error with
//! its report, whose reason may be the error of an operator.

use std::fmt;

use crate::Warning;

/// Why a set-up, a product or a solve failed.
///
/// The `row` fields count from 0. Messages count from 1, as matrix files do, and say so.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Two sizes that must agree do not.
    #[error("{what} has size {found}, but {expected} is needed")]
    SizeMismatch {
        /// The thing with the wrong size.
        what: &'static str,
        /// The size it needs.
        expected: usize,
        /// The size it has.
        found: usize,
    },
    /// The matrix is rectangular.
    #[error("{needed_by} needs a square matrix, but this one is {rows} x {cols}")]
    NotSquare {
        /// The method or preconditioner that asked.
        needed_by: &'static str,
        /// The number of rows.
        rows: usize,
        /// The number of columns.
        cols: usize,
    },
    /// An input holds NaN or an infinity.
    #[error("non-finite input: {what} holds NaN or an infinity{}", in_row(*row))]
    NonFinite {
        /// The input.
        what: &'static str,
        /// Where, if known.
        row: Option<usize>,
    },
    /// An argument or option is out of its range.
    #[error("{0}")]
    Invalid(String),
    /// A diagonal entry or pivot is missing, zero, or too small to divide by.
    #[error("{needed_by} met a zero diagonal entry or pivot{}", in_row(Some(*row)))]
    ZeroPivot {
        /// The preconditioner that divides by it.
        needed_by: &'static str,
        /// Its row.
        row: usize,
    },
    /// The matrix has no inverse.
    #[error("the matrix is singular{}", in_row(*row))]
    Singular {
        /// A row that shows it, if one is known.
        row: Option<usize>,
    },
    /// The matrix has no inverse, whatever the values of its nonzero entries.
    #[error("{}", Warning::StructurallySingular { row: *row })]
    StructurallySingular {
        /// One of a set of rows that have their entries in fewer columns than there are rows.
        row: usize,
    },
    /// The matrix is not Hermitian (if real, symmetric) and definite.
    #[error("{needed_by} needs a symmetric definite matrix, and this one fails{}", in_row(Some(*row)))]
    NotDefinite {
        /// The factorisation that asked.
        needed_by: &'static str,
        /// The row at which it failed.
        row: usize,
    },
    /// An operator or preconditioner lacks something that the method uses.
    #[error("{0}")]
    Unsupported(&'static str),
    /// The work does not fit in memory.
    #[error("not enough memory: {} needed{}", amount(*needed), available.map_or(String::new(), |bytes| format!(", {} available", amount(bytes))))]
    OutOfMemory {
        /// The bytes asked for.
        needed: u64,
        /// The bytes that were free, if known.
        available: Option<u64>,
    },
    /// A device, a communicator or a user's operator failed.
    #[error("{0}")]
    Backend(String),
    /// The iteration ran and ended without meeting its stopping test.
    #[error("{0}")]
    NotConverged(Box<Report>),
}

impl Error {
    /// `Ok` if the sizes agree, else [`Error::SizeMismatch`].
    pub fn check_size(what: &'static str, expected: usize, found: usize) -> Result<(), Self> {
        if expected == found { Ok(()) } else { Err(Self::SizeMismatch { what, expected, found }) }
    }

    /// The order of a square matrix, else [`Error::NotSquare`].
    pub fn check_square(needed_by: &'static str, rows: usize, cols: usize) -> Result<usize, Self> {
        if rows == cols { Ok(rows) } else { Err(Self::NotSquare { needed_by, rows, cols }) }
    }

    /// The report of an iteration that ran and did not converge.
    pub fn report(&self) -> Option<&Report> {
        match self {
            Self::NotConverged(report) => Some(report),
            _ => None,
        }
    }
}

fn in_row(row: Option<usize>) -> String {
    row.map_or(String::new(), |row| format!(" in row {} (counting from 1)", row + 1))
}

fn amount(bytes: u64) -> String {
    match bytes as f64 {
        bytes if bytes >= 1e12 => format!("{:.1} TB", bytes / 1e12),
        bytes if bytes >= 1e9 => format!("{:.1} GB", bytes / 1e9),
        bytes => format!("{:.1} MB", bytes / 1e6),
    }
}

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
    /// Success under `auto`: `x` is as right as the arithmetic allows and its estimated error is
    /// small, though rounding keeps the plain residual above the tolerance.
    Rounding,
    /// The matrix was found to be singular, and part of `b` lies outside its range. `x` is the
    /// least-squares solution of least norm. If the imbalance shows only on the scale of its own
    /// equations, the share is on that scale.
    Imbalance(Removed),
    /// This row, counting from 0, has no nonzero entry, yet `b` is not zero there.
    EmptyRow(usize),
}

/// What a null space took from the right side.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Removed {
    /// The dimension of the null space.
    pub dimension: usize,
    /// The norm of the part of `b` that lay outside the range, over the norm of `b`.
    pub share: f64,
}

impl Removed {
    /// From its two fields.
    pub fn new(dimension: usize, share: f64) -> Self {
        Self { dimension, share }
    }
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
        matches!(self, Self::Converged | Self::SmallStep | Self::LeastSquares | Self::Rounding)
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
            Self::Rounding => "right_to_rounding",
            Self::Imbalance(_) => "imbalance",
            Self::EmptyRow(_) => "empty_row",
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
            Self::IndefiniteMatrix => {
                "the matrix is indefinite, which only methods such as MINRES and GMRES allow"
            }
            Self::IndefinitePreconditioner => {
                "the preconditioner is indefinite, which only methods such as GMRES allow"
            }
            Self::Interrupted => "stopped by the monitor",
            Self::Failed(error) => return error.fmt(f),
            Self::Rounding => "right to rounding",
            Self::Imbalance(Removed { dimension, share }) => {
                return write!(
                    f,
                    "the matrix is singular, with a null space of dimension {dimension}, and the \
                     right side has a relative imbalance of {share:.1e} that no x can meet"
                );
            }
            Self::EmptyRow(row) => {
                let place = in_row(Some(*row));
                return write!(
                    f,
                    "the matrix is empty{place}, but the right side is not zero there"
                );
            }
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
    /// An estimate of `max |x - x*| / max |x*|`, where `x*` is the exact solution. `auto` makes one.
    pub estimated_error: Option<f64>,
    /// What was removed from `b`, if the operator has a null space. If that null space was given,
    /// the residuals are those of what is left of `b`.
    pub null_space: Option<Removed>,
    /// Reasons to trust `x` less than the residual suggests. Empty if there are none.
    pub warnings: Vec<Warning>,
}

impl Report {
    /// The report of a solver that runs outside the solve loop, and has itself recomputed
    /// `residual_norm = |b - A x|`.
    pub fn measured(reason: Reason, iterations: usize, residual_norm: f64, b_norm: f64) -> Self {
        let relative_residual = relative(residual_norm, b_norm);
        let (estimated_error, null_space, warnings) = (None, None, Vec::new());
        Self {
            reason,
            iterations,
            restarts: 0,
            residual_norm,
            relative_residual,
            estimated_error,
            null_space,
            warnings,
        }
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { reason, iterations, relative_residual: residual, .. } = self;
        let count = format!("{iterations} iteration{}", if *iterations == 1 { "" } else { "s" });
        let error = self.estimated_error.map(|error| format!(", estimated error {error:.0e}"));
        let residual = format!("{residual:.1e}{}", error.unwrap_or_default());
        if reason.is_success() {
            write!(f, "{reason} in {count}, residual {residual}")
        } else {
            write!(f, "not converged after {count}, residual {residual} ({reason})")
        }
    }
}

/// `norm / reference`, where a zero norm gives zero even if the reference is zero too.
pub(crate) fn relative(norm: f64, reference: f64) -> f64 {
    if norm == 0.0 { 0.0 } else { norm / reference }
}
