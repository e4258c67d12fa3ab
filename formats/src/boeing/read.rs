//! The header, the matrix and the right sides of a file.

use zakros_linalg_core::text::quoted;

use super::cards::Cards;
use super::descriptor::{self, Field};
use crate::array::{self, Array, Entries, Order, Place};
use crate::fault::{Fault, refuse};
use crate::lines::Lines;
use crate::numbers::Values;
use crate::variables::Variables;

/// Whether the third line starts with a type, such as `RUA`, and the fourth with a format.
pub fn is_boeing(text: &str) -> bool {
    let mut lines = text.lines().skip(2).map(str::trim_start);
    lines.next().and_then(type_of).is_some()
        && lines.next().is_some_and(|line| line.starts_with('('))
}

/// The letters for the kind of value, the symmetry, and whether the matrix is assembled.
fn type_of(line: &str) -> Option<[u8; 3]> {
    let letters = line.as_bytes().first_chunk::<3>()?.map(|letter| letter.to_ascii_uppercase());
    let choices: [&[u8]; 3] = [b"RCIPQ", b"URSZH", b"AE"];
    choices.iter().zip(&letters).all(|(choice, letter)| choice.contains(letter)).then_some(letters)
}

struct Header {
    kind: u8,
    symmetry: u8,
    shape: (usize, usize),
    count: usize,
    /// The descriptors of the pointers, the indices, the values and the right sides.
    formats: Vec<String>,
    /// The line that describes the right sides, if there are any.
    right_sides: Option<String>,
}

impl Header {
    fn read(cards: &mut Cards) -> Result<Self, Fault> {
        let lines = [(); 4].map(|()| cards.next().unwrap_or_default());
        let [_title, lengths, sizes, formats] = lines.each_ref().map(|line| line.trim());
        let [kind, symmetry, assembly] = type_of(sizes).unwrap_or_default();
        if assembly == b'E' {
            refuse!(at 3, Mismatch, "the matrix is elemental, and only assembled ones are read");
        }
        let [rows, cols, count, ..] = counts(sizes.get(3..).unwrap_or_default())[..] else {
            refuse!(
                at 3,
                Header,
                "the type must be followed by the rows, columns and entries, but the line is {}",
                quoted(sizes.as_bytes())
            );
        };
        let shape = array::shape(rows as f64, cols as f64)?;
        if rows != cols && !b"UR".contains(&symmetry) {
            refuse!(
                at 3,
                Header,
                "a matrix with a symmetry must be square, but this one is {rows} x {cols}"
            );
        }
        let has_right_sides = match counts(lengths)[..] {
            [_, _, _, _, lines, ..] => lines > 0,
            [_, _, _, ..] => false,
            _ => {
                refuse!(
                    at 2,
                    Header,
                    "the numbers of lines are needed, but this is {}",
                    quoted(lengths.as_bytes())
                )
            }
        };
        let right_sides = has_right_sides.then(|| cards.next().unwrap_or_default().to_string());
        Ok(Self { kind, symmetry, shape, count, formats: bracketed(formats), right_sides })
    }

    fn fields(&self, k: usize) -> Result<Vec<Field>, Fault> {
        let what = ["pointers", "indices", "values", "right sides"][k];
        let Some(format) = self.formats.get(k) else {
            refuse!(at 4, Header, "the format of the {what} is missing");
        };
        match descriptor::parse(format) {
            Some(fields) => Ok(fields),
            None => {
                refuse!(
                    at 4,
                    Header,
                    "the format of the {what} is {}, but one such as `(16I5)` or `(1P,4E20.12)` \
                     is needed",
                    quoted(format.as_bytes())
                )
            }
        }
    }

    /// The places of `count` entries in compressed columns.
    fn places(
        &self,
        cards: &mut Cards,
        shape: (usize, usize),
        count: usize,
    ) -> Result<Entries, Fault> {
        let offsets = cards.list(shape.1 + 1, self.fields(0)?, "column pointers", &|_| Ok(()))?;
        let last = offsets.get(shape.1)?;
        if last != count as f64 + 1.0 {
            refuse!(
                at cards.line,
                Count,
                "the last column pointer is {last}, which does not fit the {count} entries of the \
                 header"
            );
        }
        let is_row = |number| array::index(number, 1, shape.0, "row").map(drop);
        array::expand(
            shape,
            false,
            offsets,
            cards.list(count, self.fields(1)?, "row indices", &is_row)?,
            1,
        )
    }

    fn values(&self, cards: &mut Cards, count: usize, format: usize) -> Result<Values, Fault> {
        let is_complex = self.kind == b'C';
        let count = count.saturating_mul(1 + usize::from(is_complex));
        Ok(Values::interleaved(
            cards.list(count, self.fields(format)?, "values", &|_| Ok(()))?,
            is_complex,
        ))
    }

    /// Any guesses and solutions follow the right sides, and are not read.
    fn read_right_sides(&self, cards: &mut Cards, line: &str) -> Result<Array, Fault> {
        let (letters, sizes) = line.trim_start().split_once(' ').unwrap_or_default();
        let shape = |cols: usize| array::shape(self.shape.0 as f64, cols as f64);
        // With no values there is no format for them, and that of the right sides comes third.
        let format = self.formats.len().clamp(3, 4) - 1;
        let sizes = counts(sizes.trim_start_matches(|c: char| !c.is_ascii_digit()));
        match (letters.bytes().next().map(|letter| letter.to_ascii_uppercase()), &sizes[..]) {
            (Some(b'F'), &[cols, ..]) => {
                let values = self.values(cards, self.shape.0.saturating_mul(cols), format)?;
                Array::new(shape(cols)?, Order::ByColumns, values)
            }
            (Some(b'M'), &[cols, count, ..]) => {
                let places = self.places(cards, shape(cols)?, count)?;
                Array::new(shape(cols)?, Order::Listed(places), self.values(cards, count, format)?)
            }
            _ => {
                refuse!(
                    at 5,
                    Header,
                    "`F` or `M` and the number of right sides are needed, but the line is {}",
                    quoted(line.trim().as_bytes())
                )
            }
        }
    }
}

/// The whole numbers that a line starts with.
fn counts(line: &str) -> Vec<usize> {
    line.split_ascii_whitespace().map_while(|word| word.parse().ok()).collect()
}

/// Each outermost pair of brackets, with what it holds. Files do not keep these to their columns.
fn bracketed(line: &str) -> Vec<String> {
    let mut depth = 0;
    let is_end = |letter: char| {
        depth += i32::from(letter == '(') - i32::from(letter == ')');
        letter == ')' && depth == 0
    };
    line.split_inclusive(is_end)
        .take(4)
        .filter(|part| part.contains('('))
        .map(|part| part.trim().into())
        .collect()
}

/// Calls the matrix `A`, and its right sides `b`.
pub fn read(text: Lines) -> Result<Variables, Fault> {
    let (mut cards, mut variables) = (Cards::new(text), Variables::default());
    let header = Header::read(&mut cards)?;
    let places = header.places(&mut cards, header.shape, header.count)?;
    let mut matrix = if b"PQ".contains(&header.kind) {
        Array { is_pattern: true, ..Array::listed(header.shape, places.clone(), false) }
    } else {
        let values = header.values(&mut cards, places.len, 2)?;
        Array::new(header.shape, Order::Listed(places.clone()), values)?
    };
    if b"SZH".contains(&header.symmetry) {
        match mirrored_pair(&places)? {
            Some([i, j]) => variables.notes.push(format!(
                "its type states a symmetry, but it stores both ({i}, {j}) and ({j}, {i}), so the \
                 entries are taken as stored and none is mirrored"
            )),
            None => matrix.entries = mirrored(header.symmetry, matrix.entries)?,
        }
    }
    variables.add("A", Ok(matrix))?;
    if let Some(line) = &header.right_sides {
        variables.add("b", header.read_right_sides(&mut cards, line))?;
    } else if cards.next_filled().is_some() {
        variables
            .notes
            .push(format!("the matrix ends before line {}, and the rest is not read", cards.line));
    }
    variables.notes.extend(cards.first_scaled.map(|line| {
        format!(
            "a value on line {line} has no decimal point, so its format places one, as in Fortran"
        )
    }));
    Ok(variables)
}

/// A place, counting from 1, whose mirror image is listed too.
fn mirrored_pair(entries: &Entries) -> Result<Option<Place>, Fault> {
    let (mut lower, mut upper) = (Vec::new(), Vec::new());
    if entries.sides == [true; 2] {
        entries.each(&mut |[i, j], _| {
            if i < j {
                upper.push([j, i])
            } else {
                lower.push([i, j])
            }
            Ok(())
        })?;
    }
    upper.sort_unstable();
    let pair = lower.iter().find(|place| upper.binary_search(place).is_ok());
    Ok(pair.map(|place| place.map(|k| k + 1)))
}

fn mirrored(symmetry: u8, entries: Entries) -> Result<Entries, Fault> {
    Entries::new(move |visit| {
        entries.each(&mut |[i, j], value| {
            visit([i, j], value)?;
            match symmetry {
                _ if i == j => Ok(()),
                b'Z' => visit([j, i], -value),
                b'H' => visit([j, i], value.conj()),
                _ => visit([j, i], value),
            }
        })
    })
}
