//! A matrix with entries, copied from SciPy's compressed arrays.

use std::any::Any;

use numpy::PyArray1;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use zakros::choice::Matrix;
use zakros::singular::NullSpace;
use zakros::{Csr, Error};

use crate::arrays::{Number, copied, mapped, rows, with_type_of};
use crate::errors::InputError;
use crate::host;

/// A [`Matrix`] of any of the four types.
#[pyclass(frozen)]
pub struct Stored(Box<dyn Any + Send + Sync>);

impl Stored {
    pub fn matrix<T: Number>(&self) -> PyResult<Matrix<T>> {
        self.0.downcast_ref().cloned().ok_or_else(|| PyTypeError::new_err("the types differ"))
    }
}

/// What the user knows of the unknowns. Each vector of a space is a row.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Hints<'py> {
    block_size: Option<usize>,
    /// The places, and the number of coordinates in each.
    coordinates: Option<(Bound<'py, PyAny>, usize)>,
    near_null_space: Option<Bound<'py, PyAny>>,
    null_space: Option<Bound<'py, PyAny>>,
    has_constant_null_space: bool,
}

/// `layout` gives the bound on the indices, and whether the arrays are those of the transpose.
#[pyfunction]
pub fn store(
    layout: (usize, bool),
    arrays: [Bound<'_, PyAny>; 3],
    hints: Hints<'_>,
) -> PyResult<Stored> {
    let [offsets, indices, values] = arrays;
    let pattern = [positions(&offsets, "indptr")?, positions(&indices, "indices")?];
    with_type_of!(values, |T| build::<T>(layout, pattern, &values, hints))
}

fn build<T: Number>(
    (width, by_columns): (usize, bool),
    [offsets, indices]: [Vec<u32>; 2],
    values: &Bound<'_, PyAny>,
    hints: Hints<'_>,
) -> PyResult<Stored> {
    let (py, values) = (values.py(), copied::<T>(values)?);
    let Hints { block_size, has_constant_null_space, .. } = hints;
    let places = hints.coordinates.map(|(places, axes)| copied::<f64>(&places).map(|x| (x, axes)));
    let places = places.transpose()?;
    let near_null_space = hints.near_null_space.as_ref().map(rows::<T>).transpose()?;
    let null_space = hints.null_space.as_ref().map(rows::<T>).transpose()?;
    host::run(py, move |_| {
        let a = Csr::new(width, offsets, indices, values).map_err(|error| match error {
            Error::Invalid(fault) if by_columns => {
                Error::Invalid(format!("in the transpose of the matrix, {fault}"))
            }
            error => error,
        })?;
        let mut a = Matrix::from(if by_columns { a.transpose()? } else { a });
        a = block_size.into_iter().try_fold(a, Matrix::with_block_size)?;
        a = places
            .into_iter()
            .try_fold(a, |a, (places, axes)| a.with_coordinates(&places, axes))?;
        a = near_null_space.into_iter().try_fold(a, Matrix::with_near_null_space)?;
        Ok(Stored(Box::new(match null_space {
            Some(vectors) => a.with_null_space(NullSpace::spanned_by(&vectors)?)?,
            None if has_constant_null_space => a.with_constant_null_space()?,
            None => a,
        })))
    })
}

/// An array of 32- or 64-bit integers, as the library's indices.
fn positions(array: &Bound<'_, PyAny>, name: &str) -> PyResult<Vec<u32>> {
    // No matrix has an index or an offset as large as the mark.
    const MARK: u32 = u32::MAX;
    let list = match array.is_instance_of::<PyArray1<i32>>() {
        true => mapped(array, |at: i32| at.try_into().unwrap_or(MARK))?,
        false => mapped(array, |at: i64| at.try_into().unwrap_or(MARK))?,
    };
    if !list.contains(&MARK) {
        return Ok(list);
    }
    let place = list.iter().take_while(|&&at| at != MARK).count();
    let (value, most) = (array.get_item(place)?, MARK - 1);
    Err(InputError::new_err(format!("{name}[{place}] is {value}, but must be from 0 to {most}")))
}
