//! Writes triplets or rows, in the fewest digits that read back exactly.

use std::io::{self, Write};

use crate::item::Item;
use crate::numbers::C64;

/// A matrix is triplets that count from 1, and vectors are plain columns.
pub fn write(out: &mut dyn Write, item: &Item, separator: &str) -> io::Result<()> {
    let a = &item.entries;
    if item.is_dense {
        return (0..a.nrows()).try_for_each(|i| write_row(out, item, a.row(i).1, separator));
    }
    let names: &[&str] =
        if item.is_complex { &["row", "col", "real", "imag"] } else { &["row", "col", "value"] };
    // Programs that read numbers between spaces expect no header.
    if separator != " " {
        writeln!(out, "{}", names.join(separator))?;
    }
    let mut line = |(i, j, value): (usize, usize, C64)| {
        write!(out, "{}{separator}{}", i + 1, j + 1)?;
        item.parts(value).try_for_each(|part| write!(out, "{separator}{part:?}"))?;
        writeln!(out)
    };
    if a.nrows() == 0 || a.ncols() == 0 {
        return Err(io::Error::other("triplets cannot state a matrix with no rows or no columns"));
    }
    // Where an outer row or column is empty, a zero in its corner shows the index base or the size.
    let is_bare = |i: usize, j: usize| a.row(i).0.is_empty() || !a.indices().contains(&(j as u32));
    let corner = |i: usize, j: usize| is_bare(i, j).then_some((i, j, 0.0.into()));
    corner(0, 0)
        .into_iter()
        .chain(a.triplets())
        .chain(corner(a.nrows() - 1, a.ncols() - 1))
        .try_for_each(&mut line)
}

fn write_row(out: &mut dyn Write, item: &Item, row: &[C64], separator: &str) -> io::Result<()> {
    for (j, C64 { re, im }) in row.iter().enumerate() {
        write!(out, "{}{re:?}", if j == 0 { "" } else { separator })?;
        if item.is_complex {
            write!(out, "{im:+?}j")?;
        }
    }
    writeln!(out)
}
