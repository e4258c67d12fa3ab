//! What separates the fields of a table, and what its commas mean.

use zakros_linalg_core::matrix_market::{Cause, parse_real};
use zakros_linalg_core::text::quoted;

use crate::fault::{Fault, refuse};
use crate::lines::Line;
use crate::numbers::C64;
use crate::options::Comma;

#[derive(Clone)]
pub struct Dialect {
    /// Without one, fields lie between blanks.
    pub separator: Option<char>,
    comma: Option<Comma>,
    /// The first number with a comma in it, and its line.
    first_comma: Option<(usize, String)>,
    first_point: Option<usize>,
    /// Whether some comma stands where no separator of thousands could.
    is_decimal: bool,
}

impl Dialect {
    /// `names` is the number of fields that a header would have, were it cut at its commas.
    pub fn of(
        mut lines: impl Iterator<Item = Line> + Clone,
        names: usize,
        comma: Option<Comma>,
    ) -> Result<Self, Fault> {
        let first = lines.clone().next().unwrap_or_default();
        let sample = lines.clone().find(|line| line.contains(',')).unwrap_or(first);
        let outside_quotes = |(k, part)| if k % 2 == 0 { part } else { "0" };
        let unquoted: String = sample.split('"').enumerate().map(outside_quotes).collect();
        let words = || unquoted.split_ascii_whitespace();
        let could_be_decimal =
            |word: &str| word.matches(',').count() <= 1 && word.trim_matches(',') == word;
        let is_cut_otherwise = words().nth(1).is_some() || unquoted.ends_with(';');
        let is_column = names < 2 && lines.clone().nth(1).is_some();
        let separator = match comma {
            _ if unquoted.trim_end_matches(';').contains(';') => Some(';'),
            _ if unquoted.contains('|') => Some('|'),
            _ if !unquoted.contains(',') => None,
            Some(Comma::Separator) => Some(','),
            _ if is_cut_otherwise && words().all(could_be_decimal) => None,
            Some(Comma::Decimal)
                if names < 2 && lines.clone().all(|line| could_be_one_number(&line)) =>
            {
                None
            }
            None if is_column && lines.all(|line| could_be_one_number(&line)) => refuse!(
                at sample.number,
                Ambiguous,
                "the comma in {} could be a decimal comma or a separator; give --comma decimal or \
                 --comma separator",
                quoted(sample.as_bytes())
            ),
            _ => Some(','),
        };
        Ok(Self { separator, comma, first_comma: None, first_point: None, is_decimal: false })
    }

    /// The fields of `line`, without quotes, and without the empty ones at its end.
    pub fn split<'a>(&self, line: &'a str) -> Vec<&'a str> {
        let mut is_quoted = false;
        let is_cut = |letter: char| {
            is_quoted ^= letter == '"';
            !is_quoted && self.separator.map_or(letter.is_ascii_whitespace(), |sign| sign == letter)
        };
        let parts = line.trim_end_matches(';').split(is_cut);
        let mut fields = Vec::from_iter(
            parts
                .filter(|part| self.separator.is_some() || !part.is_empty())
                .map(|part| part.trim_matches([' ', '\t', '"'])),
        );
        while fields.pop_if(|field| field.is_empty()).is_some() {}
        fields
    }

    /// Appends the values of the fields of a line, and says whether any is written as a complex number.
    pub fn push_numbers(
        &mut self,
        fields: &[&str],
        line: usize,
        out: &mut Vec<C64>,
    ) -> Result<bool, Fault> {
        fields.iter().try_fold(false, |any_is_complex, field| {
            let (value, is_complex) =
                self.number(field, line).map_err(|cause| Fault::at(line, cause))?;
            out.push(value);
            Ok(any_is_complex || is_complex)
        })
    }

    /// The value of a field, and whether it is written as a complex number.
    fn number(&mut self, field: &str, line: usize) -> Result<(C64, bool), Cause> {
        if field.is_empty() {
            return Err(Cause::Entry("a field is empty, but a number is needed".into()));
        } else if field.contains('.') {
            self.first_point.get_or_insert(line);
        }
        if !field.contains(',') || self.comma == Some(Comma::Separator) {
            return value(field);
        } else if field.contains('.')
            || field.matches(',').count() > 1 && !field.ends_with(['i', 'j'])
        {
            let found = quoted(field.as_bytes());
            return Err(Cause::Ambiguous(format!(
                "{found} is no number; write it with no separators of thousands"
            )));
        }
        self.first_comma.get_or_insert_with(|| (line, field.into()));
        self.is_decimal |= !could_be_thousands(field);
        // The message should quote the field as it stands in the file.
        value(&field.replace(',', ".")).or_else(|_| value(field))
    }

    /// Fails unless the commas that were read as decimal ones can mean nothing else.
    pub fn check_commas(&self) -> Result<(), Fault> {
        let Some((line, field)) = &self.first_comma else { return Ok(()) };
        let found = quoted(field.as_bytes());
        if let Some(other) = self.first_point {
            refuse!(
                at * line,
                Ambiguous,
                "{found} holds a comma and line {other} a point, so one of them may separate \
                 thousands; write all decimals in one way"
            );
        } else if !self.is_decimal && self.comma.is_none() {
            refuse!(
                at * line,
                Ambiguous,
                "the comma in {found} could be a decimal comma or separate thousands; give \
                 --comma decimal, or write the numbers with no separators"
            );
        }
        Ok(())
    }
}

pub fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether the line is like `-12`, `1,5` or `1,5e-3`.
fn could_be_one_number(line: &str) -> bool {
    let mantissa = line.trim_start_matches(['+', '-']);
    let (mantissa, exponent) = mantissa.split_once(['e', 'E']).unwrap_or((mantissa, "0"));
    mantissa.splitn(2, ',').all(is_digits) && is_digits(exponent.trim_start_matches(['+', '-']))
}

/// Whether the field is like `12,345`.
fn could_be_thousands(field: &str) -> bool {
    let (whole, rest) = field.trim_start_matches(['+', '-']).split_once(',').unwrap_or_default();
    is_digits(whole)
        && whole.len() <= 3
        && !whole.starts_with('0')
        && is_digits(rest)
        && rest.len() == 3
}

/// A real number, or a complex one as NumPy and MATLAB write it: `(1.5-2j)` or `1.5-2i`.
fn value(field: &str) -> Result<(C64, bool), Cause> {
    let bare = field.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')).unwrap_or(field);
    let complex = || {
        let text = bare.strip_suffix(['i', 'j'])?.as_bytes();
        let is_sign = |&k: &usize| b"+-".contains(&text[k]) && !b"eEdD+".contains(&text[k - 1]);
        let (re, im) =
            (1..text.len()).rfind(is_sign).map_or((&b"0"[..], text), |k| text.split_at(k));
        let im = im.strip_prefix(b"+").unwrap_or(im);
        Some(C64::new(parse_real(re).ok()?, parse_real(im).ok()?))
    };
    match complex() {
        Some(value) => Ok((value, true)),
        None => Ok((parse_real::<f64>(field.as_bytes())?.into(), false)),
    }
}
