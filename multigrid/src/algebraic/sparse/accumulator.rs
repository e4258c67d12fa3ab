//! Sums sparse rows in a dense array (Gustavson, 1978).

use zakros_linalg_core::kernels::memory;
use zakros_linalg_core::{Error, Scalar};

/// One sparse row under construction.
pub struct Accumulator<T> {
    sums: Vec<T>,
    present: Vec<bool>,
    /// The columns present are the first `len`. The rest is room to write without a branch.
    columns: Vec<u32>,
    len: usize,
}

impl<T: Scalar> Accumulator<T> {
    pub fn new(width: usize) -> Result<Self, Error> {
        let (mut sums, present) = (memory::with_capacity(width)?, vec![false; width]);
        sums.resize(width, T::zero());
        Ok(Self { sums, present, columns: Vec::new(), len: 0 })
    }

    /// Adds `factor` times a row.
    #[inline(always)]
    pub fn add(&mut self, factor: T, (columns, values): (&[u32], &[T])) {
        if self.columns.len() < self.len + columns.len() {
            self.columns.resize(2 * (self.len + columns.len()), 0);
        }
        let (sums, list, mut len) = (&mut self.sums[..], &mut self.columns[..], self.len);
        let present = &mut self.present[..sums.len()];
        for (&j, &value) in columns.iter().zip(values) {
            sums[j as usize] += factor * value;
            list[len] = j;
            len += usize::from(!std::mem::replace(&mut present[j as usize], true));
        }
        self.len = len;
    }

    /// Makes the next [`drain`](Self::drain) run in ascending order.
    #[inline(always)]
    pub fn sort(&mut self) {
        self.columns[..self.len].sort_unstable();
    }

    /// Hands each column and its sum to `take`, and leaves the row empty.
    #[inline(always)]
    pub fn drain(&mut self, mut take: impl FnMut(u32, T)) {
        for &j in &self.columns[..std::mem::take(&mut self.len)] {
            self.present[j as usize] = false;
            take(j, std::mem::replace(&mut self.sums[j as usize], T::zero()));
        }
    }
}
