//! Opens an input file, and tells the user what was assumed of it.

use std::path::Path;

use zakros::formats::{Reader, Wanted};

use crate::arguments::Reading;
use crate::failure::BadInput;
use crate::output::{is_stream, note};

pub(crate) fn name_of(path: &Path) -> String {
    if is_stream(path) { "standard input".into() } else { path.display().to_string() }
}

/// Opens a file or `-`, and says what was assumed in reading it.
pub(crate) fn open(
    path: &Path,
    wanted: Wanted,
    reading: &Reading,
) -> Result<Reader<'static>, BadInput> {
    open_quietly(path, wanted, reading).inspect(note_assumptions)
}

pub(super) fn open_quietly(
    path: &Path,
    wanted: Wanted,
    reading: &Reading,
) -> Result<Reader<'static>, BadInput> {
    let options = reading.options(wanted);
    Ok(match is_stream(path) {
        true => Reader::new(std::io::stdin(), name_of(path), wanted, &options),
        false => Reader::open(path, wanted, &options),
    }?)
}

/// Says on standard error what was assumed in opening a file.
pub fn note_assumptions(reader: &Reader<'_>) {
    reader.notes().iter().for_each(|text| note(format_args!("note: {}: {text}", reader.name())));
}

/// Says on standard error if the file has no values.
pub(crate) fn note_pattern(reader: &Reader<'_>) {
    if reader.is_pattern() {
        note_ones(reader.name());
    }
}

pub(super) fn note_ones(name: &str) {
    note(format_args!("note: {name} holds a pattern with no values; each entry is taken as 1"));
}

/// Says on standard error that the right side is the one of this name, stored with the matrix.
pub fn note_stored(name: &str) {
    note(format_args!(
        "note: the right side is the one stored in the file, {name}; --rhs overrides it"
    ));
}

/// The fault of a stored right side, with how to do without it.
pub(super) fn with_way_round(BadInput(message): BadInput) -> BadInput {
    BadInput(format!("{message}; give --rhs to do without this right side"))
}
