//! The numbers of a table, in rows of equal length, with the names of its columns.

use zakros_linalg_core::kernels::memory;
use zakros_linalg_core::text::quoted;

use super::dialect::{Dialect, is_digits};
use super::header;
use super::lines::{self, is_numeric};
use crate::array::{C64, Values, is_whole};
use crate::fault::{Fault, refuse};
use crate::options::Comma;

/// It has at least one row.
#[derive(Default)]
pub struct Grid {
    /// Row by row.
    values: Values,
    stride: usize,
    /// The columns at the left that only number the rows.
    labels: usize,
    /// The line of each row.
    pub lines: Vec<usize>,
    /// The name of each column in lower case, or none if there is no header.
    pub names: Vec<String>,
    /// The line and the numbers of a short first row, which can only state the size.
    pub size: Option<(usize, Vec<f64>)>,
    pub has_commas_between: bool,
    /// Whether the first line of numbers is written in digits alone, as a size or a header would be.
    pub starts_with_digits: bool,
    /// Whether that line has fields of digits beside others, as indices beside a value are written.
    pub starts_mixed: bool,
}

impl Grid {
    pub fn parse(text: &str, comma: Option<Comma>, notes: &mut Vec<String>) -> Result<Self, Fault> {
        let (headings, body) = lines::split(text);
        let Some((start, first)) = body.clone().next() else {
            let (number, line) = headings.first().copied().unwrap_or((1, ""));
            refuse!(
                at number,
                Header,
                "the file is in no format that is read: it has no Matrix Market banner and no table \
                 of numbers, and starts with {}",
                quoted(line.as_bytes())
            );
        };
        let header = headings.last().map_or("", |line| line.1);
        let mut dialect = Dialect::of(body.clone(), header.split_terminator(',').count(), comma)?;
        let (mut names, mut fields) = (Vec::new(), Vec::new());
        dialect.split(header, &mut names);
        dialect.split(first, &mut fields);
        let mut grid = Self {
            has_commas_between: dialect.separator == Some(','),
            starts_with_digits: fields.iter().all(|field| is_digits(field))
                && first.ends_with(|last: char| last.is_ascii_digit() || last == '"'),
            starts_mixed: fields.windows(2).any(|pair| is_digits(pair[0]) != is_digits(pair[1])),
            ..Self::default()
        };
        // Named columns at the right may hold remarks, if none of their fields is a number.
        let last_number = fields.iter().rposition(|field| is_numeric(field));
        let kept =
            last_number.filter(|_| names.len() == fields.len()).map_or(usize::MAX, |k| k + 1);
        if let Some(name) = names.get(kept) {
            notes.push(format!(
                "the columns from {} on hold text, and are not read",
                quoted(name.as_bytes())
            ));
            names.truncate(kept);
        }
        for (number, line) in body {
            dialect.split(line, &mut fields);
            if !fields.iter().skip(kept).any(|field| is_numeric(field)) {
                fields.truncate(kept);
            }
            grid.start_row(number, fields.len())?;
            for field in &fields {
                let (value, is_complex) =
                    dialect.number(field, number).map_err(|cause| Fault::at(number, cause))?;
                grid.values.push(value, is_complex);
            }
        }
        dialect.check_commas()?;
        if dialect.separator.is_some() && names.len() > grid.stride {
            refuse!(
                at grid.lines[0],
                Entry,
                "the header names {} columns, but the lines fill only {}",
                names.len(),
                grid.stride
            );
        }
        grid.name_columns(names, header.starts_with('"'));
        lines::comments_above(text, start).for_each(|words| grid.name_by_comment(words, notes));
        Ok(grid)
    }

    /// NumPy's `savetxt` writes its header as a comment. It counts only where it changes the order.
    fn name_by_comment(&mut self, words: Vec<&str>, notes: &mut Vec<String>) {
        let names: Vec<String> = words.iter().map(|word| word.to_lowercase()).collect();
        let is_named =
            header::indices(&self.names).is_some() || header::axes(&self.names).is_some();
        let fits = names.len() == self.width() && self.size.is_none();
        if fits && !is_named && header::reorders(&names) {
            notes.push("a comment above the numbers is taken to name their columns".into());
            self.names = names;
        }
    }

    fn start_row(&mut self, line: usize, width: usize) -> Result<(), Fault> {
        let is_size = matches!((self.stride, width), (2, 3 | 4) | (3, 4)) && self.size.is_none();
        match self.lines[..] {
            _ if width == 0 => refuse!(at line, Entry, "a field is empty, but a number is needed"),
            [] => {}
            [first] if is_size && self.starts_with_digits => {
                self.size = Some((first, std::mem::take(&mut self.values).re));
                self.lines.clear();
            }
            _ if width == self.stride => {}
            [first, ..] => {
                let is_split = self.has_commas_between && width > self.stride;
                refuse!(
                    at line,
                    Entry,
                    "the line holds {width} fields, but line {first} holds {}{}",
                    self.stride,
                    if is_split { "; if any comma marks decimals, put semicolons between the fields" } else { "" }
                );
            }
        }
        // The lists are about to double, and the array that is made from them takes as much again.
        if self.lines.len().is_power_of_two() {
            memory::require(3 * 8 * (self.lines.len() + self.values.len()) as u64)?;
        }
        self.stride = width;
        self.lines.push(line);
        Ok(())
    }

    /// A line above the numbers that has too many or too few names is a title.
    fn name_columns(&mut self, mut names: Vec<&str>, are_quoted: bool) {
        // R's `write.table` quotes the names, and gives none to its column of labels.
        if are_quoted && names.len() + 1 == self.stride && self.counts_rows() {
            names.insert(0, "");
        }
        if names.len() == self.stride {
            // A spreadsheet keeps the sign of a comment as part of the first name.
            let bare = |name: &&str| name.strip_prefix("# ").unwrap_or(name).to_lowercase();
            self.names = names.iter().map(bare).collect();
        }
        self.drop_labels(&["", "unnamed: 0", "index", "id"]);
    }

    /// Leaves out the first column if it has one of these names and counts the rows, as pandas' does.
    pub fn drop_labels(&mut self, names: &[&str]) {
        let is_named = self.names.first().is_some_and(|name| names.contains(&&**name));
        if self.width() > 1 && is_named && self.counts_rows() {
            self.labels += 1;
            self.names.remove(0);
        }
    }

    fn counts_rows(&self) -> bool {
        [0, 1].iter().any(|base| (0..self.height()).all(|i| self.get(i, 0).re == (i + base) as f64))
    }

    pub fn height(&self) -> usize {
        self.lines.len()
    }

    pub fn width(&self) -> usize {
        self.stride - self.labels
    }

    pub fn is_complex(&self) -> bool {
        self.values.is_complex()
    }

    pub fn get(&self, row: usize, column: usize) -> C64 {
        self.values.get(row * self.stride + self.labels + column)
    }

    /// Whether this field could be an index or a size.
    pub fn is_whole(&self, row: usize, column: usize) -> bool {
        let value = self.get(row, column);
        is_whole(value.re) && value.im == 0.0
    }

    /// Whether the header calls this column an imaginary part.
    pub fn is_imaginary(&self, column: usize) -> bool {
        let is_named = |name: &String| {
            name.split(|c: char| !c.is_alphabetic())
                .any(|word| ["im", "imag", "imaginary"].contains(&word))
        };
        self.names.get(column).is_some_and(is_named)
    }
}
