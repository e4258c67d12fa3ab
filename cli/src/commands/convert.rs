//! `zakros convert`.

use std::path::{Path, PathBuf};

use zakros::formats::{Reader, Wanted};
use zakros::{Complex, Csr, Scalar};

use crate::arguments::{Reading, WRITTEN_HELP};
use crate::failure::{BadInput, Status};
use crate::input::{note_pattern, open};
use crate::output::{
    check_outputs, format_of, grouped, is_stream, note, print, write_columns, write_matrix,
};

#[derive(clap::Args)]
pub struct Arguments {
    /// A matrix or vectors in any format that is read, or - for standard input
    #[arg(value_name = "IN")]
    input: PathBuf,
    #[arg(value_name = "OUT", help = format!("The file to write. {WRITTEN_HELP}"))]
    out: PathBuf,
    #[command(flatten)]
    reading: Reading,
}

pub fn run(Arguments { input, out, reading }: &Arguments) -> Result<Status, BadInput> {
    check_outputs(&[Some(out)], &[input])?;
    let has_room = format_of(out)?.holds_right_side();
    let mut reader = open(input, Wanted::Either, reading)?;
    let right_side = match reader.take_right_side() {
        Ok(Some(b)) if !has_room => {
            let name = b.name();
            note(format_args!(
                "note: {} has no room for the right side; convert {name} by itself",
                out.display()
            ));
            None
        }
        Ok(b) => b,
        Err(error) => {
            note(format_args!("note: the right side is left out: {error}"));
            None
        }
    };
    let format = reader.format();
    let contents = match reader.is_complex() || right_side.as_ref().is_some_and(Reader::is_complex)
    {
        true => convert::<Complex<f64>>(reader, right_side, out)? + ", complex",
        false => convert::<f64>(reader, right_side, out)? + ", real",
    };
    if !is_stream(out) {
        print(format_args!("wrote {} from {format}: {contents}", out.display()))?;
    }
    Ok(Status::Success)
}

/// Returns what was written, in words.
fn convert<T: Scalar>(
    reader: Reader<'_>,
    right_side: Option<Reader<'_>>,
    out: &Path,
) -> Result<String, BadInput> {
    let is_square = matches!(reader.shape(), Some((rows @ 2.., cols)) if rows == cols);
    if reader.is_dense() && !is_square && right_side.is_none() {
        let columns = vectors::<T>(reader, 0)?;
        write_columns(out, &slices(&columns))?;
        let rows = columns.first().map_or(0, Vec::len);
        return Ok(format!("{} x {}, dense", grouped(rows), grouped(columns.len())));
    }
    note_pattern(&reader);
    let a: Csr<T> = reader.matrix()?;
    let sides = right_side.map(|b| vectors(b, a.nrows())).transpose()?.unwrap_or_default();
    write_matrix(out, &a, &slices(&sides))?;
    let [rows, cols, entries] = [a.nrows(), a.ncols(), a.nnz()].map(grouped);
    let with = if sides.is_empty() { "" } else { " and a right side" };
    Ok(format!("{rows} x {cols}, {entries} entries{with}"))
}

/// The columns of a file, where a single row counts as a column.
fn vectors<T: Scalar>(reader: Reader<'_>, len: usize) -> Result<Vec<Vec<T>>, BadInput> {
    let reader = reader.allow_size(len);
    Ok(match reader.shape() {
        Some((1, _)) if len != 1 => vec![reader.vector()?],
        _ => reader.columns()?,
    })
}

fn slices<T>(columns: &[Vec<T>]) -> Vec<&[T]> {
    columns.iter().map(Vec::as_slice).collect()
}
