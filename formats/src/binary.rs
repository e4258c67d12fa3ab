//! Numbers in binary, read with a check that their bytes are there.

use crate::bytes::Bytes;
use crate::fault::{Fault, refuse};
use crate::numbers::{Numbers, PIECE};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Endian {
    Little,
    Big,
}

impl Endian {
    /// The unsigned number in up to eight bytes.
    pub fn word(self, bytes: &[u8]) -> u64 {
        let push = |word: u64, &byte: &u8| word << 8 | u64::from(byte);
        match self {
            Self::Big => bytes.iter().fold(0, push),
            Self::Little => bytes.iter().rev().fold(0, push),
        }
    }
}

/// A type of number, with its size in bytes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Signed(usize),
    Unsigned(usize),
    /// Half, single or double precision.
    Float(usize),
}

impl Kind {
    pub fn size(self) -> usize {
        let (Self::Signed(size) | Self::Unsigned(size) | Self::Float(size)) = self;
        size
    }

    fn value(self, word: u64) -> f64 {
        match self {
            Self::Unsigned(_) => word as f64,
            Self::Signed(size) => ((word << (64 - 8 * size)) as i64 >> (64 - 8 * size)) as f64,
            Self::Float(2) => half(word),
            Self::Float(4) => f32::from_bits(word as u32).into(),
            Self::Float(_) => f64::from_bits(word),
        }
    }

    /// All the numbers in `bytes`. Indices go through `f64` too, which holds any that can be valid.
    pub fn decode(self, bytes: Bytes, endian: Endian) -> Numbers {
        Numbers::new(bytes.len as usize / self.size(), move || {
            let mut unread = bytes.clone();
            Box::new(move |out| {
                let piece = unread.take_front((PIECE * self.size()) as u64)?;
                out.extend(
                    piece.chunks_exact(self.size()).map(|item| self.value(endian.word(item))),
                );
                Ok(())
            })
        })
    }
}

fn half(bits: u64) -> f64 {
    let (sign, fraction) = (if bits >> 15 == 1 { -1.0 } else { 1.0 }, (bits & 0x3ff) as f64);
    match (bits >> 10 & 0x1f) as i32 {
        0 => sign * fraction * 2f64.powi(-24),
        0x1f => f64::NAN,
        exponent => sign * (1024.0 + fraction) * 2f64.powi(exponent - 25),
    }
}

/// A place in some bytes.
#[derive(Clone)]
pub struct Cursor {
    bytes: Bytes,
    pub position: u64,
    pub endian: Endian,
}

impl Cursor {
    pub fn new(bytes: Bytes, endian: Endian) -> Self {
        Self { bytes, position: 0, endian }
    }

    /// The same bytes from another place on, which may be past their end.
    pub fn at(&self, position: u64) -> Self {
        Self { position, ..self.clone() }
    }

    /// The number of bytes from here to the end.
    pub fn left(&self) -> u64 {
        self.bytes.len.saturating_sub(self.position)
    }

    /// The next `count` bytes, or as many as there are, without moving on.
    pub fn peek(&self, count: u64) -> Result<Vec<u8>, Fault> {
        self.bytes.part(self.position, count).load()
    }

    /// The next `count` bytes, which hold `what`.
    pub fn take(&mut self, count: u64, what: &str) -> Result<Bytes, Fault> {
        let (left, position) = (self.left(), self.position);
        if count > left {
            refuse!(
                Count,
                "the data is cut short or damaged: {count} bytes are needed for {what} at byte \
                 {position}, but {left} are left"
            );
        }
        self.position += count;
        Ok(self.bytes.part(position, count))
    }

    /// The next unsigned number of `size` bytes.
    pub fn word(&mut self, size: usize, what: &str) -> Result<u64, Fault> {
        Ok(self.endian.word(&self.take(size as u64, what)?.load()?))
    }

    pub fn numbers(&mut self, count: u64, kind: Kind, what: &str) -> Result<Numbers, Fault> {
        Ok(kind.decode(self.take(count.saturating_mul(kind.size() as u64), what)?, self.endian))
    }
}
