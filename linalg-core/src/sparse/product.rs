//! Products of sparse matrices, a row at a time.

use std::collections::HashSet;

use super::{Accumulator, Lists};
use crate::kernels::{parallel, random};
use crate::{Csr, Error, Scalar};

/// The rows that are looked at to guess the size of a product.
const SAMPLES: usize = 32;

/// `A B`.
#[inline(never)]
pub fn product<T: Scalar>(a: &Csr<T>, b: &Csr<T>) -> Result<Csr<T>, Error> {
    Error::check_size("a column of the right factor", a.ncols(), b.nrows())?;
    let rows = Lists::build(
        a.nrows(),
        with_margin(expected_entries(&[a, b])),
        || Accumulator::new(b.ncols()),
        #[inline(always)]
        |sum, i, row| {
            sum.add_rows(b, a.row_entries(i));
            sum.emit(row);
        },
    );
    rows?.into_csr(b.ncols())
}

/// `R A P`, without storing `R A`. An entry of `R A` that cancels exactly adds nothing to the pattern.
pub fn triple_product<T: Scalar>(r: &Csr<T>, a: &Csr<T>, p: &Csr<T>) -> Result<Csr<T>, Error> {
    TripleProduct::new(r, a, p)?.multiply()
}

/// A [`triple_product`] whose size can be seen before it is computed.
#[derive(Clone, Copy, Debug)]
pub struct TripleProduct<'a, T> {
    factors: [&'a Csr<T>; 3],
    expected_entries: usize,
}

impl<'a, T: Scalar> TripleProduct<'a, T> {
    /// Fails unless the shapes allow `R A P`.
    pub fn new(r: &'a Csr<T>, a: &'a Csr<T>, p: &'a Csr<T>) -> Result<Self, Error> {
        Error::check_size("a column of the middle factor", r.ncols(), a.nrows())?;
        Error::check_size("a column of the right factor", a.ncols(), p.nrows())?;
        Ok(Self { factors: [r, a, p], expected_entries: expected_entries(&[r, a, p]) })
    }

    /// About how many entries the product has, from a fixed sample of its rows.
    pub fn expected_entries(&self) -> usize {
        self.expected_entries
    }

    /// The product.
    #[inline(never)]
    pub fn multiply(&self) -> Result<Csr<T>, Error> {
        let [r, a, p] = self.factors;
        let rows = Lists::build(
            r.nrows(),
            with_margin(self.expected_entries),
            || Ok((Accumulator::new(a.ncols())?, Accumulator::new(p.ncols())?)),
            #[inline(always)]
            |(ra, rap), i, row| {
                ra.add_rows(a, r.row_entries(i));
                // Where interpolation solves a fine point's equation, its column of `R A` cancels.
                rap.add_rows(p, ra.drain().filter(|(_, value)| !value.is_zero()));
                rap.emit(row);
            },
        );
        rows?.into_csr(p.ncols())
    }
}

fn with_margin(entries: usize) -> usize {
    entries.saturating_add(entries / 2)
}

fn expected_entries<T: Scalar>(factors: &[&Csr<T>]) -> usize {
    sampled_entries(factors[0].nrows(), factors.len(), &|factor, i| factors[factor].row(i).0)
}

/// `columns(factor, i)` gives row `i` of each factor.
fn sampled_entries<'a>(
    rows: usize,
    factors: usize,
    columns: &(dyn Fn(usize, usize) -> &'a [u32] + Sync),
) -> usize {
    if rows <= 32 * SAMPLES {
        return rows * rows.min(64);
    }
    let reach = |from: HashSet<u32>, factor: usize| -> HashSet<u32> {
        from.iter().flat_map(|&i| columns(factor, i as usize)).copied().collect()
    };
    let length = |sample: usize| {
        let row = (random::bits(0, sample as u64) % rows as u64) as u32;
        (0..factors).fold(HashSet::from([row]), reach).len()
    };
    let sampled: usize = parallel::sum(SAMPLES, 4096, |part| part.map(length).sum(), |a, b| a + b);
    sampled.saturating_mul(rows) / SAMPLES
}

crate::precompile!(T: product::<T>, TripleProduct::<T>::multiply);
