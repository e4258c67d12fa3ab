//! Parses the banner and the size line.

use super::error::Cause;
use super::fields::{self, words};
use super::kinds::{Field, Layout, Symmetry};
use crate::text::quoted;

const EXAMPLE: &str = "`%%MatrixMarket matrix coordinate real general`";

/// The first line of a file.
pub(super) struct Banner {
    is_vector: bool,
    is_array: bool,
    pub field: Field,
    pub symmetry: Symmetry,
    pub line: u64,
}

impl Banner {
    pub fn parse(text: &[u8], line: u64) -> Result<Self, Cause> {
        let unmarked = text.strip_prefix(b"%").map(|rest| rest.strip_prefix(b"%").unwrap_or(rest));
        let mut words = words(unmarked.unwrap_or_default());
        if !words.next().is_some_and(|word| word.eq_ignore_ascii_case(b"MatrixMarket")) {
            return Err(missing_banner(&quoted(text)));
        }
        let is_vector = choose("object", words.next(), &[("matrix", false), ("vector", true)])?;
        let is_array = choose("format", words.next(), &[("coordinate", false), ("array", true)])?;
        let fields = [
            ("real", Field::Real),
            ("double", Field::Real),
            ("integer", Field::Integer),
            ("unsigned-integer", Field::Integer),
            ("complex", Field::Complex),
            ("pattern", Field::Pattern),
        ];
        let symmetries = [
            ("general", Symmetry::General),
            ("symmetric", Symmetry::Symmetric),
            ("skew-symmetric", Symmetry::Skew),
            ("hermitian", Symmetry::Hermitian),
        ];
        let field = choose("field", words.next(), &fields)?;
        let symmetry = choose("symmetry", words.next(), &symmetries)?;
        let complaint = match words.next() {
            Some(word) => format!("the banner has a word too many: {}", quoted(word)),
            None if is_array && field == Field::Pattern => "an array cannot be a pattern".into(),
            None if is_vector && symmetry != Symmetry::General => {
                "a vector has no symmetry, so its banner must end in `general`".into()
            }
            None => return Ok(Self { is_vector, is_array, field, symmetry, line }),
        };
        Err(Cause::Header(complaint))
    }

    /// The layout, rows, columns and stated entries of the size line `text`.
    pub fn size(&self, text: &[u8]) -> Result<(Layout, u64, u64, Option<u64>), Cause> {
        fields::check_separators(words(text))?;
        let numbers: Option<Vec<u64>> = words(text).map(fields::whole_number).collect();
        let needed = match (self.is_vector, self.is_array, numbers.as_deref()) {
            (false, false, Some(&[m, n, k])) => return Ok((Layout::Coordinate, m, n, Some(k))),
            (false, true, Some(&[m, n])) => return Ok((Layout::Array, m, n, None)),
            (true, false, Some(&[m, k])) => return Ok((Layout::IndexedVector, m, 1, Some(k))),
            (true, true, Some(&[m])) => return Ok((Layout::Array, m, 1, None)),
            (false, false, _) => "ROWS COLUMNS ENTRIES",
            (false, true, _) => "ROWS COLUMNS",
            (true, false, _) => "LENGTH ENTRIES",
            (true, true, _) => "LENGTH",
        };
        Err(Cause::Header(format!(
            "the size line must be `{needed}`, in whole numbers from 0 up, but it is {}",
            quoted(text)
        )))
    }
}

fn choose<C: Copy>(what: &str, word: Option<&[u8]>, choices: &[(&str, C)]) -> Result<C, Cause> {
    let is_named = |name: &str| word.is_some_and(|word| word.eq_ignore_ascii_case(name.as_bytes()));
    choices.iter().find(|choice| is_named(choice.0)).map(|choice| choice.1).ok_or_else(|| {
        let names = choices.iter().map(|choice| choice.0).collect::<Vec<_>>().join(", ");
        let found = word.map_or("missing".into(), quoted);
        Cause::Header(format!("the banner's {what} is {found}, but must be one of: {names}"))
    })
}

pub(super) fn missing_banner(found: &str) -> Cause {
    Cause::Header(format!("the file must start with a banner such as {EXAMPLE}, not with {found}"))
}
