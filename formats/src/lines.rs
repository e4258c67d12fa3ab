//! The lines of a text file, read piece by piece.

use std::cell::Cell;
use std::ops::{Deref, Range};
use std::rc::Rc;

use zakros_linalg_core::kernels::memory;

use crate::bytes::Bytes;
use crate::fault::Fault;
use crate::input::text_of;

const PIECE: u64 = 1 << 18;

/// A line with its newline, if it has one, or a part of a line.
#[derive(Clone, Default)]
pub struct Line {
    pub number: usize,
    piece: Rc<String>,
    range: Range<usize>,
}

impl Deref for Line {
    type Target = str;

    fn deref(&self) -> &str {
        &self.piece[self.range.clone()]
    }
}

impl Line {
    /// The part that `cut` returns, unless that is empty.
    pub fn narrowed(self, cut: fn(&str) -> &str) -> Option<Self> {
        let part = Some(cut(&self)).filter(|part| !part.is_empty())?;
        let start = part.as_ptr().addr() - self.piece.as_ptr().addr();
        Some(Self { range: start..start + part.len(), ..self })
    }
}

/// The lines that are yet to be read. A clone reads them again.
///
/// A failure to read ends the lines early, so call [`check`](Self::check) before trusting a result.
#[derive(Clone)]
pub struct Lines {
    unread: Bytes,
    last: Line,
    fault: Rc<Cell<Option<Fault>>>,
}

impl Lines {
    pub fn new(bytes: Bytes) -> Self {
        Self { unread: bytes, last: Line::default(), fault: Rc::default() }
    }

    /// Whether the text is in memory.
    pub fn are_held(&self) -> bool {
        self.unread.are_held
    }

    /// Leaves a fault for [`check`](Self::check).
    pub fn fail(&self, fault: Fault) {
        self.fault.set(Some(fault));
    }

    /// The fault that this or any clone has met, or else `result`.
    pub fn check<T>(&self, result: Result<T, Fault>) -> Result<T, Fault> {
        self.fault.take().map_or(result, Err)
    }

    /// Some whole lines. UTF-16 and UTF-32 cannot be cut at a byte for LF, so they are one piece.
    fn next_piece(&mut self) -> Result<String, Fault> {
        let mut bytes = self.unread.take_front(PIECE)?;
        let is_wide = self.last.number == 0 && bytes.contains(&0);
        while self.unread.len > 0 && (is_wide || !bytes.ends_with(b"\n")) {
            let more = self.unread.part(0, if is_wide { u64::MAX } else { 1 << 10 }).load()?;
            let end = more.iter().position(|&byte| byte == b'\n').filter(|_| !is_wide);
            let more = &more[..end.map_or(more.len(), |k| k + 1)];
            if bytes.capacity() - bytes.len() < more.len() {
                memory::require(2 * (bytes.len() + more.len()) as u64)?;
            }
            bytes.extend_from_slice(more);
            self.unread = self.unread.part(more.len() as u64, u64::MAX);
        }
        Ok(text_of(bytes))
    }
}

impl Iterator for Lines {
    type Item = Line;

    fn next(&mut self) -> Option<Line> {
        while self.last.range.end == self.last.piece.len() {
            if self.unread.len == 0 {
                return None;
            }
            let piece = self.next_piece().unwrap_or_else(|fault| {
                self.fail(fault);
                self.unread.len = 0;
                String::new()
            });
            (self.last.piece, self.last.range) = (piece.into(), 0..0);
        }
        let Line { number, piece, range } = &mut self.last;
        let end = piece[range.end..].find('\n').map_or(piece.len(), |k| range.end + k + 1);
        (*number, *range) = (*number + 1, range.end..end);
        Some(self.last.clone())
    }
}
