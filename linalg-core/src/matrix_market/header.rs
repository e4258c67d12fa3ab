//! What stands before the entries.

use super::banner::Banner;
use super::error::{Cause, Fault};
use super::fields::{self, words};
use super::kinds::{Field, Layout, Symmetry};
use super::source::{self, Source};
use crate::Csr;
use crate::text::{plain, quoted};

/// What a file says of itself before its first entry.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Header {
    pub(super) layout: Layout,
    pub(super) field: Field,
    pub(super) symmetry: Symmetry,
    pub(super) rows: usize,
    pub(super) cols: usize,
    pub(super) entries: usize,
    pub(super) banner_line: u64,
    /// The last line before the entries, which holds the size if any does.
    pub(super) size_line: u64,
}

impl Header {
    /// The rows and columns. A plain column of numbers states none, and gives `None`.
    pub fn shape(&self) -> Option<(usize, usize)> {
        (self.layout != Layout::Column).then_some((self.rows, self.cols))
    }

    /// The number of entries that the file says it lists, before any are mirrored or summed.
    pub fn entries(&self) -> Option<usize> {
        (self.layout != Layout::Column).then_some(self.entries)
    }

    /// Whether the values need a complex scalar type.
    pub fn is_complex(&self) -> bool {
        self.field == Field::Complex
    }

    /// Whether the file gives only places, each of which reads as 1.
    pub fn is_pattern(&self) -> bool {
        self.field == Field::Pattern
    }

    /// Whether the file lists every entry in order, with no indices.
    pub fn is_dense(&self) -> bool {
        matches!(self.layout, Layout::Array | Layout::Column)
    }

    /// How many indices and how many values a line of the body holds.
    pub(super) fn fields(&self) -> (usize, usize) {
        let indices = match self.layout {
            Layout::Coordinate => 2,
            Layout::IndexedVector => 1,
            Layout::Array | Layout::Column => 0,
        };
        (indices, if self.is_pattern() { 0 } else { 1 + usize::from(self.is_complex()) })
    }

    /// The header that a banner makes with its size line, `text`.
    fn new(banner: &Banner, text: &[u8], size_line: u64) -> Result<Self, Cause> {
        let (layout, rows, cols, entries) = banner.size(text)?;
        if banner.symmetry != Symmetry::General && rows != cols {
            let rule = "a matrix with a symmetry must be square";
            return Err(Cause::Header(format!("{rule}, but this one is {rows} x {cols}")));
        }
        let entries = entries.unwrap_or(match banner.symmetry {
            Symmetry::General => rows.saturating_mul(cols),
            Symmetry::Skew => rows.saturating_mul(rows.saturating_sub(1)) / 2,
            _ => rows.saturating_mul(rows.saturating_add(1)) / 2,
        });
        let limit = Csr::<f64>::MAX_SIZE;
        if rows.max(cols).max(entries) > limit as u64 {
            let size = quoted(text);
            let excess =
                format!("the size {size} is past the limit of {limit} rows, columns or entries");
            return Err(Cause::Limit(excess));
        }
        let [rows, cols, entries] = [rows, cols, entries].map(|count| count as usize);
        let (field, symmetry, banner_line) = (banner.field, banner.symmetry, banner.line);
        Ok(Self { layout, field, symmetry, rows, cols, entries, banner_line, size_line })
    }

    /// Reads up to the first entry.
    pub(super) fn read(source: &mut Source<'_>) -> Result<Self, Fault> {
        let (mut block, mut number, mut bytes) = (Vec::new(), 0, 0);
        let mut banner: Option<Banner> = None;
        loop {
            source.next_block(&mut block).map_err(|cause| cause.at(number + 1))?;
            if number == 0 {
                refuse_archives(&block).map_err(|cause| cause.at(1))?;
            }
            if block.is_empty() {
                let missing = banner.map_or("holds no data", |_| "ends before its size line");
                return Err(Cause::Header(format!("the file {missing}")).at(number + 1));
            }
            let mut text = &block[..];
            while !text.is_empty() {
                let (line, rest) = source::split_line(text);
                number += 1;
                let at = |cause: Cause| cause.at(number);
                match (&banner, plain(line).trim_ascii()) {
                    _ if line.len() > source::MAX_LINE => return Err(at(source::line_too_long())),
                    (None, [] | [b'#', ..]) if !mentions_format(line) => {}
                    (None, line) if starts_with_number(line) => {
                        source.put_back(text);
                        return Ok(Self::of_column(number));
                    }
                    (None, line) => banner = Some(Banner::parse(line, number).map_err(at)?),
                    (Some(_), line) if words(line).next().is_none() => {}
                    (Some(banner), line) => {
                        source.put_back(rest);
                        return Self::new(banner, line, number).map_err(at);
                    }
                }
                text = rest;
            }
            bytes += block.len() as u64;
            source::check_padding(bytes, 0).map_err(|cause| cause.at(number))?;
        }
    }

    fn of_column(first_line: u64) -> Self {
        let (layout, field, symmetry) = (Layout::Column, Field::Real, Symmetry::General);
        let (rows, entries) = (Csr::<f64>::MAX_SIZE, Csr::<f64>::MAX_SIZE);
        let (banner_line, size_line) = (first_line, first_line - 1);
        Self { layout, field, symmetry, rows, cols: 1, entries, banner_line, size_line }
    }
}

fn starts_with_number(line: &[u8]) -> bool {
    fields::leading_real::<f64>(line).is_some() && line.iter().any(u8::is_ascii_digit)
}

/// A banner behind a `#` must not pass for a comment, or its size line would be read as a value.
fn mentions_format(line: &[u8]) -> bool {
    line.windows(12).any(|window| window.eq_ignore_ascii_case(b"MatrixMarket"))
}

fn refuse_archives(start: &[u8]) -> Result<(), Cause> {
    let kind = match start {
        [b'P', b'K', 3, 4, ..] => "zip",
        [b'B', b'Z', b'h', ..] => "bzip2",
        [0xfd, b'7', b'z', b'X', b'Z', ..] => "xz",
        [0x28, 0xb5, 0x2f, 0xfd, ..] => "zstd",
        [0x1f, 0x8b, ..] => "twice gzipped",
        _ if start.get(257..262) == Some(b"ustar") && start[..100].contains(&0) => "tar",
        _ => return Ok(()),
    };
    Err(Cause::Header(format!("this is a {kind} file; unpack it first")))
}
