//! Compressed rows for the graphs and unfinished matrices of set-up.

use zakros_linalg_core::kernels::memory;
use zakros_linalg_core::{Csr, Error, Scalar};

/// Compressed rows, which need not be sorted.
pub struct Lists<V> {
    pub(super) offsets: Vec<u32>,
    pub(super) indices: Vec<u32>,
    pub(super) values: Vec<V>,
}

/// For each point, a list of other points.
pub type Graph = Lists<()>;

impl<V: Copy + Send + Sync> Lists<V> {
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

    /// Asks for the columns of row `i`, ahead of a walk that the processor could not foresee.
    #[inline(always)]
    pub fn prefetch(&self, i: usize) {
        super::prefetch(&self.indices, self.offsets[i] as usize);
        super::prefetch(&self.indices, self.offsets[i + 1] as usize);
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
