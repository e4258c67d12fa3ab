//! Renumbers a matrix whose neighbouring unknowns are far apart in memory.
//!
//! Many mesh generators number their nodes with little regard to place, and finite-element codes often
//! number all vertices before all edges. Set-up and cycle then wait for the cache at every entry, and
//! the blocks of rows that threads take are no patches of the mesh. A breadth-first order mends both.

use zakros_linalg_core::kernels::{memory, parallel, prefetch, random};
use zakros_linalg_core::{Csr, Error, Scalar, sparse};

/// A matrix with fewer entries stays in the cache in any order.
const LEAST_ENTRIES: usize = 200_000;
/// An entry is *far* if its distance from the diagonal is over the number of rows divided by this.
const FAR: usize = 16;
/// The share of far entries from which a matrix is renumbered.
const SCATTERED: f64 = 0.3;
/// The rows that are looked at to find that share.
const SAMPLES: u64 = 512;

/// A numbering of the unknowns that is used inside the cycle.
pub(super) struct Numbering {
    /// The caller's number of each unknown.
    order: Vec<u32>,
    /// The inner number of each of the caller's unknowns.
    places: Vec<u32>,
}

impl Numbering {
    /// A numbering that keeps neighbours together, if that of the square matrix `a` does not.
    pub fn better_than_that_of<T: Scalar>(a: &Csr<T>) -> Result<Option<Self>, Error> {
        Self::for_pattern(a.offsets(), a.indices())
    }

    fn for_pattern(offsets: &[u32], columns: &[u32]) -> Result<Option<Self>, Error> {
        let n = offsets.len() - 1;
        let row = |i: usize| &columns[offsets[i] as usize..offsets[i + 1] as usize];
        if columns.len() < LEAST_ENTRIES || far_share(n, row) < SCATTERED {
            return Ok(None);
        }
        // The search queues each point by writing it, and keeps it by moving `end`. That needs one
        // spare place, and no branch.
        let (mut order, mut is_met) = (memory::zeros::<u32>(n + 1)?, vec![false; n]);
        let (mut end, mut seed) = (0, 0);
        for next in 0..n {
            if next == end {
                seed += is_met[seed..].iter().take_while(|&&is_met| is_met).count();
                (order[end], is_met[seed], end) = (seed as u32, true, end + 1);
            }
            // The queue's length is the distance between neighbours in the new order. In a network
            // with short paths it soon passes any useful bound.
            if end - next > 2 * n / FAR {
                return Ok(None);
            }
            prefetch(offsets, order[n.min(next + 16)] as usize);
            prefetch(columns, offsets[order[n.min(next + 8)] as usize] as usize);
            for &j in row(order[next] as usize) {
                order[end] = j;
                end += usize::from(!std::mem::replace(&mut is_met[j as usize], true));
            }
        }
        order.truncate(n);
        Ok(Some(Self { places: sparse::inverse_permutation(&order)?, order }))
    }

    /// The caller's matrix in the inner numbering.
    pub fn matrix<T: Scalar>(&self, a: &Csr<T>) -> Result<Csr<T>, Error> {
        sparse::submatrix(a, &self.order, &self.order)
    }

    /// The first prolongation and restriction, with their fine unknowns in the caller's numbering.
    pub fn outer_transfers<T: Scalar>(&self, p: &Csr<T>, r: &Csr<T>) -> Result<[Csr<T>; 2], Error> {
        let coarse: Vec<u32> = (0..p.ncols() as u32).collect();
        Ok([
            sparse::submatrix(p, &self.places, &coarse)?,
            sparse::submatrix(r, &coarse, &self.places)?,
        ])
    }

    /// The caller's number of an unknown.
    pub fn outer(&self, inner: usize) -> usize {
        self.order[inner] as usize
    }

    /// Copies the caller's vector into the inner numbering.
    pub fn bring_in<T: Scalar>(&self, outer: &[T], inner: &mut [T]) {
        gather(outer, &self.order, inner);
    }

    pub fn take_out<T: Scalar>(&self, inner: &[T], outer: &mut [T]) {
        gather(inner, &self.places, outer);
    }
}

fn gather<T: Scalar>(from: &[T], indices: &[u32], to: &mut [T]) {
    parallel::for_each(to, 2, |start, to| {
        to.iter_mut().zip(&indices[start..]).for_each(|(to, &i)| *to = from[i as usize]);
    });
}

/// The share of a row's entries that are far, as the mean over a fixed sample of the `n` rows.
fn far_share<'a>(n: usize, row: impl Fn(usize) -> &'a [u32]) -> f64 {
    let share = |sample: u64| {
        let i = (random::bits(0, sample) % n as u64) as usize;
        let far = row(i).iter().filter(|&&j| i.abs_diff(j as usize) > n / FAR);
        far.count() as f64 / row(i).len().max(1) as f64
    };
    (0..SAMPLES).map(share).sum::<f64>() / SAMPLES as f64
}
