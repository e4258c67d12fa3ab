//! Standard output, standard error and output files.

use std::fmt::Display;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf, is_separator};
use std::time::Duration;

use zakros::files::write_whole;
use zakros::formats::{self, Format, split_variable};
use zakros::matrix_market::{self, Cause};
use zakros::{Csr, Scalar};

use crate::failure::BadInput;

/// Prints a line on standard output. A reader that has gone, as `head` does, is no error.
pub fn print(text: impl Display) -> Result<(), BadInput> {
    to_stdout(|out| writeln!(out, "{text}"))
}

/// Prints one JSON object on a line of standard output.
pub fn print_json(object: &impl serde::Serialize) -> Result<(), BadInput> {
    print(serde_json::to_string(object)?)
}

fn to_stdout(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), BadInput> {
    let mut out = io::stdout().lock();
    match write(&mut out).and_then(|()| out.flush()) {
        Err(cause) if cause.kind() != ErrorKind::BrokenPipe => {
            Err(BadInput(format!("cannot write to standard output: {cause}")))
        }
        _ => Ok(()),
    }
}

/// The stream's own error, if the fault is the stream's.
fn as_io(error: matrix_market::Error) -> io::Error {
    match error.cause {
        Cause::Io(cause) => cause,
        cause => io::Error::other(cause),
    }
}

/// Prints a line on standard error. If that fails, there is nowhere left to say so.
pub fn note(text: impl Display) {
    let _ = writeln!(io::stderr(), "{text}");
}

/// Whether the path is `-`, which stands for standard input or output.
pub fn is_stream(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// Writes a file whole, or leaves what was there.
pub(crate) fn write_file(
    path: &Path,
    fill: impl FnOnce(&mut File) -> io::Result<()>,
) -> Result<(), BadInput> {
    write_whole(path, fill).map_err(|cause| cannot_write(path, cause))
}

/// The format that a matrix or vectors take in a file of this name. Fails if it is only read.
pub fn format_of(path: &Path) -> Result<Format, BadInput> {
    formats::check_name(path).map_err(|error| cannot_write(path, error.cause))
}

/// Writes vectors in the format of the name, or as Matrix Market to standard output.
pub fn write_columns<T: Scalar>(path: &Path, columns: &[&[T]]) -> Result<(), BadInput> {
    match is_stream(path) {
        true => to_stdout(|out| matrix_market::write_columns_to(out, columns).map_err(as_io)),
        false => Ok(formats::write_columns(path, columns)?),
    }
}

/// The same for a matrix, with its right sides if [the format](format_of) holds them.
pub(crate) fn write_matrix<T: Scalar>(
    path: &Path,
    a: &Csr<T>,
    right_sides: &[&[T]],
) -> Result<(), BadInput> {
    match is_stream(path) {
        true => to_stdout(|out| matrix_market::write_to(out, a).map_err(as_io)),
        false => Ok(formats::write_system(path, a, right_sides)?),
    }
}

/// Fails, before any work is done, if an output cannot be written or would replace another file
/// of the same command.
pub fn check_outputs(outputs: &[Option<&Path>], inputs: &[&Path]) -> Result<(), BadInput> {
    let inputs: Vec<&Path> = inputs.iter().map(|path| split_variable(path).0).collect();
    let mut taken: Vec<PathBuf> = inputs.iter().map(|path| resolved(path)).collect();
    for &path in outputs.iter().flatten().filter(|path| !is_stream(path)) {
        // Opening a pipe or a device to try it would be seen at its other end.
        if fs::metadata(path).is_ok_and(|found| !found.is_file() && !found.is_dir()) {
            continue;
        }
        if path.file_name().is_none() || path.to_string_lossy().ends_with(is_separator) {
            return Err(cannot_write(path, "it names a folder, not a file"));
        }
        if taken.contains(&resolved(path)) || inputs.iter().any(|input| is_same_file(input, path)) {
            return Err(cannot_write(path, "this command already reads or writes that file"));
        }
        taken.push(resolved(path));
        let mut opened = false;
        let rehearsal = write_file(path, |_| {
            opened = true;
            Err(ErrorKind::Interrupted.into())
        });
        if !opened {
            return rehearsal;
        }
    }
    Ok(())
}

/// Whether an input, which may be standard input, is the output under another name.
#[cfg(unix)]
fn is_same_file(input: &Path, output: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    let identity = |path: &Path| fs::metadata(path).ok().map(|file| (file.dev(), file.ino()));
    let input = if is_stream(input) { Path::new("/dev/stdin") } else { input };
    identity(input).is_some_and(|input| identity(output) == Some(input))
}

#[cfg(not(unix))]
fn is_same_file(_: &Path, _: &Path) -> bool {
    false
}

/// The path without links or dots, whether or not its last part exists.
fn resolved(path: &Path) -> PathBuf {
    let beside = || {
        let whole = std::path::absolute(path).ok()?;
        Some(whole.parent()?.canonicalize().ok()?.join(whole.file_name()?))
    };
    path.canonicalize().ok().or_else(beside).unwrap_or_else(|| path.into())
}

fn cannot_write(path: &Path, cause: impl Display) -> BadInput {
    BadInput(format!("cannot write {}: {cause}", path.display()))
}

/// `1234567` as `1,234,567`.
pub fn grouped(count: usize) -> String {
    match count {
        0..1000 => count.to_string(),
        _ => format!("{},{:03}", grouped(count / 1000), count % 1000),
    }
}

/// A number to at most this many significant digits, with an exponent only if it is far from 1.
pub(crate) fn decimal(value: f64, digits: usize) -> String {
    let rounded: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    match rounded.abs() {
        0.0 => "0".into(),
        1e-4..1e9 => rounded.to_string(),
        _ => format!("{rounded:e}"),
    }
}

pub(crate) fn seconds(time: Duration) -> String {
    match time.as_secs_f64() {
        time if time < 1.0 => format!("{:.1} ms", time * 1e3),
        time => format!("{time:.2} s"),
    }
}

/// Rows as aligned columns, with those in `numeric` flush right.
pub fn table(rows: &[Vec<String>], numeric: std::ops::Range<usize>) -> String {
    let width = |k: usize| rows.iter().filter_map(|row| Some(row.get(k)?.chars().count())).max();
    let line = |row: &Vec<String>| {
        let cell = |(k, cell): (usize, &String)| match (width(k).unwrap_or(0), numeric.contains(&k))
        {
            (width, true) => format!("{cell:>width$}"),
            (width, false) => format!("{cell:width$}"),
        };
        row.iter().enumerate().map(cell).collect::<Vec<_>>().join("  ").trim_end().to_owned()
    };
    rows.iter().map(line).collect::<Vec<_>>().join("\n")
}
