//! Reads lists of numbers from lines of fixed-width fields, as Fortran does.

use std::fmt::Write;

use zakros_linalg_core::matrix_market::{Cause, parse_real};
use zakros_linalg_core::text::quoted;

use super::descriptor::Field;
use crate::fault::{Fault, refuse};
use crate::lines::{Line, Lines};
use crate::numbers::Numbers;

/// The columns of a punched card that hold data. Those after may hold its serial number.
const DATA_COLUMNS: usize = 72;

/// The lines of a file that are yet to be read.
#[derive(Clone)]
pub struct Cards {
    lines: Lines,
    /// The number of the last line that was read.
    pub line: usize,
    /// The first line on which a format changed the plain meaning of a number.
    pub first_scaled: Option<usize>,
    spelling: String,
}

/// A list of numbers, and how far it has been read.
#[derive(Clone)]
struct List {
    count: usize,
    fields: Vec<Field>,
    what: &'static str,
    read: usize,
    /// Whether the last line filled its fields.
    is_aligned: bool,
    lengths: Lengths,
}

type Check<'c> = &'c dyn Fn(f64) -> Result<(), Cause>;

impl Cards {
    pub fn new(lines: Lines) -> Self {
        Self { lines, line: 0, first_scaled: None, spelling: String::new() }
    }

    /// The next line, with its newline if it has one.
    pub fn next(&mut self) -> Option<Line> {
        self.line += 1;
        self.lines.next()
    }

    /// The first line that is not blank, if any is left.
    pub fn next_filled(&mut self) -> Option<Line> {
        std::iter::from_fn(|| self.next()).find(|line| !line.trim_ascii().is_empty())
    }

    /// The next `count` numbers, from a new line on. Each must pass `check`.
    pub fn list(
        &mut self,
        count: usize,
        fields: Vec<Field>,
        what: &'static str,
        check: Check<'_>,
    ) -> Result<Numbers, Fault> {
        let mut list =
            List { count, fields, what, read: 0, is_aligned: true, lengths: Lengths::default() };
        let (start, mut numbers, are_held) =
            ((self.clone(), list.clone()), Vec::new(), self.lines.are_held());
        while list.read < count {
            if !are_held {
                numbers.clear();
            }
            self.read_card(&mut list, check, &mut numbers)?;
        }
        if are_held {
            return Ok(numbers.into());
        }
        Ok(Numbers::new(count, move || {
            let (mut cards, mut list) = start.clone();
            Box::new(move |out| {
                let result = cards.read_card(&mut list, &|_| Ok(()), out);
                cards.lines.check(result)
            })
        }))
    }

    /// Appends the numbers of the list's next line.
    fn read_card(
        &mut self,
        list: &mut List,
        check: Check<'_>,
        out: &mut Vec<f64>,
    ) -> Result<(), Fault> {
        let List { count, what, read, .. } = *list;
        let fields = &list.fields[..list.fields.len().min(count - read)];
        let Some(end) = fields.last().map(|field| field.columns.end) else { return Ok(()) };
        // A last line with no newline may have lost digits, which only its width can show.
        let is_whole = |line: &Line| {
            line.ends_with('\n')
                || line.len() >= end
                || !list.is_aligned && !list.lengths.ends_short(line)
        };
        let Some(line) = self.next_filled().filter(is_whole) else {
            refuse!(at self.line, Count, "the file ends after {read} of the {count} {what}");
        };
        let (line, mut words) = (line.trim_ascii_end(), Vec::with_capacity(fields.len() + 1));
        (list.is_aligned, list.read) = (line.len() >= end, read + fields.len());
        if !split(line, fields, &mut words) {
            refuse!(
                at self.line,
                Entry,
                "{} {what} in fields {} wide are needed, but the line is {}",
                fields.len(),
                fields[0].columns.len(),
                quoted(line.as_bytes())
            );
        }
        for (word, field) in words.iter().zip(fields) {
            list.lengths.add(word);
            let number = self.number(word, field).and_then(|number| check(number).map(|()| number));
            out.push(number.map_err(|cause| Fault::at(self.line, cause))?);
        }
        Ok(())
    }

    fn number(&mut self, word: &str, field: &Field) -> Result<f64, Cause> {
        let is_mantissa = |&(k, byte): &(usize, u8)| {
            byte.is_ascii_digit() || byte == b'.' || k == 0 && b"+-".contains(&byte)
        };
        let (mantissa, rest) =
            word.split_at(word.bytes().enumerate().take_while(is_mantissa).count());
        // The letter may be left out before a sign, and old compilers wrote a blank for a plus.
        let exponent = match rest.strip_prefix(['E', 'e', 'D', 'd', 'Q', 'q']) {
            _ if word.is_empty() => return Ok(0.0),
            _ if rest.is_empty() => Some(-field.scale),
            Some(digits) => digits.replace("+ ", "+").replace("- ", "-").trim_start().parse().ok(),
            None => rest.parse().ok(),
        };
        let Some(exponent) =
            exponent.filter(|_| mantissa.bytes().any(|byte| byte.is_ascii_digit()))
        else {
            return parse_real(word.as_bytes());
        };
        let implied = if mantissa.contains('.') { 0 } else { field.decimals as i64 };
        self.spelling.clear();
        let _ = write!(self.spelling, "{mantissa}e{}", i64::from(exponent) - implied);
        let number = parse_real(self.spelling.as_bytes())?;
        if implied != 0 && number != 0.0 {
            self.first_scaled.get_or_insert(self.line);
        }
        Ok(number)
    }
}

/// How long the numbers of a list have been so far, without their signs.
#[derive(Clone, Default)]
struct Lengths {
    first: Option<usize>,
    /// Whether they differ, or some has no exponent. The next one may then have any length.
    are_free: bool,
}

impl Lengths {
    fn of(word: &str) -> usize {
        word.trim_start_matches(['+', '-']).len()
    }

    fn add(&mut self, word: &str) {
        let first = *self.first.get_or_insert(Self::of(word));
        self.are_free |= Self::of(word) != first || !word.contains(['E', 'e', 'D', 'd']);
    }

    /// Whether the last number of `line` is shorter than all before it have been.
    fn ends_short(&self, line: &str) -> bool {
        !self.are_free && line.split_ascii_whitespace().next_back().map(Self::of) < self.first
    }
}

/// Cuts `line` into a word for each field, and says whether that is all it holds.
///
/// Some writers, SciPy among them, do not keep to the widths that they state. So blanks decide where
/// they give the right number of words and each is a number that fits its field. Otherwise columns do.
fn split<'a>(line: &'a str, fields: &[Field], words: &mut Vec<&'a str>) -> bool {
    words.clear();
    words.extend(line.split_ascii_whitespace().take(fields.len() + 1));
    let fits = |(word, field): (&&str, &Field)| {
        word.len() <= field.columns.len()
            && word.bytes().all(|byte| byte.is_ascii_digit() || b"+-.EeDdQq".contains(&byte))
            && word.ends_with(|last: char| last.is_ascii_digit() || last == '.')
    };
    let end = fields[fields.len() - 1].columns.end;
    if words.len() == fields.len() && words.iter().zip(fields).all(fits) {
        return true;
    }
    words.clear();
    let cut = |field: &Field| line.get(field.columns.start..field.columns.end.min(line.len()));
    words.extend(fields.iter().map_while(cut).map(str::trim_ascii));
    let beyond =
        line.as_bytes().get(end..line.len().min(DATA_COLUMNS.max(end + 1))).unwrap_or_default();
    words.len() == fields.len()
        && words.last().is_some_and(|word| !word.is_empty())
        && (beyond.trim_ascii().is_empty() || end == DATA_COLUMNS)
}
