//! Compressed bytes, which are unpacked again each time that they are read.

use std::cell::{Cell, RefCell};
use std::io::{self, Read};

use flate2::read::{DeflateDecoder, MultiGzDecoder, ZlibDecoder};
use zakros_linalg_core::kernels::memory;

use crate::bytes::{Bytes, Store};

const BLOCK: u64 = 1 << 16;
/// Enough for the pointers, the indices and both parts of the values to be read side by side.
const MOST_DECODERS: usize = 8;
/// Past this many starts the data is kept in memory, so that no file takes quadratic time.
const MOST_STARTS: usize = 64;

#[derive(Clone, Copy)]
pub enum Codec {
    Gzip,
    Zlib,
    Deflate,
}

impl Codec {
    pub fn decoder<'a>(self, packed: impl Read + 'a) -> Box<dyn Read + 'a> {
        match self {
            Self::Gzip => Box::new(Unpacked(MultiGzDecoder::new(packed), "gzip")),
            Self::Zlib => Box::new(Unpacked(ZlibDecoder::new(packed), "compressed")),
            Self::Deflate => Box::new(Unpacked(DeflateDecoder::new(packed), "compressed")),
        }
    }

    /// What `packed` unpacks to, which is known to be `len` bytes.
    pub fn unpacked(self, packed: Bytes, len: u64) -> Bytes {
        let (decoders, starts) = Default::default();
        Bytes::of(Packed { packed, codec: self, len, decoders, starts }, len)
    }
}

/// A decoder runs only forwards. So several are kept, and each read goes to the nearest one behind it.
struct Packed {
    packed: Bytes,
    codec: Codec,
    len: u64,
    decoders: RefCell<Vec<Decoder>>,
    starts: Cell<usize>,
}

struct Decoder {
    stream: Box<dyn Read>,
    /// The bytes that were unpacked last, and their position.
    block: Vec<u8>,
    position: u64,
}

impl Packed {
    /// Adds a decoder at the start of the data, and returns its index.
    fn start(&self, decoders: &mut Vec<Decoder>) -> io::Result<usize> {
        let (mut stream, mut block) = (self.codec.decoder(self.packed.clone()), Vec::new());
        if self.starts.replace(self.starts.get() + 1) >= MOST_STARTS {
            memory::require(2 * self.len).map_err(io::Error::other)?;
            stream.by_ref().take(self.len).read_to_end(&mut block)?;
            decoders.clear();
        } else if decoders.len() == MOST_DECODERS {
            decoders.remove(0);
        }
        decoders.push(Decoder { stream, block, position: 0 });
        Ok(decoders.len() - 1)
    }
}

impl Store for Packed {
    fn fill(&self, mut wanted: u64, mut out: &mut [u8]) -> io::Result<()> {
        let mut decoders = self.decoders.borrow_mut();
        let behind = (0..decoders.len()).filter(|&k| decoders[k].position <= wanted);
        let nearest = behind.max_by_key(|&k| decoders[k].position);
        let k = nearest.map_or_else(|| self.start(&mut decoders), Ok)?;
        let Decoder { stream, block, position } = &mut decoders[k];
        loop {
            let count = block.get((wanted - *position) as usize..).unwrap_or_default().read(out)?;
            (wanted, out) = (wanted + count as u64, &mut out[count..]);
            if out.is_empty() {
                return Ok(());
            }
            *position += block.len() as u64;
            block.clear();
            if stream.take(BLOCK).read_to_end(block)? == 0 {
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
        }
    }
}

/// A decompressor, and the name of its kind of data for when it fails.
struct Unpacked<R>(R, &'static str);

impl<R: Read> Read for Unpacked<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).map_err(|cause| {
            let message = format!("the {} data is damaged or cut short: {cause}", self.1);
            io::Error::new(cause.kind(), message)
        })
    }
}
