//! The legacy VTK format, in binary, which is big-endian and has x running fastest.

use std::io::{self, Write};

use crate::piece::Piece;

/// One box gives a rectilinear grid, and subdomains an unstructured one.
pub(super) fn write(out: &mut dyn Write, pieces: &[Piece]) -> io::Result<()> {
    let points: usize = pieces.iter().map(|piece| piece.values.len()).sum();
    writeln!(out, "# vtk DataFile Version 3.0\nzakros pde\nBINARY")?;
    match pieces {
        [piece] => rectilinear(out, piece)?,
        _ => unstructured(out, pieces, points)?,
    }
    writeln!(out, "POINT_DATA {points}\nSCALARS u double 1\nLOOKUP_TABLE default")?;
    doubles(out, pieces.iter().flat_map(|piece| in_order(piece).map(|k| piece.values[k])))?;
    let errors: Option<Vec<_>> =
        pieces.iter().map(|piece| Some((piece, piece.errors.as_ref()?))).collect();
    if let Some(errors) = errors {
        writeln!(out, "FIELD more 1\nerror 1 {points} double")?;
        doubles(
            out,
            errors.into_iter().flat_map(|(piece, errors)| in_order(piece).map(|k| errors[k])),
        )?;
    }
    Ok(())
}

/// The index in `piece.values` of each node, in VTK's order.
fn in_order(piece: &Piece) -> impl Iterator<Item = usize> + use<> {
    let [nx, ny, nz] = piece.shape();
    (0..nx * ny * nz).map(move |k| (k % nx * ny + k / nx % ny) * nz + k / nx / ny)
}

fn doubles(out: &mut dyn Write, values: impl IntoIterator<Item = f64>) -> io::Result<()> {
    values.into_iter().try_for_each(|value| out.write_all(&value.to_be_bytes()))?;
    writeln!(out)
}

fn integers(out: &mut dyn Write, values: impl IntoIterator<Item = usize>) -> io::Result<()> {
    for value in values {
        let value =
            i32::try_from(value).map_err(|_| io::Error::other("VTK holds at most 2^31 nodes"))?;
        out.write_all(&value.to_be_bytes())?;
    }
    writeln!(out)
}

fn rectilinear(out: &mut dyn Write, piece: &Piece) -> io::Result<()> {
    let shape @ [nx, ny, nz] = piece.shape();
    writeln!(out, "DATASET RECTILINEAR_GRID\nDIMENSIONS {nx} {ny} {nz}")?;
    for (axis, name) in ["X", "Y", "Z"].into_iter().enumerate() {
        writeln!(out, "{name}_COORDINATES {} double", shape[axis])?;
        doubles(
            out,
            (0..shape[axis]).map(|k| piece.mesh.nodes(axis).get(k).copied().unwrap_or(0.0)),
        )?;
    }
    Ok(())
}

fn unstructured(out: &mut dyn Write, pieces: &[Piece], points: usize) -> io::Result<()> {
    // Each cell is a VTK line, quadrilateral or hexahedron. Its corners go round the lower face and
    // then round the upper, and are written here in binary with x as the lowest bit.
    const CORNERS: [usize; 8] = [0, 1, 3, 2, 4, 5, 7, 6];
    let axes = pieces[0].mesh.dimension();
    let (kind, corners) = ([3, 9, 12][axes - 1], 1 << axes);
    writeln!(out, "DATASET UNSTRUCTURED_GRID\nPOINTS {points} double")?;
    doubles(out, pieces.iter().flat_map(|piece| in_order(piece).flat_map(|k| piece.node(k))))?;

    let (mut cells, mut first) = (Vec::new(), 0);
    for piece in pieces {
        let [nx, ny, nz] = piece.shape();
        let is_lowest_corner = |k: &usize| {
            (0..axes).all(|axis| [k % nx, k / nx % ny, k / nx / ny][axis] + 1 < [nx, ny, nz][axis])
        };
        for k in (0..nx * ny * nz).filter(is_lowest_corner) {
            cells.push(corners);
            cells.extend(
                CORNERS[..corners]
                    .iter()
                    .map(|c| first + k + (c & 1) + (c >> 1 & 1) * nx + (c >> 2) * nx * ny),
            );
        }
        first += nx * ny * nz;
    }
    let count = cells.len() / (corners + 1);
    writeln!(out, "CELLS {count} {}", cells.len())?;
    integers(out, cells)?;
    writeln!(out, "CELL_TYPES {count}")?;
    integers(out, std::iter::repeat_n(kind, count))
}
