//! The text of a problem file, and TOML values that know their place in it.

use std::fmt::Display;
use std::io::Read;
use std::ops::Range;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::Error;
use crate::formula::{self, Graph, Id, Mistake};

/// The keys at the top of a file.
pub(super) const KEYS: &[&str] = &[
    "domain",
    "elements",
    "nodes",
    "equation",
    "exact",
    "boundary",
    "subdomain",
    "parameters",
    "periodic",
    "tolerance",
    "report",
];
const MOST_BYTES: u64 = 16 << 20;
/// The characters of a line that a message shows on either side of the place.
const CONTEXT: usize = 60;

pub(crate) struct Source {
    name: String,
    text: String,
}

impl Source {
    pub fn read(stream: &mut dyn Read, name: String) -> Result<Self, Error> {
        let mut bytes = Vec::new();
        match stream.take(MOST_BYTES + 1).read_to_end(&mut bytes) {
            Err(cause) => Err(Error::Input(format!("{name}: {cause}"))),
            Ok(len) if len as u64 > MOST_BYTES => {
                Err(Error::Input(format!("{name}: a problem file holds at most 16 MiB")))
            }
            Ok(_) => {
                let text = zakros::text::decode(&bytes).replace("\r\n", "\n").replace('\r', "\n");
                // Old Windows tools end a file with Ctrl-Z, and pasted text brings no-break spaces.
                Ok(Self { name, text: text.trim_end_matches('\u{1a}').replace('\u{a0}', " ") })
            }
        }
    }

    pub fn parse(&self) -> Result<Spanned<DeTable<'_>>, Error> {
        DeTable::parse(&self.text).map_err(|error| {
            let place = error.span().unwrap_or(0..0);
            let line = self.text[self.line_round(place.start)].split('#').next().unwrap_or("");
            let hint = match () {
                () if line.contains(['“', '”', '‘', '’']) => {
                    "; quotes must be straight ones"
                }
                () if line.contains('=') && !line.contains(['"', '\'']) => {
                    "; a formula goes in quotes"
                }
                () => "",
            };
            self.refuse(place, format_args!("this is not TOML: {}{hint}", error.message()))
        })
    }

    pub fn document<'s>(
        &'s self,
        document: &'s Spanned<DeTable<'s>>,
        keys: &[&str],
    ) -> Result<Table<'s>, Error> {
        Table { source: self, entries: document.get_ref(), place: None }.with_only(keys)
    }

    fn line_round(&self, offset: usize) -> Range<usize> {
        let (before, after) = self.text.split_at(self.text.floor_char_boundary(offset));
        before.rfind('\n').map_or(0, |k| k + 1)
            ..before.len() + after.find('\n').unwrap_or(after.len())
    }

    /// An error that gives the line, the column and the message, and then shows that line with
    /// `place` underlined.
    pub fn refuse(&self, place: Range<usize>, message: impl Display) -> Error {
        let line = self.line_round(place.start);
        let [start, end] =
            [place.start, place.end].map(|k| self.text.floor_char_boundary(k.min(line.end)));
        let count = |range: Range<usize>| self.text[range].chars().count();
        let (row, column) =
            (self.text[..start].matches('\n').count() + 1, count(line.start..start));
        let (hidden, width) = (column.saturating_sub(CONTEXT), count(start..end).clamp(1, CONTEXT));
        let shown = self.text[line].chars().skip(hidden).take(column - hidden + width + CONTEXT);
        let shown: String = shown.map(|c| if c.is_control() { ' ' } else { c }).collect();
        let marks = " ".repeat(column - hidden) + &"^".repeat(width);
        Error::Input(format!(
            "{}, line {row}, column {}: {message}\n  {shown}\n  {marks}",
            self.name,
            column + 1
        ))
    }

    /// An error for a mistake inside the string value at `place`. It underlines the faulty part, unless
    /// escapes make the string differ from the file's text, in which case it quotes that part.
    pub fn refuse_within(
        &self,
        place: Range<usize>,
        text: &str,
        Mistake { span, message }: Mistake,
    ) -> Error {
        match self.text[place.clone()].find(text).map(|k| place.start + k) {
            Some(start) => self.refuse(start + span.start..start + span.end, message),
            None => {
                self.refuse(place, format_args!("at `{}`, {message}", text[span].escape_debug()))
            }
        }
    }

    /// As [`refuse`](Self::refuse). With no place, the error has only the file's name and the
    /// message.
    pub fn refuse_at(&self, place: Option<Range<usize>>, message: impl Display) -> Error {
        match place {
            Some(place) => self.refuse(place, message),
            None => Error::Input(format!("{}: {message}", self.name)),
        }
    }
}

pub(super) struct Table<'s> {
    source: &'s Source,
    entries: &'s DeTable<'s>,
    /// `None` for the whole file.
    place: Option<Range<usize>>,
}

impl<'s> Table<'s> {
    fn with_only(self, keys: &[&str]) -> Result<Self, Error> {
        let unknown = self.entries.keys().filter(|key| !keys.contains(&&**key.get_ref()));
        let Some(key) = unknown.min_by_key(|key| key.span().start) else { return Ok(self) };
        let is_misplaced = self.place.is_some() && KEYS.contains(&&**key.get_ref());
        let hint = if is_misplaced { "; it belongs above the first [table]" } else { "" };
        let message = format!(
            "unknown key `{}`; known here are {}{hint}",
            key.get_ref().escape_debug(),
            keys.join(", ")
        );
        Err(self.source.refuse(key.span(), message))
    }

    pub fn get(&self, key: &str) -> Option<Entry<'s>> {
        let (key, value) = self.entries.get_key_value(key)?;
        Some(Entry { source: self.source, key: key.get_ref(), value })
    }

    /// Every entry, in the order of the file.
    pub fn entries(&self) -> Vec<Entry<'s>> {
        let entry = |(key, value): (&'s Spanned<toml::de::DeString<'s>>, _)| Entry {
            source: self.source,
            key: key.get_ref(),
            value,
        };
        let mut entries: Vec<Entry<'s>> = self.entries.iter().map(entry).collect();
        entries.sort_by_key(|entry| entry.place().start);
        entries
    }

    /// Every string in it, at any depth.
    pub fn texts(&self) -> Vec<&'s str> {
        let (mut texts, mut left) = (Vec::new(), Vec::from_iter(self.entries.values()));
        while let Some(value) = left.pop() {
            match value.get_ref() {
                DeValue::String(text) => texts.push(&**text),
                DeValue::Array(items) => left.extend(items.iter()),
                DeValue::Table(entries) => left.extend(entries.values()),
                _ => {}
            }
        }
        texts
    }

    pub fn lacks(&self, example: &str) -> Error {
        let message = format!("a line such as `{example}` is missing");
        self.source.refuse_at(self.place.clone(), message)
    }
}

/// A value, or an item of a list, with the key that it stands under.
#[derive(Clone, Copy)]
pub(super) struct Entry<'s> {
    source: &'s Source,
    pub key: &'s str,
    value: &'s Spanned<DeValue<'s>>,
}

impl<'s> Entry<'s> {
    pub fn place(&self) -> Range<usize> {
        self.value.span()
    }

    pub fn refuse(&self, message: impl Display) -> Error {
        self.source.refuse(self.place(), format_args!("in `{}`: {message}", self.key))
    }

    pub fn refuse_part(&self, text: &str, mistake: Mistake) -> Error {
        self.source.refuse_within(self.place(), text, mistake)
    }

    pub fn is_list(&self) -> bool {
        self.value.get_ref().is_array()
    }

    pub fn is_empty_list(&self) -> bool {
        self.value.get_ref().as_array().is_some_and(|items| items.is_empty())
    }

    /// The items, of which there is at least one.
    pub fn list(&self, of: &str) -> Result<Vec<Self>, Error> {
        let items = self.value.get_ref().as_array().filter(|items| !items.is_empty());
        let items = items.ok_or_else(|| self.refuse(format_args!("a list of {of} is needed")))?;
        Ok(items.iter().map(|value| Self { value, ..*self }).collect())
    }

    pub fn table(&self, keys: &[&str]) -> Result<Table<'s>, Error> {
        let entries = self.value.get_ref().as_table();
        let entries = entries.ok_or_else(|| {
            self.refuse(format_args!("a table with some of {} is needed", keys.join(", ")))
        })?;
        Table { source: self.source, entries, place: Some(self.place()) }.with_only(keys)
    }

    /// A table whose keys are the user's own, with at most `most` of them.
    pub fn open_table(&self, most: usize) -> Result<Vec<Self>, Error> {
        let entries = self
            .value
            .get_ref()
            .as_table()
            .ok_or_else(|| self.refuse("a table of names is needed"))?;
        if entries.len() > most {
            return Err(self.refuse(format_args!(
                "this has {} names, and the limit is {most}",
                entries.len()
            )));
        }
        Ok(Table { source: self.source, entries, place: Some(self.place()) }.entries())
    }

    pub fn text(&self) -> Option<&'s str> {
        self.value.get_ref().as_str()
    }

    /// A number, or a formula in the coordinates of this many axes.
    pub fn formula(&self, axes: usize, graph: &mut Graph) -> Result<Id, Error> {
        let number = match self.value.get_ref() {
            DeValue::String(text) => {
                return formula::formula(text, axes, graph)
                    .map_err(|mistake| self.refuse_part(text, mistake));
            }
            DeValue::Integer(whole) => {
                i128::from_str_radix(whole.as_str(), whole.radix()).ok().map(|n| n as f64)
            }
            DeValue::Float(float) => float.as_str().parse().ok(),
            _ => None,
        };
        number
            .map(|value| graph.number(value))
            .ok_or_else(|| self.refuse("a number, or a formula in quotes, is needed"))
    }

    /// A finite number, or a constant formula.
    pub fn number(&self, graph: &mut Graph) -> Result<f64, Error> {
        let id = self.formula(0, graph)?;
        graph
            .constant(id)
            .filter(|value| value.is_finite())
            .ok_or_else(|| self.refuse("this is not a finite number"))
    }
}
