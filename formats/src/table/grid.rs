//! The numbers of a table, in rows of equal length, with the names of its columns.

use zakros_linalg_core::kernels::memory;
use zakros_linalg_core::text::quoted;

use super::dialect::{Dialect, is_digits};
use super::header;
use super::lines::{self, is_numeric};
use crate::array::is_whole;
use crate::fault::{Fault, changed, refuse};
use crate::lines::{Line, Lines};
use crate::numbers::C64;
use crate::options::Comma;

/// The rows that are kept of a table that is not in memory.
const FIRST_ROWS: usize = 4;

type VisitRow<'v> = &'v mut dyn FnMut(usize, usize, &[C64]) -> Result<bool, Fault>;

/// It has at least one row.
pub struct Grid {
    text: Lines,
    dialect: Dialect,
    /// The columns from this one on hold remarks.
    kept: usize,
    /// The stored rows, one after another. They are all the rows, or else the first four.
    values: Vec<C64>,
    pub height: usize,
    pub is_complex: bool,
    stride: usize,
    /// The columns at the left that only number the rows.
    labels: usize,
    /// The line of each stored row.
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
    pub fn parse(
        text: &Lines,
        comma: Option<Comma>,
        notes: &mut Vec<String>,
    ) -> Result<Self, Fault> {
        let headings = lines::headings(text);
        let body = lines::filled(text).skip(headings.len());
        let Some(first) = body.clone().next() else {
            let line = headings.first().cloned().unwrap_or_default();
            refuse!(
                at line.number.max(1),
                Header,
                "the file is in no format that is read: it has no Matrix Market banner and no table \
                 of numbers, and starts with {}",
                quoted(line.as_bytes())
            );
        };
        let header = headings.last().map_or("", |line| line);
        let dialect = Dialect::of(body.clone(), header.split_terminator(',').count(), comma)?;
        let (mut names, fields) = (dialect.split(header), dialect.split(&first));
        // Named columns at the right may hold remarks, if none of their fields is a number.
        let last_number = fields.iter().rposition(|field| is_numeric(field));
        let kept =
            last_number.filter(|_| names.len() == fields.len()).map_or(usize::MAX, |k| k + 1);
        let mut grid = Self {
            has_commas_between: dialect.separator == Some(','),
            starts_with_digits: fields.iter().all(|field| is_digits(field))
                && first.ends_with(|last: char| last.is_ascii_digit() || last == '"'),
            starts_mixed: fields.windows(2).any(|pair| is_digits(pair[0]) != is_digits(pair[1])),
            text: text.clone(),
            dialect,
            kept,
            values: Vec::new(),
            height: 0,
            is_complex: false,
            stride: 0,
            labels: 0,
            lines: Vec::new(),
            names: Vec::new(),
            size: None,
        };
        if let Some(name) = names.get(kept) {
            notes.push(format!(
                "the columns from {} on hold text, and are not read",
                quoted(name.as_bytes())
            ));
            names.truncate(kept);
        }
        for line in body {
            let fields = grid.fields(&line);
            grid.start_row(line.number, fields.len())?;
            grid.is_complex |= grid.dialect.push_numbers(&fields, line.number, &mut grid.values)?;
            if grid.height > FIRST_ROWS && !text.are_held() {
                grid.lines.truncate(FIRST_ROWS);
                grid.values.truncate(FIRST_ROWS * grid.stride);
            }
        }
        grid.dialect.check_commas()?;
        if grid.dialect.separator.is_some() && names.len() > grid.stride {
            refuse!(
                at grid.lines[0],
                Entry,
                "the header names {} columns, but the lines fill only {}",
                names.len(),
                grid.stride
            );
        }
        grid.name_columns(names, header.starts_with('"'));
        lines::comments_above(text, first.number)
            .for_each(|words| grid.name_by_comment(words, notes));
        Ok(grid)
    }

    fn fields<'a>(&self, line: &'a Line) -> Vec<&'a str> {
        let mut fields = self.dialect.split(line);
        if !fields.iter().skip(self.kept).any(|field| is_numeric(field)) {
            fields.truncate(self.kept);
        }
        fields
    }

    /// NumPy's `savetxt` writes its header as a comment. It counts only where it changes the order.
    fn name_by_comment(&mut self, names: Vec<String>, notes: &mut Vec<String>) {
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
                self.size = Some((first, self.values.drain(..).map(|value| value.re).collect()));
                (self.lines, self.height) = (Vec::new(), 0);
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
        (self.stride, self.height) = (width, self.height + 1);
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
        [0, 1].iter().any(|base| self.all(&|i, row| row[0].re == (i + base) as f64))
    }

    /// Calls `visit` with the index, the line and the fields of each row, for as long as it returns true.
    /// The result says whether it always did.
    pub fn each(&self, visit: VisitRow<'_>) -> Result<bool, Fault> {
        let stored = self.lines.iter().zip(self.values.chunks(self.stride));
        for (i, (&line, row)) in stored.enumerate() {
            if !visit(i, line, &row[self.labels..])? {
                return Ok(false);
            }
        }
        let (mut dialect, mut row) = (self.dialect.clone(), Vec::new());
        let last_stored = self.lines[self.lines.len() - 1];
        let mut others = lines::filled(&self.text).skip_while(|line| line.number <= last_stored);
        for i in self.lines.len()..self.height {
            let line = others.next().map_or_else(|| self.text.check(Err(changed())), Ok)?;
            row.clear();
            dialect.push_numbers(&self.fields(&line), line.number, &mut row)?;
            if row.len() != self.stride {
                return Err(changed());
            } else if !visit(i, line.number, &row[self.labels..])? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Whether each row, with its index, passes the test. A failure to read is left with the text.
    pub fn all(&self, test: &dyn Fn(usize, &[C64]) -> bool) -> bool {
        let passed = self.each(&mut |i, _, row| Ok(test(i, row)));
        passed.map_err(|fault| self.text.fail(fault)) == Ok(true)
    }

    pub fn width(&self) -> usize {
        self.stride - self.labels
    }

    /// A field of one of the first four rows.
    pub fn get(&self, row: usize, column: usize) -> C64 {
        self.values[row * self.stride + self.labels + column]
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

/// Whether this field could be an index or a size.
pub fn is_index(field: C64) -> bool {
    is_whole(field.re) && field.im == 0.0
}
