//! A matrix or some vectors on their way out, in one scalar type for all the writers.

use std::io::{self, Write};

use zakros_linalg_core::{Csr, Error, Scalar};

use crate::binary::Endian;
use crate::numbers::C64;

pub struct Item {
    pub entries: Csr<C64>,
    pub is_complex: bool,
    /// Whether these are vectors, with every entry stored.
    pub is_dense: bool,
}

impl Item {
    pub fn sparse<T: Scalar>(a: &Csr<T>) -> Result<Self, Error> {
        a.check_finite()?;
        let entries = a.with_values(a.values().iter().map(|value| value.cast()).collect())?;
        Ok(Self { entries, is_complex: T::IS_COMPLEX, is_dense: false })
    }

    pub fn dense<T: Scalar>(columns: &[&[T]]) -> Result<Self, Error> {
        let (rows, cols) = (columns.first().map_or(0, |x| x.len()), columns.len());
        columns.iter().try_for_each(|x| Error::check_size("a column", rows, x.len()))?;
        let values = (0..rows * cols).map(|k| columns[k % cols][k / cols].cast()).collect();
        Self::from_rows((rows, cols), values, T::IS_COMPLEX)
    }

    fn from_rows(
        (rows, cols): (usize, usize),
        values: Vec<C64>,
        is_complex: bool,
    ) -> Result<Self, Error> {
        Csr::<C64>::check_capacity(rows, cols, values.len())?;
        if let Some(k) = values.iter().position(|value| !value.finite()) {
            return Err(Error::NonFinite { what: "the vector", row: Some(k / cols) });
        }
        let offsets = (0..=rows).map(|i| (i * cols) as u32).collect();
        let indices = (0..values.len()).map(|k| (k % cols) as u32).collect();
        Ok(Self { entries: Csr::new(cols, offsets, indices, values)?, is_complex, is_dense: true })
    }

    pub fn is_vector(&self) -> bool {
        self.is_dense && self.entries.ncols() == 1
    }

    /// The transpose, whose rows are the columns that MATLAB and Fortran store.
    pub fn by_columns(&self) -> io::Result<Csr<C64>> {
        self.entries.transpose().map_err(io::Error::other)
    }

    /// The real part of `value`, and its imaginary part if this item is complex.
    pub fn parts(&self, value: C64) -> impl Iterator<Item = f64> + use<> {
        [value.re, value.im].into_iter().take(1 + usize::from(self.is_complex))
    }

    pub fn write_value(&self, out: &mut dyn Write, value: C64, endian: Endian) -> io::Result<()> {
        let bytes = if endian == Endian::Big { f64::to_be_bytes } else { f64::to_le_bytes };
        self.parts(value).try_for_each(|part| out.write_all(&bytes(part)))
    }
}

/// The error of a format whose fields cannot state the size of what is to be written.
pub fn too_large(limit: &str) -> io::Error {
    let message = format!("it is past this format's limit of {limit}; write it as .mtx");
    io::Error::new(io::ErrorKind::FileTooLarge, message)
}
