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
        let mut sums = memory::with_capacity(width)?;
        sums.resize(width, T::zero());
        Ok(Self { sums, present: vec![false; width], columns: vec![0; width + 1], len: 0 })
    }

    /// Adds `factor` times a row.
    #[inline(always)]
    pub fn add(&mut self, factor: T, row: (&[u32], &[T])) {
        self.add_all([(factor, row)]);
    }

    /// Adds each factor times its row.
    #[inline(always)]
    pub fn add_all<'a>(&mut self, terms: impl IntoIterator<Item = (T, (&'a [u32], &'a [T]))>) {
        let (sums, list, mut len) = (&mut self.sums[..], &mut self.columns[..], self.len);
        let present = &mut self.present[..sums.len()];
        for (factor, (columns, values)) in terms {
            for (&j, &value) in columns.iter().zip(values) {
                sums[j as usize] += factor * value;
                list[len] = j;
                len += usize::from(!std::mem::replace(&mut present[j as usize], true));
            }
        }
        self.len = len;
    }

    /// Makes the next [`drain`](Self::drain) run in ascending order.
    #[inline(always)]
    pub fn sort(&mut self) {
        self.columns[..self.len].sort_unstable();
    }

    /// Each column and its sum. The row is empty once they have all been taken.
    #[inline(always)]
    pub fn drain(&mut self) -> impl Iterator<Item = (u32, T)> {
        let sums = &mut self.sums[..];
        let present = &mut self.present[..sums.len()];
        self.columns[..std::mem::take(&mut self.len)].iter().map(move |&j| {
            present[j as usize] = false;
            (j, std::mem::replace(&mut sums[j as usize], T::zero()))
        })
    }
}
