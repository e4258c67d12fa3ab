//! The coarse operator `R A P`, a row at a time, so that `R A` is never stored.

use std::collections::HashSet;

use zakros_linalg_core::kernels::{parallel, random};
use zakros_linalg_core::{Csr, Error, Scalar};

use super::{Accumulator, Lists};

const SAMPLES: usize = 32;

/// The three factors.
pub struct Galerkin<'a, T> {
    pub r: &'a Csr<T>,
    pub a: &'a Csr<T>,
    pub p: &'a Csr<T>,
}

impl<T: Scalar> Galerkin<'_, T> {
    /// About how many entries the product has, from a fixed sample of its rows.
    pub fn expected_entries(&self) -> usize {
        let rows = self.r.nrows();
        let reach = |from: HashSet<u32>, by: &Csr<T>| -> HashSet<u32> {
            from.iter().flat_map(|&i| by.row(i as usize).0).copied().collect()
        };
        let length = |sample: usize| {
            let row = (random::bits(0, sample as u64) % rows as u64) as u32;
            [self.r, self.a, self.p].into_iter().fold(HashSet::from([row]), reach).len()
        };
        if rows <= 32 * SAMPLES {
            return rows * rows.min(64);
        }
        let sampled: usize =
            parallel::sum(SAMPLES, 4096, |part| part.map(length).sum(), |a, b| a + b);
        sampled.saturating_mul(rows) / SAMPLES
    }

    pub fn multiply(&self, expected_entries: usize) -> Result<Csr<T>, Error> {
        let Self { r, a, p } = *self;
        let scratch = || Ok((Accumulator::new(a.ncols())?, Accumulator::new(p.ncols())?));
        let size = (r.nrows(), expected_entries + expected_entries / 2, T::zero());
        let product = Lists::build(
            size,
            scratch,
            #[inline(always)]
            |(ra, rap), i, row| {
                ra.add_rows(a, r.row_entries(i));
                // Where interpolation solves a fine point's equation, its column of `R A` cancels.
                rap.add_rows(p, ra.drain().filter(|(_, value)| !value.is_zero()));
                rap.emit(row);
            },
        );
        product?.into_csr(p.ncols())
    }
}
