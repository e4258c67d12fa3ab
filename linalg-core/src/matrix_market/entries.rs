//! Parses one block of lines, knowing nothing of the blocks before it.

use num_traits::{Float, One, Zero};

use super::error::Cause;
use super::fields::{self, words};
use super::header::Header;
use super::kinds::{Field, Layout};
use super::source;
use crate::Scalar;
use crate::text::{plain, quoted};

/// Where an entry belongs, counting from 0, and its line within its block, counting from 1.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub row: u32,
    pub col: u32,
    pub line: u32,
}

/// The entries of a block, up to its first fault.
pub(super) struct Block<T> {
    pub places: Vec<Place>,
    pub values: Vec<T>,
    /// The lines read. The last is the one at fault, if one is.
    pub lines: u32,
    pub fault: Option<Cause>,
    /// The lines of the file before this block, once they are known.
    pub lines_before: u64,
}

impl<T: Scalar> Block<T> {
    pub fn parse(mut text: &[u8], header: &Header) -> Self {
        // Counting first costs less than growing twice, or than keeping spare room in every block.
        let count = |part: &[u8]| part.iter().fold(0u8, |sum, &byte| sum + u8::from(byte == b'\n'));
        let room = 1 + text.chunks(128).map(|part| usize::from(count(part))).sum::<usize>();
        let (mut places, mut values) = (Vec::with_capacity(room), Vec::with_capacity(room));
        let (mut lines, mut fault) = (0, None);
        while !text.is_empty() {
            lines += 1;
            let entry;
            (entry, text) = match ordinary_line(text, header) {
                Some((entry, rest)) => (entry, rest),
                None => {
                    let (line, rest) = source::split_line(text);
                    match any_line(line, header) {
                        Ok(Some(entry)) => (entry, rest),
                        Ok(None) => {
                            text = rest;
                            continue;
                        }
                        Err(cause) => {
                            fault = Some(cause);
                            break;
                        }
                    }
                }
            };
            places.push(Place { row: entry.0[0], col: entry.0[1], line: lines });
            values.push(entry.1);
        }
        if places.len() < room / 2 {
            places.shrink_to_fit();
            values.shrink_to_fit();
        }
        Self { places, values, lines, fault, lines_before: 0 }
    }

    /// The line of the file that holds the entry at `place`.
    pub fn line_of(&self, place: Place) -> u64 {
        self.lines_before + u64::from(place.line)
    }

    pub fn entries(&self) -> impl Iterator<Item = (Place, T)> {
        self.places.iter().copied().zip(self.values.iter().copied())
    }

    pub fn retain(&mut self, wanted: impl Fn(Place, T) -> bool) {
        if self.entries().any(|(place, value)| !wanted(place, value)) {
            let kept = self.entries().filter(|&(place, value)| wanted(place, value));
            (self.places, self.values) = kept.unzip();
        }
    }
}

type Entry<T> = ([u32; 2], T);

/// The fast path: one pass over a sound entry in C's spelling. All else is left to [`any_line`].
#[inline(always)]
fn ordinary_line<'a, T: Scalar>(line: &'a [u8], header: &Header) -> Option<(Entry<T>, &'a [u8])> {
    let (indices, values) = header.fields();
    let (mut place, mut parts) = ([0; 2], [T::Real::one(), T::Real::zero()]);
    let mut text = skip_blanks(line);
    for (index, size) in place.iter_mut().zip([header.rows, header.cols]).take(indices) {
        let (mut number, mut length) = (0u64, 0);
        while let Some(digit @ 0..10) = text.get(length).map(|byte| byte.wrapping_sub(b'0')) {
            number = number.wrapping_mul(10).wrapping_add(digit.into());
            length += 1;
        }
        if length > 10 || number.wrapping_sub(1) >= size as u64 {
            return None;
        }
        *index = (number - 1) as u32;
        text = after_word(text, length)?;
    }
    for part in &mut parts[..values] {
        let (value, length) = fields::leading_real::<T::Real>(text)?;
        if !value.is_finite() || header.field == Field::Integer && !value.fract().is_zero() {
            return None;
        }
        *part = value;
        text = after_word(text, length)?;
    }
    let rest = text.strip_prefix(b"\n").or_else(|| text.strip_prefix(b"\r\n"))?;
    (line.len() - text.len() <= source::MAX_LINE)
        .then_some(((place, T::from_parts(parts[0], parts[1])), rest))
}

#[inline(always)]
fn skip_blanks(mut text: &[u8]) -> &[u8] {
    while let [b' ' | b'\t', rest @ ..] = text {
        text = rest;
    }
    text
}

/// What follows the first `length` bytes and their blanks, if a word ends there.
#[inline(always)]
fn after_word(text: &[u8], length: usize) -> Option<&[u8]> {
    match text.get(length..)? {
        [b' ' | b'\t', rest @ ..] => Some(skip_blanks(rest)),
        rest @ [b'\n' | b'\r', ..] => Some(rest),
        _ => None,
    }
}

/// The entry on `line`, or `None` for a blank or a comment.
#[inline(never)]
fn any_line<T: Scalar>(line: &[u8], header: &Header) -> Result<Option<Entry<T>>, Cause> {
    if line.len() > source::MAX_LINE {
        return Err(source::line_too_long());
    }
    let line = &*plain(line);
    let mut words = words(line);
    match words.clone().next() {
        None => return Ok(None),
        Some([b'#', ..]) if header.layout == Layout::Column => return Ok(None),
        Some(_) => fields::check_separators(words.clone())?,
    }
    let (indices, values) = header.fields();
    if words.clone().count() != indices + values {
        return Err(wrong_fields(line, header));
    }
    let (mut place, mut parts) = ([0; 2], [T::Real::one(), T::Real::zero()]);
    let axes = [("row", header.rows), ("column", header.cols)];
    for ((place, (axis, size)), word) in place.iter_mut().zip(axes).take(indices).zip(&mut words) {
        *place = index(word, axis, size)?;
    }
    for (part, word) in parts.iter_mut().zip(words) {
        *part = fields::parse_real(word)?;
        if header.field == Field::Integer && !part.fract().is_zero() {
            let value = quoted(word);
            return Err(Cause::Entry(format!("the banner says `integer`, but {value} is not one")));
        }
    }
    Ok(Some((place, T::from_parts(parts[0], parts[1]))))
}

fn index(word: &[u8], axis: &str, size: usize) -> Result<u32, Cause> {
    let complaint = match fields::whole_number(word) {
        Some(0) => "is out of range: indices count from 1, and this file may count from 0".into(),
        Some(index) if index <= size as u64 => return Ok((index - 1) as u32),
        Some(_) => format!("is past the {size} {axis}s of the size line"),
        None => "is not a whole number from 1 up".into(),
    };
    Err(Cause::Entry(format!("the {axis} index {} {complaint}", quoted(word))))
}

fn wrong_fields(line: &[u8], header: &Header) -> Cause {
    let found = quoted(line.trim_ascii());
    if header.layout == Layout::Column {
        let rule = "with no `%%MatrixMarket` banner, each line must hold one number";
        return Cause::Entry(format!("{rule}, but this one is {found}"));
    }
    let (indices, values) = header.fields();
    let indices = ["", "INDEX", "ROW COLUMN"][indices];
    let needed = format!("{indices} {}", ["", "VALUE", "REAL IMAGINARY"][values]);
    Cause::Entry(format!("an entry must be `{}`, but this one is {found}", needed.trim()))
}
