//! The one error type of set-ups and solves.

use crate::solver::Report;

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
