//! Tells the format of a file from its first bytes.

use zakros_linalg_core::matrix_market::parse_real;

use crate::fault::{Fault, refuse};
use crate::input::text_of;
use crate::matlab::{v4, v5};
use crate::options::Wanted;
use crate::{boeing, npy, petsc, tar, zip};

/// The bytes that are looked at.
pub const START: usize = 1 << 16;

const RESAVE: &str =
    "which is not read; in MATLAB or Octave, save it again with save('a.mat', 'A', '-v7')";

pub enum Found {
    MatrixMarket,
    Npy,
    Zip,
    Tar,
    Matlab4,
    Matlab5,
    Petsc,
    Boeing,
    Table,
}

pub fn detect(start: Vec<u8>, wanted: Wanted) -> Result<Found, Fault> {
    let unpack_first = |kind: &str| refuse!(at 1, Header, "this is a {kind} file; unpack it first");
    match start[..] {
        _ if tar::is_tar(&start) => Ok(Found::Tar),
        _ if start.starts_with(npy::MAGIC) => Ok(Found::Npy),
        _ if start.starts_with(zip::LOCAL) || start.starts_with(zip::END) => Ok(Found::Zip),
        _ if petsc::index_size(&start).is_some() => Ok(Found::Petsc),
        _ if v4::is_v4(&start) => Ok(Found::Matlab4),
        _ if let Some((version, _)) = v5::version(&start) => match version {
            1 => Ok(Found::Matlab5),
            _ => refuse!(Mismatch, "this is a MATLAB v7.3 file, {RESAVE}"),
        },
        [0x89, b'H', b'D', b'F', ..] => refuse!(Mismatch, "this is an HDF5 file, {RESAVE}"),
        [0x80, 2..=5, ..] => refuse!(
            Mismatch,
            "this is a Python pickle, which is never loaded; save a sparse matrix with \
             scipy.sparse.save_npz"
        ),
        [0x1f, 0x8b, ..] => unpack_first("twice gzipped"),
        [b'B', b'Z', b'h', b'1'..=b'9', ..] => unpack_first("bzip2"),
        [0xfd, b'7', b'z', b'X', b'Z', ..] => unpack_first("xz"),
        [0x28, 0xb5, 0x2f, 0xfd, ..] => unpack_first("zstd"),
        _ => of_text(start, wanted),
    }
}

fn of_text(start: Vec<u8>, wanted: Wanted) -> Result<Found, Fault> {
    let (is_all, text) = (start.len() < START, text_of(start));
    let whole_lines = text.rsplit_once('\n').filter(|_| !is_all).map_or(&*text, |split| split.0);
    let is_remark = |line: &&str| line.is_empty() || line.starts_with(['%', '#']);
    let lines = whole_lines.lines().map(str::trim);
    let (mut opening, mut data) =
        (lines.clone().take_while(is_remark), lines.filter(|line| !is_remark(line)));
    if boeing::is_boeing(&text) {
        return Ok(Found::Boeing);
    } else if opening.clone().any(is_banner) || data.clone().next().is_none_or(is_banner) {
        return Ok(Found::MatrixMarket);
    }
    // That reader also takes a plain column of numbers, and does so on all threads.
    let is_column = !opening.any(|line| line.starts_with('%')) && data.all(is_number);
    match wanted {
        Wanted::RightSide | Wanted::Vectors if is_column => Ok(Found::MatrixMarket),
        _ if text.starts_with("# Created by Octave") || text.starts_with("Octave-1-") => {
            refuse!(Mismatch, "this is Octave's own format, {RESAVE}")
        }
        _ if text.trim_start_matches('%').starts_with("Mat Object:") => refuse!(
            Mismatch,
            "this is PETSc's text view of a matrix, which is not read; save it with a binary \
             viewer, as in -mat_view binary"
        ),
        _ if text.contains('\0') => refuse!(
            Header,
            "the file is binary, but is not .npy, .npz, .mat, PETSc's format or an archive"
        ),
        _ => Ok(Found::Table),
    }
}

/// A misspelt or hidden banner counts too. Taken as a comment, it would lose its symmetry.
fn is_banner(line: &str) -> bool {
    let line = line.to_ascii_lowercase();
    line.starts_with("%%") || line.contains("matrixmarket") || line.contains("matrix coordinate")
}

fn is_number(line: &str) -> bool {
    parse_real::<f64>(line.split('%').next().unwrap_or_default().trim().as_bytes()).is_ok()
}
