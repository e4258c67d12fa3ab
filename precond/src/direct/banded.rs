//! Gaussian elimination within a band.

use std::sync::Arc;

use zakros_linalg_core::kernels::{memory, serial};
use zakros_linalg_core::operator::check_product;
use zakros_linalg_core::{Csr, Error, Half, Preconditioner, Scalar, ToCsr};

use crate::checks::{abs, exact_matrix, invert};

/// LU with partial pivoting of a band matrix: an exact solve, as a preconditioner.
///
/// With `p` diagonals below the main one and `q` above, it stores at most `n (2p + q + 1)` numbers.
/// Clones share them.
#[derive(Clone, Debug)]
pub struct BandedLu<T>(Arc<Factors<T>>);

#[derive(Debug)]
struct Factors<T> {
    /// Step `k` swaps rows `k` and `swaps[k]`.
    swaps: Vec<u32>,
    /// It then subtracts row `k`, times `multipliers.after(k)`, from the rows below.
    multipliers: Band<T>,
    inverse_pivots: Vec<T>,
    /// The rows of `U` right of the diagonal, divided by their pivots.
    upper: Band<T>,
}

/// One strict triangle of a band. For each `k` it holds `width` consecutive values, which belong to
/// the indices `k + 1..=k + width`.
#[derive(Debug)]
struct Band<T> {
    width: usize,
    values: Vec<T>,
}

impl<T: Scalar> Band<T> {
    #[inline(always)]
    fn after(&self, k: usize) -> &[T] {
        &self.values[k * self.width..][..self.width]
    }

    /// `x[k] - sum over j of entry(after(k)[j]) x[k + 1 + j]`. The term of `x[k + 1]` comes last,
    /// since that value was computed most recently and the others need not wait for it.
    #[inline(always)]
    fn reduced(&self, k: usize, x: &[T], entry: impl Fn(T) -> T) -> T {
        let terms = self.after(k).iter().zip(&x[k + 1..]).rev();
        terms.fold(x[k], |sum, (&value, &x)| sum - entry(value) * x)
    }

    /// `x[k + 1 + j] -= entry(after(k)[j]) x[k]` for each `j`.
    #[inline(always)]
    fn spread(&self, k: usize, x: &mut [T], entry: impl Fn(T) -> T) {
        let known = x[k];
        x[k + 1..].iter_mut().zip(self.after(k)).for_each(|(x, &value)| *x -= entry(value) * known);
    }
}

impl<T: Scalar> BandedLu<T> {
    /// Factors `a`, finding the band from its nonzero entries. [`Error::Singular`] names the row at
    /// which no pivot is left.
    pub fn new(a: &impl ToCsr<Vector = [T]>) -> Result<Self, Error> {
        Self::factorise(exact_matrix("banded LU", a)?)
    }

    #[inline(never)]
    pub(crate) fn factorise(a: Csr<T>) -> Result<Self, Error> {
        let (n, (below, above)) = (a.nrows(), bandwidths(&a));
        // Each stored row starts `below` columns left of the diagonal. It has `below` extra columns
        // on the right, for the fill that row swaps cause.
        let width = 2 * below + above + 1;
        let at = |i: usize, j: usize| i * width + below + j - i;
        let mut band = memory::zeros::<T>(n.saturating_mul(width))?;
        nonzeros(&a).for_each(|(i, j, value)| band[at(i, j)] = value);

        let mut multipliers = Band { width: below, values: memory::zeros(n * below)? };
        let (mut swaps, mut inverse_pivots) = (Vec::with_capacity(n), Vec::with_capacity(n));
        let (mut last, mut reach) = (0, 0);
        for k in 0..n {
            let rows = k + 1..n.min(k + below + 1);
            let size = |i: usize| abs(band[at(i, k)]);
            let best = rows.clone().fold(k, |best, i| if size(i) > size(best) { i } else { best });
            last = last.max(best + above).min(n - 1);
            reach = reach.max(last - k);
            (k..=last).for_each(|j| band.swap(at(k, j), at(best, j)));
            let singular = |_| Error::Singular { row: Some(k) };
            let inverse = invert("banded LU", k, band[at(k, k)]).map_err(singular)?;
            for (i, multiplier) in rows.zip(&mut multipliers.values[k * below..]) {
                *multiplier = band[at(i, k)] * inverse;
                let (done, row) = band.split_at_mut(at(i, k + 1));
                serial::axpy(row, -*multiplier, &done[at(k, k + 1)..at(k, last + 1)]);
            }
            swaps.push(best as u32);
            inverse_pivots.push(inverse);
        }

        let mut upper = Band { width: reach, values: memory::with_capacity(n * reach)? };
        for (k, &inverse) in inverse_pivots.iter().enumerate() {
            upper.values.extend(band[at(k, k + 1)..][..reach].iter().map(|&value| value * inverse));
        }
        Ok(Self(Arc::new(Factors { swaps, multipliers, inverse_pivots, upper })))
    }

    fn solve(&self, halves: &[Half], r: &[T], z: &mut [T]) -> Result<(), Error> {
        self.0.solve(halves, r, z)
    }
}

impl<T: Scalar> Factors<T> {
    /// Copies `r` to `z`, and then solves in place with each of the `halves` in turn.
    #[inline(never)]
    fn solve(&self, halves: &[Half], r: &[T], z: &mut [T]) -> Result<(), Error> {
        let n = self.swaps.len();
        check_product(n, n, r, z)?;
        z.copy_from_slice(r);
        for half in halves {
            match half {
                Half::Left => (0..n).for_each(|k| {
                    z.swap(k, self.swaps[k] as usize);
                    self.multipliers.spread(k, z, |value| value);
                }),
                Half::Right => (0..n).rev().for_each(|k| {
                    z[k] *= self.inverse_pivots[k];
                    z[k] = self.upper.reduced(k, z, |value| value);
                }),
                Half::RightAdjoint => (0..n).for_each(|k| {
                    self.upper.spread(k, z, T::conj);
                    z[k] *= self.inverse_pivots[k].conj();
                }),
                Half::LeftAdjoint => (0..n).rev().for_each(|k| {
                    z[k] = self.multipliers.reduced(k, z, T::conj);
                    z.swap(k, self.swaps[k] as usize);
                }),
            }
        }
        Ok(())
    }
}

fn nonzeros<T: Scalar>(a: &Csr<T>) -> impl Iterator<Item = (usize, usize, T)> {
    a.triplets().filter(|entry| !entry.2.is_zero())
}

/// The numbers of diagonals below and above the main one.
fn bandwidths<T: Scalar>(a: &Csr<T>) -> (usize, usize) {
    nonzeros(a).fold((0, 0), |(below, above), (i, j, _)| {
        (below.max(i.saturating_sub(j)), above.max(j.saturating_sub(i)))
    })
}

impl<T: Scalar> Preconditioner<[T]> for BandedLu<T> {
    from_halves!();

    fn size(&self) -> Option<usize> {
        Some(self.0.swaps.len())
    }

    fn stored_entries(&self) -> Option<usize> {
        Some(self.0.multipliers.values.len() + self.0.swaps.len() + self.0.upper.values.len())
    }
}
