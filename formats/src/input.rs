//! The bytes of a file, through gzip, with a limit on what they unpack to.

use std::cell::Cell;
use std::io::{self, Read};
use std::rc::Rc;

use zakros_linalg_core::kernels::memory;
use zakros_linalg_core::text;

use crate::bytes::Bytes;
use crate::fault::{Fault, refuse};
use crate::packed::Codec;

/// The bytes that each byte of a file may unpack to. Deflate can reach about 1,000.
const RATIO: u64 = 100;
const PIECE: u64 = 1 << 20;

/// One account for all the compressed data in a file, so that layers of it do not multiply.
pub struct Budget {
    allowance: u64,
    read: Cell<u64>,
    unpacked: Cell<u64>,
}

impl Budget {
    pub fn new(allowance: u64) -> Rc<Self> {
        Rc::new(Self { allowance, read: Cell::new(0), unpacked: Cell::new(0) })
    }

    /// `file`, with each byte that is read from it raising the limit.
    pub fn count<'a>(self: &Rc<Self>, file: impl Read + 'a) -> Box<dyn Read + 'a> {
        Box::new(Counted(file, self.clone()))
    }

    fn charge(&self, bytes: u64) -> Result<(), Fault> {
        let (read, unpacked) = (self.read.get(), self.unpacked.get().saturating_add(bytes));
        self.unpacked.set(unpacked);
        if unpacked > self.allowance.saturating_add(read.saturating_mul(RATIO)) {
            refuse!(
                Limit,
                "{read} bytes unpack to {unpacked} or more, which is past the limit of {} MiB and \
                 {RATIO} bytes for each byte read; if you trust the file, raise --unpack-limit",
                self.allowance >> 20
            );
        }
        Ok(())
    }

    /// Unpacks data that states its `size`. One that is past the limit is refused before any work.
    pub fn unpack(&self, packed: Bytes, codec: Codec, size: u64) -> Result<Bytes, Fault> {
        self.charge(size)?;
        let mut stream = codec.decoder(packed.clone()).take(size.saturating_add(1));
        let bytes = match packed.are_held || size <= PIECE {
            true => gather(&mut stream, None)?.into(),
            false => codec.unpacked(packed, io::copy(&mut stream, &mut io::sink())?),
        };
        if bytes.len != size {
            refuse!(
                Count,
                "the compressed data does not unpack to the {size} bytes that it states"
            );
        }
        Ok(bytes)
    }

    /// Raises the limit as if `len` bytes of the file had been read.
    pub fn credit(&self, len: u64) {
        self.read.set(self.read.get().saturating_add(len));
    }
}

/// A stream whose gzip layer, if it has one, is taken off.
pub struct Input<'a> {
    pub stream: Box<dyn Read + 'a>,
    /// Only compressed data is held to the budget.
    budget: Option<Rc<Budget>>,
    /// The bytes under the gzip layer, if they can be read again.
    origin: Option<Bytes>,
}

impl<'a> Input<'a> {
    pub fn new(stream: Box<dyn Read + 'a>, budget: &Rc<Budget>) -> Result<Self, Fault> {
        let (start, input) = Self { stream, budget: None, origin: None }.peek(2)?;
        if start != [0x1f, 0x8b] {
            return Ok(input);
        }
        Ok(Self {
            stream: Codec::Gzip.decoder(input.stream),
            budget: Some(budget.clone()),
            origin: None,
        })
    }

    pub fn of(bytes: Bytes, budget: &Rc<Budget>) -> Result<Self, Fault> {
        Ok(Self { origin: Some(bytes.clone()), ..Self::new(Box::new(bytes), budget)? })
    }

    /// Up to `count` bytes, and the input with them put back.
    pub fn peek(mut self, count: usize) -> Result<(Vec<u8>, Self), Fault> {
        let start = text::peek(&mut self.stream, count as u64)?;
        Ok((start.get_ref().clone(), Self { stream: Box::new(start.chain(self.stream)), ..self }))
    }

    pub fn bytes(mut self) -> Result<Bytes, Fault> {
        match (self.origin, self.budget.as_deref()) {
            (Some(origin), None) => Ok(origin),
            (Some(origin), Some(budget)) if !origin.are_held => {
                let mut len = 0;
                while let found @ 1.. =
                    io::copy(&mut (&mut self.stream).take(PIECE), &mut io::sink())?
                {
                    budget.charge(found)?;
                    len += found;
                }
                Ok(Codec::Gzip.unpacked(origin, len))
            }
            (_, budget) => Ok(gather(&mut self.stream, budget)?.into()),
        }
    }
}

/// The text of a file in any encoding, with plain signs and with LF at the end of each line.
pub fn text_of(bytes: Vec<u8>) -> String {
    let is_plain = bytes.is_ascii() && !bytes.iter().take(4).any(|&byte| byte == 0);
    let bytes = if is_plain { bytes } else { text::plain(text::decode(&bytes).as_bytes()).into() };
    let mut text = String::from_utf8(bytes).unwrap_or_default();
    // DOS editors leave this mark at the end of a file.
    text.truncate(text.trim_end_matches('\x1a').len());
    if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text }
}

/// Reads in pieces, so that memory is taken only for the bytes that arrive.
fn gather(stream: &mut dyn Read, budget: Option<&Budget>) -> Result<Vec<u8>, Fault> {
    let mut bytes = Vec::new();
    loop {
        if bytes.capacity() - bytes.len() < PIECE as usize {
            memory::require(bytes.capacity() as u64)?;
        }
        let found = stream.take(PIECE).read_to_end(&mut bytes)? as u64;
        budget.map_or(Ok(()), |budget| budget.charge(found))?;
        if found < PIECE {
            return Ok(bytes);
        }
    }
}

struct Counted<R>(R, Rc<Budget>);

impl<R: Read> Read for Counted<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).inspect(|&count| self.1.credit(count as u64))
    }
}
