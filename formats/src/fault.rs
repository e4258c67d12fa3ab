//! An error that has yet to learn the name of its file.

use std::fmt::Display;

use zakros_linalg_core::matrix_market::{Cause, Error};

#[derive(Debug)]
pub struct Fault {
    /// The variable or the member of an archive that is at fault.
    part: Option<String>,
    line: Option<u64>,
    cause: Cause,
}

impl Fault {
    pub fn at(line: usize, cause: Cause) -> Self {
        Self { part: None, line: Some(line as u64), cause }
    }

    /// Names the part at fault, unless one inside it is already named.
    pub fn in_part(mut self, name: &str) -> Self {
        self.part.get_or_insert_with(|| name.into());
        self
    }

    pub fn in_file(self, file: impl Display) -> Error {
        match self.part {
            Some(part) => Error::new(format_args!("{file}:{part}"), self.line, self.cause),
            None => Error::new(file, self.line, self.cause),
        }
    }
}

impl<C: Into<Cause>> From<C> for Fault {
    fn from(cause: C) -> Self {
        Self { part: None, line: None, cause: cause.into() }
    }
}

/// The fault of a file that reads differently the second time.
pub fn changed() -> Fault {
    Cause::Count("the file changed while it was being read".into()).into()
}

/// Returns a fault with this kind of [`Cause`] and this message, on a line if `at LINE` comes first.
macro_rules! refuse {
    (at $line:expr, $kind:ident, $($message:tt)+) => {{
        let cause = zakros_linalg_core::matrix_market::Cause::$kind(format!($($message)+));
        return Err($crate::fault::Fault::at($line, cause));
    }};
    ($kind:ident, $($message:tt)+) => {
        return Err(zakros_linalg_core::matrix_market::Cause::$kind(format!($($message)+)).into())
    };
}
pub(crate) use refuse;
