//! CSV with one row for each node. Numbers have the fewest digits that read back exactly.

use std::io::{self, Write};

use crate::{AXES, Piece};

pub(super) fn write(out: &mut dyn Write, pieces: &[Piece]) -> io::Result<()> {
    let (axes, is_divided) = (pieces[0].mesh.dimension(), pieces.len() > 1);
    writeln!(out, "{},u{}", AXES[..axes].join(","), if is_divided { ",subdomain" } else { "" })?;
    for (number, piece) in (1..).zip(pieces) {
        let label = if is_divided { format!(",{number}") } else { String::new() };
        for (k, value) in piece.values.iter().enumerate() {
            piece.node(k)[..axes]
                .iter()
                .try_for_each(|coordinate| write!(out, "{coordinate:?},"))?;
            writeln!(out, "{value:?}{label}")?;
        }
    }
    Ok(())
}
