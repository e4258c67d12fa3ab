//! Products with a prolongation or a restriction.
//!
//! Their rows are short and, on an unstructured mesh, of no foreseeable length, so the processor would
//! mispredict the end of every other row. A product therefore takes the rows of each *window* of
//! consecutive rows in the order of their lengths.
#![allow(unsafe_code)]

use std::ops::{Add, Range};
use std::sync::Arc;

use zakros_linalg_core::kernels::{Lanes, memory, parallel, prefetch, serial, tasks};
use zakros_linalg_core::{Csr, Error, Scalar};

use super::kernels::in_lanes;

/// The rows in a window, so that a row's place in it is one byte.
const WINDOW: usize = 256;
/// Rows of this length or more are not ordered among themselves.
const LONG: usize = 31;

#[derive(Clone)]
pub struct Transfer<S> {
    pub matrix: Csr<S>,
    /// For each window, the places of its rows, from the shortest to the longest.
    order: Arc<Vec<u8>>,
}

impl<S: Scalar> Transfer<S> {
    pub fn new(matrix: Csr<S>) -> Result<Self, Error> {
        Ok(Self { order: Arc::new(by_length(matrix.offsets())?), matrix })
    }

    /// `y = A x`, on `W` interleaved vectors.
    #[inline(never)]
    pub fn assign<const W: usize>(&self, x: &[S], y: &mut [S]) {
        self.multiply::<W>(x, y, |_, sum| sum);
    }

    /// `y += A x`, on `W` interleaved vectors.
    #[inline(never)]
    pub fn add<const W: usize>(&self, x: &[S], y: &mut [S]) {
        self.multiply::<W>(x, y, |y, sum| y + sum);
    }

    /// Sets `y[i] = put(y[i], row i times x)` for every row.
    #[inline(always)]
    fn multiply<const W: usize>(
        &self,
        x: &[S],
        y: &mut [S],
        put: impl Fn(Lanes<S, W>, Lanes<S, W>) -> Lanes<S, W> + Sync,
    ) {
        let (a, x, y) = (&self.matrix, x.as_chunks::<W>().0, y.as_chunks_mut::<W>().0);
        assert_eq!((y.len(), x.len()), (a.nrows(), a.ncols()));
        let least = parallel::THREAD_THRESHOLD / 2 / WINDOW / (1 + a.nnz() / a.nrows().max(1));
        tasks::chunks(y, WINDOW, least, |window, y| {
            let offsets = &a.offsets()[window * WINDOW..][..y.len() + 1];
            let order = &self.order[window * WINDOW..][..y.len()];
            // The rows are read out of order, so each asks for a like share of the next window.
            let mut ahead = offsets[y.len()] as usize;
            in_lanes::<W>(
                #[inline(always)]
                || {
                    let entries = (a.indices(), a.values());
                    for i in order.iter().map(|&i| usize::from(i)) {
                        let row = offsets[i] as usize..offsets[i + 1] as usize;
                        prefetch(entries.0, ahead);
                        prefetch(entries.1, ahead);
                        ahead += row.end - row.start;
                        // SAFETY: a `Csr`'s offsets ascend within its entries, and its columns are
                        // within `x`.
                        y[i] = put(Lanes(y[i]), unsafe { dot(entries, row, x.as_ptr()) }).0;
                    }
                },
            );
        });
    }
}

/// A counting sort of each window of the rows that have these `offsets`.
fn by_length(offsets: &[u32]) -> Result<Vec<u8>, Error> {
    let mut order = memory::zeros(offsets.len() - 1)?;
    tasks::chunks(&mut order, WINDOW, parallel::THREAD_THRESHOLD / 4 / WINDOW, |window, order| {
        let offsets = &offsets[window * WINDOW..][..order.len() + 1];
        let lengths = || offsets.windows(2).map(|ends| LONG.min((ends[1] - ends[0]) as usize));
        let mut starts = [0; LONG + 1];
        lengths().for_each(|length| starts[length] += 1);
        serial::counts_to_starts(&mut starts);
        for (place, length) in lengths().enumerate() {
            order[starts[length]] = place as u8;
            starts[length] += 1;
        }
    });
    Ok(order)
}

/// The sum of `values[k] x[columns[k]]` over `range`.
///
/// # Safety
/// `range` lies within both slices, and `x` can be read at each of those columns.
#[inline(always)]
unsafe fn dot<S: Scalar, const W: usize>(
    (columns, values): (&[u32], &[S]),
    range: Range<usize>,
    x: *const [S; W],
) -> Lanes<S, W> {
    // SAFETY: `add_up` passes only a `k` in `range`.
    let pair =
        |k| unsafe { (*x.add(*columns.get_unchecked(k) as usize), *values.get_unchecked(k)) };
    if W == 1 {
        // Plain numbers keep this loop quick in lightly optimised builds too.
        let term = |k| {
            let (x, value) = pair(k);
            x[0] * value
        };
        return Lanes([add_up(S::zero(), range, term); W]);
    }
    add_up(
        Lanes::splat(S::zero()),
        range,
        #[inline(always)]
        |k| {
            let (x, value) = pair(k);
            Lanes(x) * value
        },
    )
}

/// The sum of `term(k)` over `range`, four at a time.
#[inline(always)]
fn add_up<X: Add<Output = X>>(zero: X, range: Range<usize>, term: impl Fn(usize) -> X) -> X {
    let (mut sum, mut k, len) = (zero, range.start, range.end.wrapping_sub(range.start));
    if len & 3 != 0 {
        if len & 1 != 0 {
            (sum, k) = (term(k), k + 1);
        }
        if len & 2 != 0 {
            (sum, k) = (sum + term(k) + term(k + 1), k + 2);
        }
    }
    while k != range.end {
        (sum, k) = (sum + (term(k) + term(k + 1)) + term(k + 2) + term(k + 3), k + 4);
    }
    sum
}
