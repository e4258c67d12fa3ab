//! From the library's errors and panics to the package's exceptions.

use std::panic::{AssertUnwindSafe, catch_unwind};

use pyo3::exceptions::PyMemoryError;
use pyo3::{PyErr, PyResult, import_exception};
use zakros::Error;

import_exception!(zakros._errors, InputError);
import_exception!(zakros._errors, InternalError);
import_exception!(zakros._errors, SetupError);
import_exception!(zakros._errors, SingularError);

pub fn is_singularity(error: &Error) -> bool {
    matches!(error, Error::Singular { .. } | Error::StructurallySingular { .. })
}

pub fn exception(error: Error) -> PyErr {
    let message = error.to_string();
    match error {
        Error::OutOfMemory { .. } => PyMemoryError::new_err(message),
        _ if is_singularity(&error) => SingularError::new_err(message),
        Error::SizeMismatch { .. }
        | Error::NotSquare { .. }
        | Error::NonFinite { .. }
        | Error::Invalid(_) => InputError::new_err(message),
        _ => SetupError::new_err(message),
    }
}

/// PyO3's own exception for a panic is no `Exception`, so that few programs would catch it.
pub fn without_panic<R>(work: impl FnOnce() -> R) -> PyResult<R> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|cause| {
        let text = cause.downcast_ref::<String>().map(String::as_str);
        let text = text.or(cause.downcast_ref::<&str>().copied()).unwrap_or("a panic");
        InternalError::new_err(format!(
            "a fault in zakros itself, which is worth reporting: {text}"
        ))
    })
}
