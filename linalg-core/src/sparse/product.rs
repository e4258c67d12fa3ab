//! Products of sparse matrices, a row at a time.

use std::collections::HashSet;

use super::terms::Terms;
use super::{Accumulator, Lists};
use crate::kernels::{parallel, random};
use crate::{Csr, Error, Scalar};

/// The rows that are looked at to guess the size of a product.
const SAMPLES: usize = 32;

/// `A B`.
#[inline(never)]
pub fn product<T: Scalar>(a: &Csr<T>, b: &Csr<T>) -> Result<Csr<T>, Error> {
    check_factors(["A", "B"], a, b)?;
    let rows = Lists::build(
        a.nrows(),
        with_margin(Sample::of(&[a, b]).entries),
        || Accumulator::new(b.ncols()),
        #[inline(always)]
        |sum, i, row| {
            sum.add_rows(b, a.row_entries(i));
            sum.emit(row);
        },
    );
    rows?.into_sorted_csr(b.ncols())
}

/// `R A P`, without storing `R A`. An entry that cancels exactly may be left out.
pub fn triple_product<T: Scalar>(r: &Csr<T>, a: &Csr<T>, p: &Csr<T>) -> Result<Csr<T>, Error> {
    TripleProduct::new(r, a, p)?.multiply()
}

/// A [`triple_product`] whose size can be seen before it is computed.
#[derive(Clone, Copy, Debug)]
pub struct TripleProduct<'a, T> {
    factors: [&'a Csr<T>; 3],
    sample: Sample,
}

impl<'a, T: Scalar> TripleProduct<'a, T> {
    /// Fails unless the shapes allow `R A P`.
    pub fn new(r: &'a Csr<T>, a: &'a Csr<T>, p: &'a Csr<T>) -> Result<Self, Error> {
        check_factors(["R", "A"], r, a)?;
        check_factors(["A", "P"], a, p)?;
        Ok(Self { factors: [r, a, p], sample: Sample::of(&[r, a, p]) })
    }

    /// About how many entries the product has, from a fixed sample of its rows.
    pub fn expected_entries(&self) -> usize {
        self.sample.entries
    }

    /// The product.
    #[inline(never)]
    pub fn multiply(&self) -> Result<Csr<T>, Error> {
        let ([r, a, p], room) = (self.factors, with_margin(self.sample.entries));
        // Where interpolation solves a fine point's equation, its column of `R A` cancels. Both ways
        // leave that out, and add the rest in the same order.
        let rows = match self.sample.is_regular {
            true => Lists::build(
                r.nrows(),
                room,
                || Ok((Accumulator::new(a.ncols())?, Accumulator::new(p.ncols())?)),
                #[inline(always)]
                |(ra, rap), i, row| {
                    ra.add_rows(a, r.row_entries(i));
                    rap.add_rows(p, ra.drain().filter(|(_, value)| !value.is_zero()));
                    rap.emit(row);
                },
            ),
            false => Lists::build(
                r.nrows(),
                room,
                || Ok((Terms::new(a.ncols())?, Terms::new(p.ncols())?)),
                #[inline(always)]
                |(ra, rap), i, row| row.push_in_order(rap.sum::<4>(ra.sum::<8>(r.row(i), a), p)),
            ),
        };
        rows?.into_sorted_csr(p.ncols())
    }
}

fn check_factors<T: Scalar>([left, right]: [&str; 2], a: &Csr<T>, b: &Csr<T>) -> Result<(), Error> {
    let [rows, inner, given, cols] = [a.nrows(), a.ncols(), b.nrows(), b.ncols()];
    if inner == given {
        return Ok(());
    }
    Err(Error::Invalid(format!(
        "{left} is {rows} x {inner}, so {right} needs {inner} rows, but it is {given} x {cols}"
    )))
}

fn with_margin(entries: usize) -> usize {
    entries.saturating_add(entries / 2)
}

/// What a few rows of a product say of the whole.
#[derive(Clone, Copy, Debug)]
struct Sample {
    entries: usize,
    /// Whether most rows have one length, as on a grid. The processor then foresees the branches of an
    /// [`Accumulator`], which makes that quicker than [`Terms`].
    is_regular: bool,
}

impl Sample {
    fn of<T: Scalar>(factors: &[&Csr<T>]) -> Self {
        Self::of_pattern(factors[0].nrows(), factors.len(), &|factor, i| factors[factor].row(i).0)
    }

    /// `columns(factor, i)` gives row `i` of each factor.
    fn of_pattern<'a>(
        rows: usize,
        factors: usize,
        columns: &(dyn Fn(usize, usize) -> &'a [u32] + Sync),
    ) -> Self {
        if rows <= 32 * SAMPLES {
            return Self { entries: rows * rows.min(64), is_regular: false };
        }
        let reach = |from: HashSet<u32>, factor: usize| -> HashSet<u32> {
            from.iter().flat_map(|&i| columns(factor, i as usize)).copied().collect()
        };
        let mut lengths = [0; SAMPLES];
        parallel::for_each(&mut lengths, 4096, |first, lengths| {
            for (sample, length) in (first as u64..).zip(lengths) {
                let row = (random::bits(0, sample) % rows as u64) as u32;
                *length = (0..factors).fold(HashSet::from([row]), reach).len();
            }
        });
        lengths.sort_unstable();
        Self {
            entries: lengths.iter().sum::<usize>().saturating_mul(rows) / SAMPLES,
            is_regular: lengths.chunk_by(usize::eq).any(|same| 3 * same.len() >= 2 * SAMPLES),
        }
    }
}

crate::precompile!(T: product::<T>, TripleProduct::<T>::multiply);
