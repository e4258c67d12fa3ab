//! Tells the lines of numbers in a table from its comments, titles and header.

use crate::lines::{Line, Lines};

const MOST_HEADINGS: usize = 16;
/// An empty cell in a single column. Among the numbers it is a missing value, not a blank line.
const EMPTY: &str = "\"\"";
/// What programs write in place of a number. It must be refused, and never passed over as a header.
const STAND_INS: [&str; 7] = ["nan", "inf", "infinity", "na", "n/a", "null", "none"];
const SPREADSHEET_ERRORS: [&str; 6] = ["#N/A", "#DIV/0!", "#VALUE!", "#NUM!", "#REF!", "#NAME?"];

/// The lines that are not blank, without their comments.
pub fn filled(text: &Lines) -> impl Iterator<Item = Line> + Clone {
    text.clone().filter_map(|line| line.narrowed(content))
}

/// The titles and the header that a table starts with.
pub fn headings(text: &Lines) -> Vec<Line> {
    let start = filled(text).take(MOST_HEADINGS);
    let mut headings: Vec<_> =
        start.take_while(|line| is_heading(line) || **line == *EMPTY).collect();
    while headings.pop_if(|line| **line == *EMPTY).is_some() {}
    // Below a header, a line with a number in it is a faulty row.
    if let [.., _, last] = &headings[..]
        && !is_numbering(last)
        && words(last).any(is_numeric)
    {
        headings.pop();
    }
    headings
}

/// The words of each comment above line `number`, in lower case.
pub fn comments_above(text: &Lines, number: usize) -> impl Iterator<Item = Vec<String>> + use<> {
    text.clone().take(number - 1).filter_map(|line| {
        let comment = line.trim_ascii().strip_prefix(['#', '%'])?;
        Some(words(comment).map(str::to_lowercase).collect())
    })
}

/// The line without its comment, or nothing if it has only separators.
fn content(line: &str) -> &str {
    let bytes = line.as_bytes();
    let starts_comment = |&k: &usize| {
        matches!(bytes[k], b'#' | b'%')
            && (k == 0 || bytes[k - 1].is_ascii_whitespace())
            && !is_error(&line[k..])
    };
    let line = line[..(0..bytes.len()).find(starts_comment).unwrap_or(bytes.len())].trim_ascii();
    if line != EMPTY && words(line).next().is_none() { "" } else { line }
}

fn words(line: &str) -> impl Iterator<Item = &str> {
    line.split([',', ';', '|', '"', ' ', '\t']).filter(|word| !word.is_empty())
}

fn is_error(text: &str) -> bool {
    SPREADSHEET_ERRORS.iter().any(|error| text.starts_with(error))
}

/// Whether this is a number, or was meant for one.
pub fn is_numeric(word: &str) -> bool {
    let word = word.trim_start_matches(['+', '-', '.', '(', '[']);
    word.starts_with(char::is_numeric)
        || is_error(word)
        || STAND_INS.iter().any(|name| word.eq_ignore_ascii_case(name))
}

/// pandas numbers the columns that have no names, and leaves the corner empty.
fn is_numbering(line: &str) -> bool {
    line.starts_with([',', ';']) && (0..).zip(words(line)).all(|(k, word)| word.parse() == Ok(k))
}

/// Whether this is a title or a header. A row with one bad field must not pass for either.
fn is_heading(line: &str) -> bool {
    let opens_with_word = words(line).next().is_some_and(|word| !is_numeric(word));
    is_numbering(line)
        || opens_with_word
            && 2 * words(line).filter(|word| is_numeric(word)).count() <= words(line).count()
}
