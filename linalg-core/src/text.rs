//! Text as people save it: UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, or Latin-1.

use std::borrow::Cow;
use std::io::{self, Cursor, Read};

/// The characters of Windows-1252 for the bytes 0x80 to 0x9f, which Latin-1 leaves to controls.
const WINDOWS_1252: &str = "€\u{81}‚ƒ„…†‡ˆ‰Š‹Œ\u{8d}Ž\u{8f}\u{90}‘’“”•–—˜™š›œ\u{9d}žŸ";

/// The text of a whole file, without its byte-order mark. A broken wide character becomes U+FFFD.
pub fn decode(bytes: &[u8]) -> String {
    let (wide, mark) = detect(bytes);
    match wide {
        Some(wide) => wide.decode(&bytes[mark..]),
        None => decode_narrow(&bytes[mark..]),
    }
}

/// Reads `bytes` as UTF-8 wherever they are that, and as Latin-1 (Windows-1252) elsewhere.
pub(crate) fn decode_narrow(bytes: &[u8]) -> String {
    let legacy = |&byte: &u8| {
        WINDOWS_1252.chars().nth(usize::from(byte.wrapping_sub(0x80))).unwrap_or(byte.into())
    };
    let chunks = bytes.utf8_chunks();
    chunks.flat_map(|part| part.valid().chars().chain(part.invalid().iter().map(legacy))).collect()
}

/// `line` with plain signs for the no-break spaces and minus signs of text pasted from a page.
pub fn plain(line: &[u8]) -> Cow<'_, [u8]> {
    if line.is_ascii() {
        return line.into();
    }
    decode_narrow(line).replace('\u{a0}', " ").replace('\u{2212}', "-").into_bytes().into()
}

/// The start of some text from a file, quoted so that it is safe to print.
pub fn quoted(bytes: &[u8]) -> String {
    const SHOWN: usize = 48;
    let text = decode_narrow(&bytes[..bytes.len().min(SHOWN)]);
    format!("`{}{}`", text.escape_debug(), if bytes.len() > SHOWN { "..." } else { "" })
}

/// `source` without its byte-order mark, and as UTF-8 if it was wider. Other bytes pass unchanged.
pub(crate) fn narrowed<'a>(mut source: impl Read + 'a) -> io::Result<Box<dyn Read + 'a>> {
    let mut start = peek(&mut source, 4)?;
    let (wide, mark) = detect(start.get_ref());
    start.set_position(mark as u64);
    let source = start.chain(source);
    Ok(match wide {
        Some(wide) => Box::new(Narrower { source, wide, raw: Vec::new(), text: Cursor::default() }),
        None => Box::new(source),
    })
}

/// Takes up to `count` bytes from `source`, to be looked at and chained before it again.
pub fn peek(source: &mut impl Read, count: u64) -> io::Result<Cursor<Vec<u8>>> {
    let mut start = Vec::new();
    source.take(count).read_to_end(&mut start)?;
    Ok(Cursor::new(start))
}

/// UTF-16 or UTF-32.
#[derive(Clone, Copy)]
struct Wide {
    unit: usize,
    big_endian: bool,
}

/// The encoding, if it is a wide one, and the length of the byte-order mark.
fn detect(start: &[u8]) -> (Option<Wide>, usize) {
    let wide = |unit, big_endian| Some(Wide { unit, big_endian });
    match start {
        [0xef, 0xbb, 0xbf, ..] => (None, 3),
        [0xff, 0xfe, 0, 0, ..] => (wide(4, false), 4),
        [0, 0, 0xfe, 0xff, ..] => (wide(4, true), 4),
        [0xff, 0xfe, ..] => (wide(2, false), 2),
        [0xfe, 0xff, ..] => (wide(2, true), 2),
        // With no mark, the zero halves of the first two characters give UTF-16 away.
        [1..=127, 0, 1..=255, 0, ..] => (wide(2, false), 0),
        [0, 1..=127, 0, 1..=255, ..] => (wide(2, true), 0),
        _ => (None, 0),
    }
}

impl Wide {
    fn code(self, unit: &[u8]) -> u32 {
        let push = |code: u32, &byte: &u8| code << 8 | u32::from(byte);
        match unit.len() == self.unit {
            true if self.big_endian => unit.iter().fold(0, push),
            true => unit.iter().rev().fold(0, push),
            false => char::REPLACEMENT_CHARACTER.into(),
        }
    }

    fn decode(self, bytes: &[u8]) -> String {
        let codes = bytes.chunks(self.unit).map(|unit| self.code(unit));
        let known = |character: Option<char>| character.unwrap_or(char::REPLACEMENT_CHARACTER);
        match self.unit {
            2 => char::decode_utf16(codes.map(|code| code as u16)).map(|c| known(c.ok())).collect(),
            _ => codes.map(|code| known(char::from_u32(code))).collect(),
        }
    }
}

struct Narrower<R> {
    source: R,
    wide: Wide,
    raw: Vec<u8>,
    text: Cursor<Vec<u8>>,
}

impl<R: Read> Read for Narrower<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        const PIECE: usize = 1 << 16;
        if self.text.position() == self.text.get_ref().len() as u64 {
            self.raw.clear();
            (&mut self.source).take(PIECE as u64).read_to_end(&mut self.raw)?;
            // A surrogate pair must not be cut in two.
            let last = self.raw.get(PIECE - self.wide.unit..).map(|unit| self.wide.code(unit));
            if let Some(0xd800..0xdc00) = last {
                (&mut self.source).take(self.wide.unit as u64).read_to_end(&mut self.raw)?;
            }
            self.text = Cursor::new(self.wide.decode(&self.raw).into_bytes());
        }
        self.text.read(buffer)
    }
}
