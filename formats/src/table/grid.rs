//! The numbers of a table, without its comments, titles and row labels.

use zakros_linalg_core::text::quoted;

use super::dialect::{Dialect, Line, is_digits};
use crate::array::{C64, Values, is_whole};
use crate::fault::{Fault, refuse};
use crate::options::Comma;

const MOST_HEADINGS: usize = 16;

/// Rows of equal length, of which there is at least one.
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
}

impl Grid {
    pub fn parse(text: &str, comma: Option<Comma>) -> Result<Self, Fault> {
        let lines: Vec<Line<'_>> =
            (1..).zip(text.lines().map(content)).filter(|line| !line.1.is_empty()).collect();
        let headings =
            lines.iter().take(MOST_HEADINGS).take_while(|line| is_heading(line.1)).count();
        let (headings, body) = lines.split_at(headings);
        if body.first().is_none_or(|line| is_heading(line.1)) {
            let (number, line) = lines.first().copied().unwrap_or((1, ""));
            refuse!(at number, Header, "the file is in no format that is read: it has no Matrix Market banner and no table of numbers, and starts with {}", quoted(line.as_bytes()));
        }
        let header = headings.last().map_or("", |line| line.1);
        let mut dialect = Dialect::of(body, header.split_terminator(',').count(), comma)?;
        let has_commas_between = dialect.separator == Some(',');
        let mut fields = Vec::new();
        dialect.split(body[0].1, &mut fields);
        let starts_with_digits = fields.iter().all(|field| is_digits(field));
        let mut grid = Self {
            values: Values::default(),
            stride: 0,
            labels: 0,
            lines: Vec::new(),
            names: Vec::new(),
            size: None,
            has_commas_between,
            starts_with_digits,
        };
        for &(number, line) in body {
            dialect.split(line, &mut fields);
            grid.start_row(number, fields.len())?;
            for field in &fields {
                let (value, is_complex) =
                    dialect.number(field, number).map_err(|cause| Fault::at(number, cause))?;
                grid.values.push(value, is_complex);
            }
        }
        dialect.check_commas()?;
        dialect.split(header, &mut fields);
        // R's `write.table` quotes the names, and gives none to its column of labels.
        if header.starts_with('"') && fields.len() + 1 == grid.stride && grid.counts_rows(0) {
            fields.insert(0, "");
        }
        if fields.len() == grid.stride {
            grid.names = fields.iter().map(|name| name.to_lowercase()).collect();
        }
        grid.drop_labels(&["", "unnamed: 0", "index", "id", "#"]);
        Ok(grid)
    }

    fn start_row(&mut self, line: usize, width: usize) -> Result<(), Fault> {
        let is_size = matches!((self.stride, width), (2, 3 | 4) | (3, 4)) && self.size.is_none();
        match self.lines[..] {
            [] if width > 0 => {}
            [first] if is_size && self.starts_with_digits => {
                self.size = Some((first, std::mem::take(&mut self.values).re));
                self.lines.clear();
            }
            [_, ..] if width == self.stride => {}
            _ => {
                let hint = if self.has_commas_between {
                    "; a comma cannot both separate numbers and mark decimals"
                } else {
                    ""
                };
                refuse!(at line, Entry, "the line holds {width} fields, but those before it hold {}{hint}", self.stride);
            }
        }
        self.stride = width;
        self.lines.push(line);
        Ok(())
    }

    /// Leaves out the first column if it has one of these names and counts the rows, as pandas' does.
    pub fn drop_labels(&mut self, names: &[&str]) {
        if self.width() > 1
            && self.names.first().is_some_and(|name| names.contains(&&**name))
            && self.counts_rows(0)
        {
            self.labels += 1;
            self.names.remove(0);
        }
    }

    fn counts_rows(&self, column: usize) -> bool {
        [0, 1]
            .iter()
            .any(|base| (0..self.height()).all(|i| self.get(i, column).re == (i + base) as f64))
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

/// The line without its comment, or nothing if it has only separators.
fn content(line: &str) -> &str {
    let bytes = line.as_bytes();
    let starts_comment =
        |&k: &usize| b"#%".contains(&bytes[k]) && (k == 0 || bytes[k - 1].is_ascii_whitespace());
    let line = line[..(0..bytes.len()).find(starts_comment).unwrap_or(bytes.len())].trim_ascii();
    if line.bytes().all(|byte| b",;|\" \t".contains(&byte)) { "" } else { line }
}

/// Whether this is a title or a header. A row with one bad field must not pass for either.
fn is_heading(line: &str) -> bool {
    let is_numeric = |word: &str| {
        let word = word.trim_start_matches(['+', '-', '.', '(', '[']);
        word.starts_with(|c: char| c.is_ascii_digit())
            || ["nan", "inf", "infinity", "na"].iter().any(|name| word.eq_ignore_ascii_case(name))
    };
    let words = || line.split([',', ';', '|', '"', ' ', '\t']).filter(|word| !word.is_empty());
    // pandas numbers the columns that have no names, and leaves the corner empty.
    let is_numbered =
        line.starts_with([',', ';']) && (0..).zip(words()).all(|(k, word)| word.parse() == Ok(k));
    let numeric = words().filter(|word| is_numeric(word)).count();
    is_numbered
        || words().next().is_some_and(|word| !is_numeric(word)) && 2 * numeric <= words().count()
}
