//! The inner loops of the cycle: Gauss-Seidel sweeps, residuals and sparse products.
//!
//! The sweeps work on one *part* at a time: the rows that one thread relaxes in order. Parts that
//! run at the same time form a *phase*. Each row is stored as a divisor `d` and three lists of
//! entries, for the columns that a forward sweep relaxes earlier (`before`), later (`after`), or at
//! the same time on another thread (`outer`). A *seam* is a row with `outer` entries, whose product
//! with `x` is computed before the phase starts. `part.rs` gives the layout in full.
//!
//! The loops over a row's entries do not check bounds, since rows are so short that the checks
//! would take a noticeable share of the time. They work on `W` interleaved vectors at once.
#![allow(unsafe_code)]

use std::marker::PhantomData;
use std::ops::{Add, Range};

use zakros_linalg_core::kernels::{Lanes, parallel, simd};
use zakros_linalg_core::{Csr, Scalar};

use super::part::{Part, Row, Seam, Store, advance, inverse, retreat};
use zakros_linalg_core::kernels::prefetch;

/// How many entries ahead of the current row are prefetched.
const AHEAD: isize = 256;

/// Columns and their values.
type Entries<'a, S> = (&'a [u32], &'a [S]);

/// The sum of `values[k] x[columns[k]]` over `range`.
///
/// # Safety
/// `range` lies within both slices, and `x` can be read at each of those columns.
#[inline(always)]
unsafe fn dot<S: Scalar, const W: usize>(
    (columns, values): Entries<'_, S>,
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

#[inline(always)]
fn look_ahead<S>((columns, values): Entries<'_, S>, at: usize, by: isize) {
    prefetch(columns, at.wrapping_add_signed(by));
    prefetch(values, at.wrapping_add_signed(by));
}

/// Runs `kernel`, with SIMD instructions if there are several vectors to fill them.
#[inline(always)]
pub fn in_lanes<const W: usize>(kernel: impl FnOnce()) {
    if W > 1 { simd(kernel) } else { kernel() }
}

/// Sets `y[i] = put(y[i], row i times x)` for every row of `a`.
#[inline(always)]
pub fn multiply<S: Scalar, const W: usize>(
    a: &Csr<S>,
    x: &[S],
    y: &mut [S],
    put: impl Fn(Lanes<S, W>, Lanes<S, W>) -> Lanes<S, W> + Sync,
) {
    let (x, y) = (x.as_chunks::<W>().0, y.as_chunks_mut::<W>().0);
    assert_eq!((y.len(), x.len()), (a.nrows(), a.ncols()));
    parallel::for_each(y, 1 + a.nnz() / a.nrows().max(1), |start, y| {
        in_lanes::<W>(
            #[inline(always)]
            || {
                let (entries, x) = ((a.indices(), a.values()), x.as_ptr());
                for (y, ends) in y.iter_mut().zip(a.offsets()[start..].windows(2)) {
                    look_ahead(entries, ends[0] as usize, AHEAD);
                    // SAFETY: a `Csr`'s offsets ascend within its entries, and its columns are within `x`.
                    let sum = unsafe { dot(entries, ends[0] as usize..ends[1] as usize, x) };
                    *y = put(Lanes(*y), sum).0;
                }
            },
        )
    });
}

/// An iterate that the parts of one phase relax at the same time.
///
/// Each part writes only its own points. It reads only those and the points of the other phase,
/// which no thread is writing.
pub struct Shared<'a, S> {
    pub start: *mut S,
    pub len: usize,
    borrow: PhantomData<&'a mut [S]>,
}

// SAFETY: it is only reached through the unsafe sweeps, whose callers keep the threads apart.
unsafe impl<S: Send + Sync> Sync for Shared<'_, S> {}

impl<'a, S> Shared<'a, S> {
    pub fn new(x: &'a mut [S]) -> Self {
        Self { start: x.as_mut_ptr(), len: x.len(), borrow: PhantomData }
    }
}

/// Returns a function that maps `(i, b_i)` to `b_i - (outer x)_i`, using the products saved for the
/// seams. It must be called for the rows in the same order as `seams` yields them.
#[inline(always)]
fn outside<'a, S: Scalar, const W: usize>(
    mut seams: impl Iterator<Item = (&'a Seam, &'a Lanes<S, W>)>,
) -> impl FnMut(u32, [S; W]) -> Lanes<S, W> {
    let mut fetch =
        move || seams.next().map_or((u32::MAX, None), |(seam, sum)| (seam.index, Some(sum)));
    let mut next = fetch();
    #[inline(always)]
    move |index, b| {
        if index == next.0
            && let (_, Some(&sum)) = std::mem::replace(&mut next, fetch())
        {
            return Lanes(b) - sum;
        }
        Lanes(b)
    }
}

/// Each of these methods needs a `part` that `Order::cut` built together with this store. That
/// guarantees that the part's entries lie within the store, and that its row and column indices are
/// valid for any vector with one entry per row of the matrix.
impl<S: Scalar> Store<S> {
    fn open(&self, part: &Part<S>, lengths: [usize; 2]) -> (&[Row<S>], Entries<'_, S>) {
        assert_eq!(lengths, [self.rows.len(); 2]);
        (&self.rows[part.rows.clone()], (&self.columns, &self.values))
    }

    /// Relaxes the rows of `part` in order: `x_i = (b_i - (before + after + outer) x) / d`.
    ///
    /// `FROM_ZERO` says that the sweep starts from x = 0, so it skips the columns that it has not
    /// reached. Otherwise it calls `stale` with each row's index and the product `after x`, taken
    /// with the old values of `x`. The caller can compute the residual from these.
    ///
    /// # Safety
    /// `part` was built with this store. The only other threads that use `x` meanwhile are those
    /// that relax the other parts of the same phase.
    #[inline(always)]
    pub unsafe fn forward<const FROM_ZERO: bool, const W: usize>(
        &self,
        (part, sums): (&Part<S>, &[Lanes<S, W>]),
        b: &[[S; W]],
        x: &Shared<'_, [S; W]>,
        mut stale: impl FnMut(usize, [S; W]),
    ) {
        let ((rows, entries), x) = (self.open(part, [b.len(), x.len]), x.start);
        let (mut before, mut after) = (part.before.start, part.after.end);
        let mut less_outside = outside(part.seams.iter().zip(sums));
        for row in rows {
            look_ahead(entries, before, AHEAD);
            let i = row.index as usize;
            let mut rest = less_outside(row.index, b[i]);
            // SAFETY: the row's entries are in the store, and no other thread writes their points.
            unsafe {
                if !FROM_ZERO {
                    let old = dot(entries, retreat(&mut after, row.after), x);
                    stale(i, old.0);
                    rest = rest - old;
                }
                *x.add(i) =
                    ((rest - dot(entries, advance(&mut before, row.before), x)) * row.inverse).0;
            }
        }
    }

    /// Relaxes the rows of `part` in the opposite order.
    ///
    /// # Safety
    /// As for [`forward`](Self::forward).
    #[inline(always)]
    pub unsafe fn backward<const W: usize>(
        &self,
        (part, sums): (&Part<S>, &[Lanes<S, W>]),
        b: &[[S; W]],
        x: &Shared<'_, [S; W]>,
    ) {
        let ((rows, entries), x) = (self.open(part, [b.len(), x.len]), x.start);
        let (mut before, mut after) = (part.before.end, part.after.start);
        let mut less_outside = outside(part.seams.iter().zip(sums).rev());
        for row in rows.iter().rev() {
            look_ahead(entries, before, -AHEAD);
            look_ahead(entries, after, AHEAD);
            let i = row.index as usize;
            let mut rest = less_outside(row.index, b[i]);
            // SAFETY: the row's entries are in the store, and no other thread writes their points.
            unsafe {
                rest = rest - dot(entries, retreat(&mut before, row.before), x);
                *x.add(i) =
                    ((rest - dot(entries, advance(&mut after, row.after), x)) * row.inverse).0;
            }
        }
    }

    /// `r -= after x`, where `r` is the block of the residual that begins at row `start`.
    ///
    /// # Safety
    /// `part` was built with this store.
    #[inline(always)]
    pub unsafe fn subtract_after<const W: usize>(
        &self,
        part: &Part<S>,
        x: &[[S; W]],
        start: usize,
        r: &mut [[S; W]],
    ) {
        let ((rows, entries), mut after) = (self.open(part, [x.len(); 2]), part.after.start);
        if part.after.is_empty() {
            return;
        }
        for row in rows.iter().rev() {
            look_ahead(entries, after, AHEAD);
            // SAFETY: the row's entries are in the store, and their columns in `x`.
            let product = unsafe { dot(entries, advance(&mut after, row.after), x.as_ptr()) };
            let r = &mut r[row.index as usize - start];
            *r = (Lanes(*r) - product).0;
        }
    }

    /// `r -= (d + before) x`, where `r` is the block of the residual that begins at row `start`.
    ///
    /// # Safety
    /// `part` was built with this store.
    #[inline(always)]
    pub unsafe fn subtract_earlier<const W: usize>(
        &self,
        part: &Part<S>,
        x: &[[S; W]],
        start: usize,
        r: &mut [[S; W]],
    ) {
        let ((rows, entries), mut before) = (self.open(part, [x.len(); 2]), part.before.start);
        for row in rows {
            // SAFETY: the row's entries are in the store, and their columns in `x`.
            let product = unsafe { dot(entries, advance(&mut before, row.before), x.as_ptr()) };
            let i = row.index as usize;
            r[i - start] = (Lanes(r[i - start]) - (Lanes(x[i]) * inverse(row.inverse) + product)).0;
        }
    }
}
