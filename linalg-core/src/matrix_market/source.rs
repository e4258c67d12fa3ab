//! Cuts a stream, perhaps gzipped or in a wide encoding, into blocks of whole lines.

use std::io::{self, Read};

use flate2::read::MultiGzDecoder;

use super::Cause;
use crate::text;

/// The bytes read at a time. A block is parsed by one thread while it is still in the cache.
const BLOCK: usize = 1 << 19;
pub(super) const MAX_LINE: usize = 1 << 20;
const MAX_PADDING: u64 = 16 << 20;
const PADDING_PER_ENTRY: u64 = 1 << 10;

pub(super) struct Source<'a> {
    text: Box<dyn Read + 'a>,
    /// What was read but not yet handed out.
    rest: Vec<u8>,
    /// A failure to report once the lines before it have been handed out.
    failure: Option<Cause>,
    ended: bool,
}

impl<'a> Source<'a> {
    pub fn new(mut stream: impl Read + 'a) -> io::Result<Self> {
        let start = text::peek(&mut stream, 2)?;
        let text = match start.get_ref()[..] {
            [0x1f, 0x8b] => text::narrowed(Gzip(MultiGzDecoder::new(start.chain(stream))))?,
            _ => text::narrowed(start.chain(stream))?,
        };
        Ok(Self { text, rest: Vec::new(), failure: None, ended: false })
    }

    /// Replaces `block` by the next lines. It is left empty at the end of the stream.
    pub fn next_block(&mut self, block: &mut Vec<u8>) -> Result<(), Cause> {
        block.clear();
        block.append(&mut self.rest);
        while !self.ended && self.failure.is_none() {
            block.reserve(BLOCK);
            match (&mut self.text).take(BLOCK as u64).read_to_end(block) {
                Ok(count) if count < BLOCK => self.ended = true,
                outcome => {
                    self.failure = outcome.err().map(Cause::Io);
                    let whole = whole_lines(block);
                    if whole > 0 {
                        self.rest.extend(block.drain(whole..));
                        return Ok(());
                    } else if block.len() > MAX_LINE + 1 {
                        return Err(line_too_long());
                    }
                }
            }
        }
        self.failure.take().map_or(Ok(()), Err)
    }

    /// Makes `lines`, the end of the last block, the start of the next.
    pub fn put_back(&mut self, lines: &[u8]) {
        self.rest.splice(..0, lines.iter().copied());
    }
}

/// The length of the lines that are known to have ended. A last CR may yet be followed by an LF.
fn whole_lines(text: &[u8]) -> usize {
    let known = text.strip_suffix(b"\r").unwrap_or(text);
    known.iter().rposition(|&byte| is_line_end(byte)).map_or(0, |end| end + 1)
}

#[inline(always)]
pub(super) fn is_line_end(byte: u8) -> bool {
    matches!(byte, b'\n' | b'\r')
}

/// The first line of `text`, and what follows its LF, CRLF or CR.
pub(super) fn split_line(text: &[u8]) -> (&[u8], &[u8]) {
    let end = text.iter().position(|&byte| is_line_end(byte)).unwrap_or(text.len());
    let ending = if text[end..].starts_with(b"\r\n") { 2 } else { 1 };
    (&text[..end], text.get(end + ending..).unwrap_or_default())
}

pub(super) fn line_too_long() -> Cause {
    Cause::Limit("the line is longer than the limit of 1 MiB".into())
}

/// Refuses text that is nearly all comments or blanks, which a small gzip file can hold without end.
pub(super) fn check_padding(bytes: u64, entries: u64) -> Result<(), Cause> {
    if bytes <= MAX_PADDING + PADDING_PER_ENTRY * entries {
        return Ok(());
    }
    Err(Cause::Limit(format!(
        "{bytes} bytes of text for {entries} entries is past the limit of 16 MiB and 1 KiB an entry"
    )))
}

/// Says that it was the decompression that failed, which flate2's own messages leave out.
struct Gzip<R>(R);

impl<R: Read> Read for Gzip<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).map_err(|cause| {
            io::Error::new(cause.kind(), format!("the gzip data is damaged or cut short: {cause}"))
        })
    }
}
