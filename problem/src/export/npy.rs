//! NumPy's array format, version 1.0.

use std::io::{self, Write};

use zakros::formats::write_npy_header;

use crate::piece::Piece;

/// One box gives `u[i, j, k]`. Subdomains give a table with the columns of the CSV file.
pub(super) fn write(out: &mut dyn Write, pieces: &[Piece]) -> io::Result<()> {
    let axes = pieces[0].mesh.dimension();
    if let [piece] = pieces {
        write_npy_header(out, "<f8", &piece.shape()[..axes])?;
        return piece.values.iter().try_for_each(|value| out.write_all(&value.to_le_bytes()));
    }
    write_npy_header(out, "<f8", &[pieces.iter().map(|piece| piece.values.len()).sum(), axes + 2])?;
    for (number, piece) in (1u32..).zip(pieces) {
        for (k, &value) in piece.values.iter().enumerate() {
            let mut row = piece.node(k).into_iter().take(axes).chain([value, number.into()]);
            row.try_for_each(|entry| out.write_all(&entry.to_le_bytes()))?;
        }
    }
    Ok(())
}
