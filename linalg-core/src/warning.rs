//! Reasons to trust a solution less than its residual suggests.

use std::fmt;

/// Something that the user of a solution should know. It prints as a sentence.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Warning {
    /// The matrix is so ill-conditioned that rounding alone spoils the accuracy that was asked for.
    FewDigits {
        /// The estimated error, as a share of the largest entry of `x`.
        error: f64,
    },
    /// No solver could find the error, as happens when the matrix is singular.
    Unconfirmed,
    /// The plain residual is small, but some equation is far from met on its own scale.
    BadlyScaled {
        /// The [backward error](crate::scale_free::Magnitudes::backward_error).
        backward_error: f64,
    },
    /// The matrix has no inverse, whatever the values of its nonzero entries.
    StructurallySingular {
        /// One of a set of rows that have their entries in fewer columns than there are rows.
        row: usize,
    },
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::FewDigits { error } => match (-error.log10()).floor() as i32 {
                ..=0 => f.write_str(
                    "the matrix is singular or nearly so: expect no correct digits in x, since very \
                     different vectors meet the equations as well",
                ),
                digits => write!(
                    f,
                    "the matrix is ill-conditioned: expect about {digits} correct digit{} in x, since \
                     rounding in the matrix and the right side can cause an error of {error:.0e}",
                    if digits == 1 { "" } else { "s" }
                ),
            },
            Self::Unconfirmed => f.write_str(
                "x meets the equations, but no correct digits can be promised: the matrix may be \
                 singular, or too hard for the solvers that were allowed",
            ),
            Self::BadlyScaled { backward_error } => write!(
                f,
                "x may be wrong, as the system is badly scaled: the residual is small, but one \
                 equation is off by {backward_error:.0e} of its own terms"
            ),
            Self::StructurallySingular { row } => write!(
                f,
                "the matrix is structurally singular: row {} (counting from 1) is one of a set of \
                 rows that have their entries in fewer columns than there are rows",
                row + 1
            ),
        }
    }
}
