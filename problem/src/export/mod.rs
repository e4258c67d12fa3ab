//! A solution's nodal values, in the format that a file's extension asks for.

mod csv;
mod npy;
mod vtk;

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use zakros::files::write_whole;

use crate::{Error, Piece};

type Writer = fn(&mut dyn Write, &[Piece]) -> io::Result<()>;

/// A file for the nodal values of a solution: VTK, NumPy or CSV, by its extension.
#[derive(Clone, Debug)]
pub struct SolutionFile {
    path: PathBuf,
    writer: Writer,
}

impl SolutionFile {
    /// Fails unless the name ends in `.vtk`, `.npy` or `.csv`. Nothing is written yet.
    pub fn new(path: impl Into<PathBuf>) -> Result<Self, Error> {
        let path = path.into();
        let extension = path.extension().map(|text| text.to_string_lossy().to_lowercase());
        let writer: Writer = match extension.as_deref() {
            Some("vtk") => vtk::write,
            Some("npy") => npy::write,
            Some("csv") => csv::write,
            _ => return Err(Error::Input("the name must end in .vtk, .npy or .csv".into())),
        };
        Ok(Self { path, writer })
    }

    /// Its path.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Writes the file. If that fails, any earlier file of that name is left as it was.
    pub fn save(&self, pieces: &[Piece]) -> Result<(), Error> {
        check(pieces)?;
        let written = write_whole(&self.path, |file| {
            let mut out = BufWriter::with_capacity(1 << 20, file);
            (self.writer)(&mut out, pieces).and_then(|()| out.flush())
        });
        written.map_err(|cause| {
            Error::Output(format!("cannot write {}: {cause}", self.path.display()))
        })
    }
}

fn check(pieces: &[Piece]) -> Result<(), Error> {
    let first =
        pieces.first().ok_or_else(|| Error::Input("there is no solution to save".into()))?;
    for Piece { mesh, values, errors, .. } in pieces {
        let nodes = mesh.grid().iter().map(|axis| axis.len()).product();
        zakros::Error::check_size(
            "a later box's list of axes",
            first.mesh.dimension(),
            mesh.dimension(),
        )?;
        zakros::Error::check_size("the list of nodal values", nodes, values.len())?;
        zakros::Error::check_size(
            "the list of errors",
            nodes,
            errors.as_ref().map_or(nodes, Vec::len),
        )?;
    }
    Ok(())
}
