//! The one error type of this crate.

/// Why a problem could not be read, solved or saved.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file, a formula or a setting cannot be used. If a line of the text is at fault, the
    /// message gives its number and shows it.
    #[error("{0}")]
    Input(String),
    /// An output file cannot be written. What was there before is left as it was.
    #[error("{0}")]
    Output(String),
    /// The problem is sound, but its solver could not be set up or did not converge.
    #[error("{0}")]
    NotSolved(String),
    /// The linear algebra refused the work, for example for lack of memory.
    #[error(transparent)]
    Algebra(#[from] zakros::Error),
}

impl From<zakros::collocation::Error> for Error {
    fn from(error: zakros::collocation::Error) -> Self {
        match error {
            zakros::collocation::Error::Algebra(error) => Self::Algebra(error),
            other => Self::Input(other.to_string()),
        }
    }
}

impl From<Error> for zakros::Error {
    fn from(error: Error) -> Self {
        match error {
            Error::Algebra(error) => error,
            Error::Input(message) => Self::Invalid(message),
            Error::Output(message) | Error::NotSolved(message) => Self::Backend(message),
        }
    }
}
