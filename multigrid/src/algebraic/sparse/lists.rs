//! Builds compressed rows of unknown lengths in one pass, on all threads.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;
use zakros_linalg_core::kernels::{memory, parallel};
use zakros_linalg_core::{Csr, Error, Scalar};

/// Compressed rows, which need not be sorted.
pub struct Lists<V> {
    pub(super) offsets: Vec<u32>,
    pub(super) indices: Vec<u32>,
    pub(super) values: Vec<V>,
}

/// For each point, a list of other points.
pub type Graph = Lists<()>;

/// Where a thread puts the entries of the row that it is making.
pub struct Row<V> {
    indices: Vec<u32>,
    values: Vec<V>,
}

impl<V: Copy> Row<V> {
    #[inline(always)]
    pub fn push(&mut self, column: u32, value: V) {
        self.indices.push(column);
        self.values.push(value);
    }

    /// Grows on huge pages, and with an error in place of an abort.
    fn reserve(&mut self, more: usize) -> Result<(), Error> {
        if self.indices.capacity() - self.indices.len() < more {
            let room = 2 * self.indices.len() + more;
            let (indices, values) = (memory::with_capacity(room)?, memory::with_capacity(room)?);
            let old = std::mem::replace(self, Self { indices, values });
            self.indices.extend(old.indices);
            self.values.extend(old.values);
        }
        Ok(())
    }
}

/// The rows that one thread made: their entries, and which chunks lie where among them.
struct Share<V> {
    entries: Row<V>,
    chunks: Vec<(usize, Range<usize>)>,
}

impl<V: Copy + Send + Sync> Lists<V> {
    /// Makes each row with `make(scratch, i, row)`, where `scratch` is the thread's own.
    ///
    /// `expected` is a guess at the entries in all, and `blank` is any value.
    pub fn build<W>(
        (rows, expected, blank): (usize, usize, V),
        scratch: impl Fn() -> Result<W, Error> + Sync,
        make: impl Fn(&mut W, usize, &mut Row<V>) + Sync,
    ) -> Result<Self, Error> {
        let threaded = parallel::is_worth_threads(16 * expected.max(rows));
        let threads = if threaded { rayon::current_num_threads() } else { 1 };
        let chunk_len = (rows / (16 * threads)).clamp(16, 8192);
        let mut offsets = memory::zeros::<u32>(rows + 1)?;
        let chunks: Vec<_> =
            offsets[1..].chunks_mut(chunk_len).map(std::sync::Mutex::new).collect();
        let next = AtomicUsize::new(0);
        let work = |_| {
            let mut entries = Row { indices: Vec::new(), values: Vec::new() };
            let (mut done, mut own, mut longest) = (Vec::new(), None, 0);
            loop {
                let chunk = next.fetch_add(1, Ordering::Relaxed);
                let Some(Ok(mut ends)) = chunks.get(chunk).map(|ends| ends.lock()) else {
                    return Ok(Share { entries, chunks: done });
                };
                let (own, room) = match &mut own {
                    Some(own) => (own, 2 * longest),
                    none => (none.insert(scratch()?), expected.min(2 * expected / threads)),
                };
                entries.reserve(room)?;
                let start = entries.indices.len();
                for (i, end) in (chunk * chunk_len..).zip(ends.iter_mut()) {
                    make(own, i, &mut entries);
                    *end = (entries.indices.len() - start) as u32;
                }
                longest = longest.max(entries.indices.len() - start);
                done.push((chunk, start..entries.indices.len()));
            }
        };
        let shares: Vec<_> =
            (0..threads).into_par_iter().map(work).collect::<Result<_, Error>>()?;
        drop(chunks);
        Self::join(offsets, chunk_len, &shares, blank)
    }

    /// Copies the chunks into their order. `offsets` come counted from the start of each chunk.
    fn join(
        mut offsets: Vec<u32>,
        chunk_len: usize,
        shares: &[Share<V>],
        blank: V,
    ) -> Result<Self, Error> {
        let mut chunks: Vec<_> = shares
            .iter()
            .flat_map(|share| share.chunks.iter().map(|(k, at)| (*k, &share.entries, at.clone())))
            .collect();
        chunks.sort_unstable_by_key(|chunk| chunk.0);
        let lengths = || chunks.iter().map(|chunk| chunk.2.len());
        let mut lists = Self::blank(lengths().sum(), blank)?;
        let places = lists.split(lengths());
        places.into_par_iter().zip(offsets[1..].par_chunks_mut(chunk_len)).zip(&chunks).for_each(
            |(((start, indices, values), ends), (_, entries, at))| {
                indices.copy_from_slice(&entries.indices[at.clone()]);
                values.copy_from_slice(&entries.values[at.clone()]);
                ends.iter_mut().for_each(|end| *end += start);
            },
        );
        Ok(Self { offsets, ..lists })
    }

    /// Room for `entries`, with no rows yet.
    pub(super) fn blank(entries: usize, blank: V) -> Result<Self, Error> {
        Csr::<f64>::check_capacity(0, 0, entries)?;
        let (indices, values) = (memory::zeros(entries)?, memory::filled(entries, blank)?);
        Ok(Self { offsets: Vec::new(), indices, values })
    }

    /// Cuts the entries into consecutive parts of these lengths, each with its start.
    pub(super) fn split(
        &mut self,
        lengths: impl Iterator<Item = usize>,
    ) -> Vec<(u32, &mut [u32], &mut [V])> {
        let (mut indices, mut values, mut end) = (&mut self.indices[..], &mut self.values[..], 0);
        let cut = |len: usize| {
            end += len;
            let start = (end - len) as u32;
            Some((start, indices.split_off_mut(..len)?, values.split_off_mut(..len)?))
        };
        lengths.map_while(cut).collect()
    }

    pub fn len(&self) -> usize {
        self.offsets.len() - 1
    }

    pub fn entries(&self) -> usize {
        self.indices.len()
    }

    /// The columns of row `i`.
    #[inline(always)]
    pub fn of(&self, i: usize) -> &[u32] {
        &self.indices[self.offsets[i] as usize..self.offsets[i + 1] as usize]
    }

    #[inline(always)]
    pub fn row(&self, i: usize) -> (&[u32], &[V]) {
        let range = self.offsets[i] as usize..self.offsets[i + 1] as usize;
        (&self.indices[range.clone()], &self.values[range])
    }
}

impl<T: Scalar> Lists<T> {
    pub fn into_csr(self, cols: usize) -> Result<Csr<T>, Error> {
        Csr::new(cols, self.offsets, self.indices, self.values)
    }
}
