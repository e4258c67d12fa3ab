//! NumPy's arrays in and out, and the choice of a scalar type at run time.

use numpy::{Element, PyReadonlyArrayDyn};
use pyo3::prelude::*;
use zakros::kernels::memory;
use zakros::{Error, Scalar};

use crate::errors::exception;
use crate::pools::briefly;

/// An array of fewer entries is copied by the thread that has it.
const THREADED_FROM: usize = 1 << 16;

/// The four float types.
pub trait Number: Scalar + Element {}

impl<T: Scalar + Element> Number for T {}

/// Evaluates `$body` with `$T` as the type of the entries of an array.
macro_rules! with_type_of {
    ($array:expr, |$T:ident| $body:expr) => {
        with_type_of!(@ $array, $T, $body, f64, f32, zakros::Complex<f64>, zakros::Complex<f32>)
    };
    (@ $array:expr, $T:ident, $body:expr, $($scalar:ty),*) => {
        $(if $array.is_instance_of::<numpy::PyArrayDyn<$scalar>>() {
            type $T = $scalar;
            $body
        } else)* {
            Err(pyo3::exceptions::PyTypeError::new_err("an array of floats is needed"))
        }
    };
}

pub(crate) use with_type_of;

/// The entries of a contiguous array, each changed by `change`.
pub fn mapped<S: Element + Copy, T: Copy + Send>(
    array: &Bound<'_, PyAny>,
    change: impl Fn(S) -> T + Send + Sync,
) -> PyResult<Vec<T>> {
    let array = array.extract::<PyReadonlyArrayDyn<'_, S>>()?;
    let entries = array.as_slice()?;
    if entries.len() < THREADED_FROM {
        return Ok(entries.iter().map(|&entry| change(entry)).collect());
    }
    briefly(array.py(), || memory::tabulate(entries.len(), 1, |k| change(entries[k])))?
        .map_err(exception)
}

/// A copy of a contiguous array, which no other Python thread can change during the solve.
pub fn copied<T: Number>(array: &Bound<'_, PyAny>) -> PyResult<Vec<T>> {
    mapped(array, |entry: T| entry)
}

/// A copy of each row.
pub fn rows<T: Number>(array: &Bound<'_, PyAny>) -> PyResult<Vec<Vec<T>>> {
    array.try_iter()?.map(|row| copied(&row?)).collect()
}

/// The guess, or else zeros.
pub fn start<T: Number>(guess: Option<Vec<T>>, len: usize) -> Result<Vec<T>, Error> {
    guess.map_or_else(|| memory::zeros(len), Ok)
}
