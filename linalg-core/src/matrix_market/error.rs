//! What can go wrong with a file, and where.

use std::{fmt, io};

/// A file that could not be read or written. It prints as `FILE, line N: CAUSE`.
#[derive(Debug)]
#[non_exhaustive]
pub struct Error {
    /// The path, or the name given to the stream.
    pub file: String,
    /// The line at fault, counting from 1, if the fault has one.
    pub line: Option<u64>,
    /// What is wrong.
    pub cause: Cause,
}

/// The kinds of fault. Each text says what was found and what is needed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Cause {
    /// The system or the decompressor failed.
    #[error("{0}")]
    Io(#[from] io::Error),
    /// The banner or the size line is missing or malformed.
    #[error("{0}")]
    Header(String),
    /// A line does not hold an entry of the kind that the header announces.
    #[error("{0}")]
    Entry(String),
    /// The file holds more or fewer entries than it states.
    #[error("{0}")]
    Count(String),
    /// The file could be read in more than one way.
    #[error("{0}")]
    Ambiguous(String),
    /// The file is sound, but does not hold the shape or the kind of number that was asked for.
    #[error("{0}")]
    Mismatch(String),
    /// The file is past one of the [limits](super#limits).
    #[error("{0}")]
    Limit(String),
    /// The matrix or vector could not be stored or written: no memory, or a non-finite value.
    #[error("{0}")]
    Matrix(#[from] crate::Error),
}

impl Error {
    /// A fault in `file`. Readers of other formats report theirs in the same form.
    pub fn new(file: impl fmt::Display, line: Option<u64>, cause: Cause) -> Self {
        Self { file: file.to_string(), line, cause }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.line {
            Some(line) => write!(f, "{}, line {line}: {}", self.file, self.cause),
            None => write!(f, "{}: {}", self.file, self.cause),
        }
    }
}

impl std::error::Error for Error {}

/// Lets `?` join reading and solving in one function. The message is kept whole.
impl From<Error> for crate::Error {
    fn from(error: Error) -> Self {
        match error.cause {
            Cause::Matrix(cause @ Self::OutOfMemory { .. }) => cause,
            _ => Self::Invalid(error.to_string()),
        }
    }
}

/// An [`Error`] that has yet to learn the name of its file.
#[derive(Debug)]
pub(super) struct Fault {
    line: Option<u64>,
    cause: Cause,
}

impl Fault {
    pub fn in_file(self, file: impl fmt::Display) -> Error {
        Error::new(file, self.line, self.cause)
    }
}

impl<C: Into<Cause>> From<C> for Fault {
    fn from(cause: C) -> Self {
        Self { line: None, cause: cause.into() }
    }
}

impl Cause {
    pub(super) fn at(self, line: u64) -> Fault {
        Fault { line: Some(line), cause: self }
    }
}
