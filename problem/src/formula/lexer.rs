//! Text to tokens.

use std::ops::Range;

use super::Mistake;

/// The longest formula, in bytes.
const MOST_BYTES: usize = 20_000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Token<'t> {
    Number(f64),
    Name(&'t str),
    /// One of `+ - * / ^ ( ) , = < > ≤ ≥ '`.
    Sign(char),
    End,
}

/// The tokens with their places. The last is `End`.
pub(super) fn tokens(text: &str) -> Result<Vec<(Token<'_>, Range<usize>)>, Mistake> {
    if text.len() > MOST_BYTES {
        let message =
            format!("this formula has {} bytes, and the limit is {MOST_BYTES}", text.len());
        return Err(Mistake::new(0..0, message));
    }
    let (mut found, mut start) = (Vec::new(), 0);
    while let Some(first) = text[start..].chars().next() {
        let rest = &text[start..];
        let (token, len) =
            match first {
                _ if first.is_whitespace() => (None, first.len_utf8()),
                '0'..='9' | '.' => number(rest)
                    .map(|(value, len)| (Some(Token::Number(value)), len))
                    .map_err(|(len, message)| Mistake::new(start..start + len, message))?,
                '∇' if rest.starts_with("∇²") => (Some(Token::Name("Δ")), "∇²".len()),
                '∇' if rest.starts_with("∇^2") => (Some(Token::Name("Δ")), "∇^2".len()),
                '∆' => (Some(Token::Name("Δ")), first.len_utf8()),
                _ if first.is_alphabetic() || first == '_' => {
                    let len = rest
                        .find(|c: char| !(c.is_alphabetic() || c.is_ascii_digit() || c == '_'))
                        .unwrap_or(rest.len());
                    (Some(Token::Name(&rest[..len])), len)
                }
                '*' if rest.starts_with("**") => (Some(Token::Sign('^')), 2),
                '=' if rest.starts_with("==") => (Some(Token::Sign('=')), 2),
                '<' if rest.starts_with("<=") => (Some(Token::Sign('≤')), 2),
                '>' if rest.starts_with(">=") => (Some(Token::Sign('≥')), 2),
                '≤' | '≥' => (Some(Token::Sign(first)), first.len_utf8()),
                '′' => (Some(Token::Sign('\'')), first.len_utf8()),
                '+' | '-' | '*' | '/' | '^' | '(' | ')' | ',' | '=' | '<' | '>' | '\'' => {
                    (Some(Token::Sign(first)), 1)
                }
                // What a word processor or a PDF makes of - and *.
                '−' | '–' => (Some(Token::Sign('-')), first.len_utf8()),
                '×' | '·' | '⋅' => (Some(Token::Sign('*')), first.len_utf8()),
                _ => return Err(Mistake::new(start..start + first.len_utf8(), stray(first))),
            };
        found.extend(token.map(|token| (token, start..start + len)));
        start += len;
    }
    let end = text.trim_end().len();
    found.push((Token::End, end..end));
    Ok(found)
}

/// The value and length of the number that `text` starts with, or the length and a complaint.
fn number(text: &str) -> Result<(f64, usize), (usize, String)> {
    let digits = |text: &str, dots: bool| {
        text.bytes().take_while(|&b| b.is_ascii_digit() || dots && b == b'.').count()
    };
    let mut len = digits(text, true);
    if let Some(exponent) = text[len..].strip_prefix(['e', 'E', 'd', 'D']) {
        let unsigned = exponent.strip_prefix(['+', '-']).unwrap_or(exponent);
        if digits(unsigned, false) > 0 {
            len = text.len() - unsigned.len() + digits(unsigned, false);
        }
    }
    match text[..len].replace(['d', 'D'], "e").parse::<f64>() {
        Ok(value) if value.is_finite() => Ok((value, len)),
        Ok(_) => Err((len, "this number is too large".into())),
        Err(_) => Err((len, "this is not a number".into())),
    }
}

fn stray(character: char) -> String {
    let hint = match character {
        '[' | ']' | '{' | '}' => "; group with ( and )",
        '″' | '∂' => "; derivatives are written u_x and u_xx, or diff(F, x)",
        '∇' => "; write div(k*grad(u)), or laplacian(u)",
        '&' | '?' | ':' | '!' => {
            "; write if(C, A, B), and multiply comparisons that must both hold"
        }
        '²' | '³' => "; powers are written x^2",
        '|' => "; write abs(x), or max(C, D) where either comparison may hold",
        _ => "",
    };
    format!("`{}` has no meaning in a formula{hint}", character.escape_debug())
}

/// The names in a formula. There are none if it cannot be read.
pub fn names(text: &str) -> Vec<&str> {
    let name = |(token, _)| if let Token::Name(name) = token { Some(name) } else { None };
    tokens(text).unwrap_or_default().into_iter().filter_map(name).collect()
}
