//! Numbers in binary, read with a check that their bytes are there.

use zakros_linalg_core::kernels::memory;

use crate::fault::{Fault, refuse};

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
    pub fn decode(self, bytes: &[u8], endian: Endian) -> Result<Vec<f64>, Fault> {
        let mut numbers = memory::with_capacity(bytes.len() / self.size())?;
        numbers.extend(bytes.chunks_exact(self.size()).map(|item| self.value(endian.word(item))));
        Ok(numbers)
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
#[derive(Clone, Copy)]
pub struct Cursor<'a> {
    bytes: &'a [u8],
    pub position: usize,
    pub endian: Endian,
}

impl<'a> Cursor<'a> {
    pub fn new(bytes: &'a [u8], endian: Endian) -> Self {
        Self { bytes, position: 0, endian }
    }

    /// The same bytes from another place on, which may be past their end.
    pub fn at(self, position: u64) -> Self {
        Self { position: usize::try_from(position).unwrap_or(usize::MAX), ..self }
    }

    pub fn rest(&self) -> &'a [u8] {
        self.bytes.get(self.position..).unwrap_or_default()
    }

    /// The next `count` bytes, which hold `what`.
    pub fn take(&mut self, count: u64, what: &str) -> Result<&'a [u8], Fault> {
        let (rest, position) = (self.rest(), self.position);
        if count > rest.len() as u64 {
            refuse!(
                Count,
                "the data is cut short or damaged: {count} bytes are needed for {what} at byte \
                 {position}, but {} are left",
                rest.len()
            );
        }
        self.position += count as usize;
        Ok(&rest[..count as usize])
    }

    /// The next unsigned number of `size` bytes.
    pub fn word(&mut self, size: usize, what: &str) -> Result<u64, Fault> {
        Ok(self.endian.word(self.take(size as u64, what)?))
    }

    pub fn numbers(&mut self, count: u64, kind: Kind, what: &str) -> Result<Vec<f64>, Fault> {
        kind.decode(self.take(count.saturating_mul(kind.size() as u64), what)?, self.endian)
    }
}
