//! Writes matrices and vectors in the fewest digits that read back exactly.

use std::io::{self, Write};
use std::ops::Range;
use std::path::Path;

use super::error::{Error, Fault};
use crate::files::write_packed;
use crate::kernels::tasks;
use crate::operator::ScalarOf;
use crate::{Csr, Real, Scalar, ToCsr};

const STREAM: &str = "the output";
/// The entries that one thread spells at a time.
const PIECE: usize = 1 << 14;

/// Writes every stored entry of `a` to a `coordinate` file, always as `general`.
///
/// The file is written whole or not at all, and is gzipped if its name ends in `.gz`.
/// NaN and infinities are refused, since they would not read back.
pub fn write(path: impl AsRef<Path>, a: &impl ToCsr) -> Result<(), Error> {
    let path = path.as_ref();
    let written = finite_matrix(a).and_then(|a| Ok(write_packed(path, |out| coordinate(out, &a))?));
    written.map_err(|fault| fault.in_file(path.display()))
}

/// As [`write()`], to any stream. It needs no buffer, and is flushed.
pub fn write_to(mut out: impl Write, a: &impl ToCsr) -> Result<(), Error> {
    let written = finite_matrix(a).and_then(|a| Ok(coordinate(&mut out, &a)?));
    written.map_err(|fault| fault.in_file(STREAM))
}

/// Writes `x` as an `array` of one column, under the same rules as [`write()`].
pub fn write_vector<T: Scalar>(path: impl AsRef<Path>, x: &[T]) -> Result<(), Error> {
    write_columns(path, &[x])
}

/// Writes vectors of one length as the columns of an `array`, under the same rules as [`write()`].
pub fn write_columns<T: Scalar>(path: impl AsRef<Path>, columns: &[&[T]]) -> Result<(), Error> {
    let path = path.as_ref();
    let written =
        check_columns(columns).and_then(|()| Ok(write_packed(path, |out| array(out, columns))?));
    written.map_err(|fault| fault.in_file(path.display()))
}

/// As [`write_vector`], to any stream. It needs no buffer, and is flushed.
pub fn write_vector_to<T: Scalar>(out: impl Write, x: &[T]) -> Result<(), Error> {
    write_columns_to(out, &[x])
}

/// As [`write_columns`], to any stream. It needs no buffer, and is flushed.
pub fn write_columns_to<T: Scalar>(mut out: impl Write, columns: &[&[T]]) -> Result<(), Error> {
    check_columns(columns)
        .and_then(|()| Ok(array(&mut out, columns)?))
        .map_err(|fault| fault.in_file(STREAM))
}

fn finite_matrix<A: ToCsr>(a: &A) -> Result<Csr<ScalarOf<A>>, Fault> {
    let a = a.to_csr()?;
    a.check_finite()?;
    Ok(a)
}

fn check_columns<T: Scalar>(columns: &[&[T]]) -> Result<(), Fault> {
    for x in columns {
        crate::Error::check_size("a column", columns[0].len(), x.len())?;
        if let row @ Some(_) = x.iter().position(|value| !value.finite()) {
            return Err(crate::Error::NonFinite { what: "the vector", row }.into());
        }
    }
    Ok(())
}

#[inline(never)]
fn coordinate<T: Scalar>(out: &mut dyn Write, a: &Csr<T>) -> io::Result<()> {
    let header =
        format!("{}\n{} {} {}\n", banner::<T>("coordinate"), a.nrows(), a.ncols(), a.nnz());
    in_pieces(out, &header, a.nnz(), &|text, entries| {
        // This counts the rows that start at or before an entry, so it is that entry's row from 1.
        let mut row = a.offsets().partition_point(|&start| start as usize <= entries.start);
        for k in entries {
            while a.offsets()[row] as usize <= k {
                row += 1;
            }
            write!(text, "{row} {} ", a.indices()[k] + 1)?;
            value_line(text, a.values()[k])?;
        }
        Ok(())
    })
}

#[inline(never)]
fn array<T: Scalar>(out: &mut dyn Write, columns: &[&[T]]) -> io::Result<()> {
    let rows = columns.first().map_or(0, |x| x.len());
    let header = format!("{}\n{rows} {}\n", banner::<T>("array"), columns.len());
    in_pieces(out, &header, rows * columns.len(), &|text, mut entries| {
        entries.try_for_each(|k| value_line(text, columns[k / rows][k % rows]))
    })
}

fn banner<T: Scalar>(format: &str) -> String {
    let field = if T::IS_COMPLEX { "complex" } else { "real" };
    format!("%%MatrixMarket matrix {format} {field} general")
}

/// Appends the text of a range of entries.
type Spell<'a> = &'a (dyn Fn(&mut Vec<u8>, Range<usize>) -> io::Result<()> + Sync);

/// Writes `header`, then `count` entries that `spell` turns into text on all threads.
fn in_pieces(out: &mut dyn Write, header: &str, count: usize, spell: Spell<'_>) -> io::Result<()> {
    out.write_all(header.as_bytes())?;
    let mut texts = vec![Vec::new(); 8 * tasks::threads()];
    for start in (0..count).step_by(texts.len() * PIECE) {
        texts.truncate((count - start).div_ceil(PIECE));
        let spelt = tasks::map(texts.iter_mut().enumerate(), |(k, text)| {
            text.clear();
            spell(text, start + k * PIECE..count.min(start + (k + 1) * PIECE))
        });
        spelt.into_iter().collect::<io::Result<()>>()?;
        texts.iter().try_for_each(|text| out.write_all(text))?;
    }
    out.flush()
}

fn value_line<T: Scalar>(text: &mut Vec<u8>, value: T) -> io::Result<()> {
    shortest(text, value.re())?;
    if T::IS_COMPLEX {
        text.push(b' ');
        shortest(text, value.im())?;
    }
    text.push(b'\n');
    Ok(())
}

fn shortest<R: Real>(text: &mut Vec<u8>, value: R) -> io::Result<()> {
    let size = value.abs().as_f64();
    if size == 0.0 || (1e-4..1e7).contains(&size) {
        write!(text, "{value}")
    } else {
        write!(text, "{value:e}")
    }
}

crate::precompile!(T: coordinate::<T>, array::<T>);
