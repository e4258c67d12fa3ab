//! A solution's nodal values, in the format that a file's extension asks for.

mod csv;
mod npy;
mod vtk;

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use crate::failure::BadInput;
use crate::output::write_file;
use crate::piece::Piece;

type Writer = fn(&mut dyn Write, &[Piece]) -> io::Result<()>;

/// The argument of `zakros pde --out`.
#[derive(Clone, Debug)]
pub struct SolutionFile {
    path: PathBuf,
    writer: Writer,
}

impl SolutionFile {
    pub fn new(path: PathBuf) -> Result<Self, String> {
        let extension = path.extension().map(|text| text.to_string_lossy().to_lowercase());
        let writer: Writer = match extension.as_deref() {
            Some("vtk") => vtk::write,
            Some("npy") => npy::write,
            Some("csv") => csv::write,
            _ => return Err("the name must end in .vtk, .npy or .csv".into()),
        };
        Ok(Self { path, writer })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn save(&self, pieces: &[Piece]) -> Result<(), BadInput> {
        write_file(&self.path, |file| {
            let mut out = BufWriter::with_capacity(1 << 20, file);
            (self.writer)(&mut out, pieces).and_then(|()| out.flush())
        })
    }
}
