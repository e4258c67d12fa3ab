//! Bytes that can be read from any place and any number of times, wherever they are stored.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::rc::Rc;

use zakros_linalg_core::kernels::memory;

use crate::fault::Fault;

pub trait Store {
    /// Fills `out` with the bytes from `position` on.
    fn fill(&self, position: u64, out: &mut [u8]) -> io::Result<()>;
}

impl Store for Vec<u8> {
    fn fill(&self, position: u64, out: &mut [u8]) -> io::Result<()> {
        out.copy_from_slice(&self[position as usize..][..out.len()]);
        Ok(())
    }
}

impl Store for File {
    fn fill(&self, position: u64, out: &mut [u8]) -> io::Result<()> {
        let mut file = self;
        file.seek(SeekFrom::Start(position)).and_then(|_| file.read_exact(out))
    }
}

/// A stretch of a store. Reading it as a stream uses up its start, and leaves its clones as they are.
#[derive(Clone)]
pub struct Bytes {
    store: Rc<dyn Store>,
    start: u64,
    pub len: u64,
    /// Whether they are in memory. What is made from them may then stay in memory too.
    pub are_held: bool,
}

impl From<Vec<u8>> for Bytes {
    fn from(bytes: Vec<u8>) -> Self {
        Self { start: 0, len: bytes.len() as u64, store: Rc::new(bytes), are_held: true }
    }
}

impl Bytes {
    /// The `len` bytes of a store that is not in memory.
    pub fn of(store: impl Store + 'static, len: u64) -> Self {
        Self { store: Rc::new(store), start: 0, len, are_held: false }
    }

    /// The `len` bytes from `start` on, or as many as there are.
    pub fn part(&self, start: u64, len: u64) -> Self {
        let start = start.min(self.len);
        Self { start: self.start + start, len: len.min(self.len - start), ..self.clone() }
    }

    pub fn load(&self) -> Result<Vec<u8>, Fault> {
        let mut bytes = memory::with_capacity(self.len as usize)?;
        bytes.resize(self.len as usize, 0);
        self.clone().read_exact(&mut bytes)?;
        Ok(bytes)
    }

    /// Removes the first `count` bytes, or as many as there are, and returns them.
    pub fn take_front(&mut self, count: u64) -> Result<Vec<u8>, Fault> {
        let front = self.part(0, count);
        *self = self.part(count, u64::MAX);
        front.load()
    }
}

impl Read for Bytes {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.len.min(buffer.len() as u64);
        if count > 0 {
            self.store.fill(self.start, &mut buffer[..count as usize])?;
        }
        (self.start, self.len) = (self.start + count, self.len - count);
        Ok(count as usize)
    }
}
