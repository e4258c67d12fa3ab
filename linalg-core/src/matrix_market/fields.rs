//! The words of a line, and the numbers that they spell.

use super::Cause;
use crate::Real;
use crate::text::quoted;

/// The words of `line` before any `%` comment.
pub(super) fn words(line: &[u8]) -> impl Iterator<Item = &[u8]> + Clone {
    let data = line.split(|&byte| byte == b'%').next().unwrap_or_default();
    // 0x1a is the end-of-file mark that DOS editors leave.
    let is_blank = |byte: &u8| matches!(byte, b' ' | b'\t' | 0x0b | 0x0c | 0x1a);
    data.split(is_blank).filter(|word| !word.is_empty())
}

/// Refuses commas and semicolons in `words`, as no reading of them is safe.
pub(super) fn check_separators<'a>(words: impl Iterator<Item = &'a [u8]>) -> Result<(), Cause> {
    for word in words {
        let (sign, doubt) = match word {
            _ if word.contains(&b';') => ("semicolon", ""),
            _ if word.contains(&b',') => {
                ("comma", ", which could be a decimal comma or a separator")
            }
            _ => continue,
        };
        return Err(Cause::Ambiguous(format!(
            "{} holds a {sign}{doubt}; write decimals with a point, and only spaces between numbers",
            quoted(word)
        )));
    }
    Ok(())
}

/// A count or an index. One that is too large for 64 bits reads as the largest.
pub(super) fn whole_number(word: &[u8]) -> Option<u64> {
    let digits = word.strip_prefix(b"+").unwrap_or(word);
    let push = |sum: u64, &byte: &u8| {
        byte.is_ascii_digit().then(|| sum.saturating_mul(10).saturating_add((byte - b'0').into()))
    };
    digits.iter().try_fold(0, push).filter(|_| !digits.is_empty())
}

/// The number that `text` starts with, rounded once, and its length.
#[inline(always)]
pub(super) fn leading_real<R: Real>(text: &[u8]) -> Option<(R, usize)> {
    if R::precision() == f64::from(f32::EPSILON) {
        let (value, length) = fast_float2::parse_partial::<f32, _>(text).ok()?;
        return Some((R::from_f64(value.into()), length));
    }
    fast_float2::parse_partial(text).ok().map(|(value, length)| (R::from_f64(value), length))
}

/// The finite number that `word` spells, as C or Fortran writes it.
pub fn parse_real<R: Real>(word: &[u8]) -> Result<R, Cause> {
    let mut buffer = [0; 64];
    let whole = |text: &[u8]| leading_real::<R>(text).filter(|found| found.1 == text.len());
    let complaint = match whole(word).or_else(|| whole(in_c_form(word, &mut buffer)?)) {
        Some((value, _)) if value.is_finite() => return Ok(value),
        Some(_) if word.iter().any(u8::is_ascii_digit) => {
            format!("is too large for {}", std::any::type_name::<R>())
        }
        Some(_) => "is not a finite number".into(),
        None => "is not a number".into(),
    };
    Err(Cause::Entry(format!("the value {} {complaint}", quoted(word))))
}

/// Respells `1.5D+02`, `1.5Q2`, and `1.5-120`, where Fortran drops the letter for a third digit.
fn in_c_form<'a>(word: &[u8], buffer: &'a mut [u8]) -> Option<&'a [u8]> {
    let (mantissa, exponent) =
        match word.iter().position(|byte| b"dDqQ".contains(byte)) {
            Some(letter) => (&word[..letter], &word[letter + 1..]),
            None => word.split_at_checked(word.len().checked_sub(4)?).filter(
                |(mantissa, exponent)| mantissa.contains(&b'.') && b"+-".contains(&exponent[0]),
            )?,
        };
    let text = buffer.get_mut(..mantissa.len() + 1 + exponent.len())?;
    text.iter_mut()
        .zip(mantissa.iter().chain(b"e").chain(exponent))
        .for_each(|(to, from)| *to = *from);
    Some(text)
}
