//! Writes what MATLAB's `save -v6` would: version 5, with no compression.

use std::io::{self, Write};

use super::v5::{ARRAY, DOUBLE, FULL_DOUBLE, INT8, INT32, IS_COMPLEX, SPARSE, UINT32};
use crate::item::{Item, too_large};

/// A matrix is the variable `A`, with any right side as `b`. Vectors are the variable `x`.
pub fn write(out: &mut dyn Write, item: &Item, right_side: Option<&Item>) -> io::Result<()> {
    write!(out, "{:116}", "MATLAB 5.0 MAT-file, written by Zakros")?;
    out.write_all(b"\0\0\0\0\0\0\0\0\0\x01IM")?;
    variable(out, if item.is_dense { "x" } else { "A" }, item)?;
    right_side.map_or(Ok(()), |b| variable(out, "b", b))
}

fn variable(out: &mut dyn Write, name: &str, item: &Item) -> io::Result<()> {
    let (columns, body) = (item.by_columns()?, &mut Vec::new());
    let words = |list: &[u32]| list.iter().flat_map(|word| word.to_le_bytes()).collect::<Vec<_>>();
    let shape = [fitting(columns.ncols())?, fitting(columns.nrows())?];
    // MATLAB refuses a sparse matrix that has room for no entries.
    let (class, room) =
        if item.is_dense { (FULL_DOUBLE, 0) } else { (SPARSE, columns.nnz().max(1)) };
    let flags = class | if item.is_complex { IS_COMPLEX } else { 0 };
    element(body, UINT32, &words(&[flags as u32, fitting(room)?]))?;
    element(body, INT32, &words(&shape))?;
    element(body, INT8, name.as_bytes())?;
    if !item.is_dense {
        element(body, INT32, &words(columns.indices()))?;
        element(body, INT32, &words(columns.offsets()))?;
    }
    for part in 0..=usize::from(item.is_complex) {
        let bytes =
            columns.values().iter().flat_map(|value| [value.re, value.im][part].to_le_bytes());
        element(body, DOUBLE, &bytes.collect::<Vec<_>>())?;
    }
    element(out, ARRAY, body)
}

fn element(out: &mut dyn Write, tag: u64, bytes: &[u8]) -> io::Result<()> {
    out.write_all(&[tag as u32, fitting(bytes.len())?].map(u32::to_le_bytes).concat())?;
    out.write_all(bytes)?;
    out.write_all(&[0; 8][..bytes.len().next_multiple_of(8) - bytes.len()])
}

fn fitting(size: usize) -> io::Result<u32> {
    i32::try_from(size).map(i32::cast_unsigned).map_err(|_| too_large("2 GiB a variable"))
}
