//! NumPy's array format, version 1.0.

use std::io::{self, Write};

use crate::piece::Piece;

/// One box gives `u[i, j, k]`. Subdomains give a table with the columns of the CSV file.
pub(super) fn write(out: &mut dyn Write, pieces: &[Piece]) -> io::Result<()> {
    let axes = pieces[0].mesh.dimension();
    if let [piece] = pieces {
        header(out, &piece.shape()[..axes])?;
        return piece.values.iter().try_for_each(|value| out.write_all(&value.to_le_bytes()));
    }
    header(out, &[pieces.iter().map(|piece| piece.values.len()).sum(), axes + 2])?;
    for (number, piece) in (1u32..).zip(pieces) {
        for (k, &value) in piece.values.iter().enumerate() {
            let mut row = piece.node(k).into_iter().take(axes).chain([value, number.into()]);
            row.try_for_each(|entry| out.write_all(&entry.to_le_bytes()))?;
        }
    }
    Ok(())
}

fn header(out: &mut dyn Write, shape: &[usize]) -> io::Result<()> {
    let shape: String = shape.iter().map(|len| format!("{len},")).collect();
    let text = format!("{{'descr': '<f8', 'fortran_order': False, 'shape': ({shape})}}");
    // Pad the text so that the header, with its ten leading bytes and its newline, is a multiple of
    // 64 bytes long.
    let width = (text.len() + 11).next_multiple_of(64) - 11;
    out.write_all(b"\x93NUMPY\x01\x00")?;
    out.write_all(&(width as u16 + 1).to_le_bytes())?;
    writeln!(out, "{text:width$}")
}
