//! Writes a file in the format that its name asks for.

use std::io::{BufWriter, Write};
use std::path::Path;

use zakros_linalg_core::files::write_packed;
use zakros_linalg_core::matrix_market::{self, Error};
use zakros_linalg_core::operator::ScalarOf;
use zakros_linalg_core::{Scalar, ToCsr};

use crate::fault::{Fault, refuse};
use crate::format::Format;
use crate::item::Item;
use crate::{boeing, matlab, npy, npz, petsc, table};

/// The most entries, zeros included, that a sparse matrix is filled out to.
const MOST_DENSE: usize = 1 << 27;

/// The format in which a file of this name is written.
///
/// | extension, before any `.gz` | format |
/// |---|---|
/// | `.npy`, `.npz`, `.mat`, `.petsc` | NumPy, SciPy, MATLAB, PETSc |
/// | `.rb`; `.hb`, `.rua`, `.rra`, `.cua`, `.cra` | Rutherford-Boeing; Harwell-Boeing |
/// | `.csv`, `.tsv`, `.triplets` | A table with commas, tabs or spaces |
/// | `.tar`, `.tgz`, `.zip`, and Harwell-Boeing's other types, such as `.rsa` | An error, as these are only read |
/// | Any other | Matrix Market |
pub fn check_name(path: impl AsRef<Path>) -> Result<Format, Error> {
    let path = path.as_ref();
    format_of(&extension(path)).map_err(|fault| fault.in_file(path.display()))
}

fn extension(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    let name = name.strip_suffix(".gz").unwrap_or(&name);
    name.rsplit_once('.').unwrap_or_default().1.into()
}

fn format_of(extension: &str) -> Result<Format, Fault> {
    Ok(match extension.as_bytes() {
        b"npy" => Format::Npy,
        b"npz" => Format::Npz,
        b"mat" => Format::Matlab,
        b"petsc" => Format::Petsc,
        b"csv" | b"tsv" | b"triplets" => Format::Table,
        b"rb" | b"hb" | [b'r' | b'c', b'u' | b'r', b'a'] => Format::HarwellBoeing,
        b"tar"
        | b"tgz"
        | b"zip"
        | [b'r' | b'c' | b'p' | b'i', b'u' | b'r' | b's' | b'z' | b'h', b'a']
        | [b'r' | b'c' | b'p', b'u' | b's', b'e'] => refuse!(
            Mismatch,
            ".{extension} files are not written; end the name in .mtx, .npz, .npy, .mat, .petsc, \
             .rb, .hb or .csv"
        ),
        _ => Format::MatrixMarket,
    })
}

/// Writes every stored entry of `a`, in the format that [`check_name`] gives.
///
/// The file is written whole or not at all, and is gzipped if its name ends in `.gz`. Values read
/// back exactly, and NaN and infinities are refused. An `.npy` file is dense, and takes up to 2^27
/// entries with their zeros.
pub fn write(path: impl AsRef<Path>, a: &impl ToCsr) -> Result<(), Error> {
    write_system(path, a, &[])
}

/// As [`write()`], with right sides. If there are any, the format must
/// [hold them](Format::holds_right_side). PETSc's holds only one.
pub fn write_system<A: ToCsr>(
    path: impl AsRef<Path>,
    a: &A,
    right_sides: &[&[ScalarOf<A>]],
) -> Result<(), Error> {
    let path = path.as_ref();
    if check_name(path)? == Format::MatrixMarket && right_sides.is_empty() {
        return matrix_market::write(path, a);
    }
    let written = || {
        let b = (!right_sides.is_empty()).then(|| Item::dense(right_sides)).transpose()?;
        save(path, &Item::sparse(&a.to_csr()?)?, b.as_ref())
    };
    written().map_err(|fault| fault.in_file(path.display()))
}

/// Writes `x` as one column, under the same rules as [`write()`].
pub fn write_vector<T: Scalar>(path: impl AsRef<Path>, x: &[T]) -> Result<(), Error> {
    write_columns(path, &[x])
}

/// Writes vectors of one length as the columns of an array, under the same rules as [`write()`].
pub fn write_columns<T: Scalar>(path: impl AsRef<Path>, columns: &[&[T]]) -> Result<(), Error> {
    let path = path.as_ref();
    if check_name(path)? == Format::MatrixMarket {
        return matrix_market::write_columns(path, columns);
    }
    let written = || save(path, &Item::dense(columns)?, None);
    written().map_err(|fault| fault.in_file(path.display()))
}

fn save(path: &Path, item: &Item, b: Option<&Item>) -> Result<(), Fault> {
    let (extension, rows, cols) = (extension(path), item.entries.nrows(), item.entries.ncols());
    let format = format_of(&extension)?;
    if let Some(b) = b {
        zakros_linalg_core::Error::check_size("a right side", rows, b.entries.nrows())?;
        if !format.holds_right_side() {
            refuse!(
                Mismatch,
                "{format} has no room for a right side; end the name in .npz, .mat, .petsc or .hb"
            );
        }
    }
    if format == Format::Npy && !item.is_dense && rows.saturating_mul(cols) > MOST_DENSE {
        refuse!(
            Limit,
            "an .npy file is dense, and {rows} x {cols} is past the limit of {MOST_DENSE} \
             entries; end the name in .npz"
        );
    }
    Ok(write_packed(path, |file| {
        let out = &mut BufWriter::with_capacity(1 << 20, file);
        match (format, &*extension) {
            (Format::Npy, _) => npy::write(out, item),
            (Format::Npz, _) => npz::write(out, item, b),
            (Format::Matlab, _) => matlab::write(out, item, b),
            (Format::Petsc, _) => petsc::write(out, item, b),
            (Format::HarwellBoeing, _) => boeing::write(out, item, b, extension == "rb"),
            (_, "csv") => table::write(out, item, ","),
            (_, "tsv") => table::write(out, item, "\t"),
            _ => table::write(out, item, " "),
        }?;
        out.flush()
    })?)
}
