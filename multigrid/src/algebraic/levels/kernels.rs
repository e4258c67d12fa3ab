//! The inner loops of Gauss-Seidel sweeps and their residuals.
//!
//! The sweeps work on one *part* at a time: the rows that one thread relaxes, eight at a time, while
//! other threads relax the other parts of the same *phase*. Each row is stored as a divisor `d` and
//! three lists of entries, for the columns that a forward sweep relaxes `before` it, `after` it, or
//! `meanwhile`. `slices.rs` gives the layout in full.
//!
//! The loops over a row's entries do not check bounds, since rows are so short that the checks
//! would take a noticeable share of the time. They work on `W` interleaved vectors at once.
#![allow(unsafe_code)]
#![allow(clippy::needless_range_loop)] // Plain indices are what the vectoriser sees through.

use std::marker::PhantomData;

use zakros_linalg_core::Scalar;
use zakros_linalg_core::kernels::{Lanes, prefetch, prefetch_range, simd};

use super::slices::{HEIGHT, Part, Step, Store, inverse, take_back, take_front};

/// Runs `kernel`, with SIMD instructions if there are several vectors to fill them.
#[inline(always)]
pub fn in_lanes<const W: usize>(kernel: impl FnOnce()) {
    if W > 1 { simd(kernel) } else { kernel() }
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

/// How many steps ahead of the current one are prefetched.
const STEPS_AHEAD: isize = 48;
/// How many slices ahead the right side is prefetched.
const SLICES_AHEAD: isize = 4;

/// Prefetches all of `items[index]`. The index may have wrapped round below zero.
#[inline(always)]
fn prefetch_item<X>(items: &[X], index: usize) {
    prefetch_range(items, index..index.wrapping_add(1));
}

/// A number for each row of a slice and each of `W` vectors.
type Column<S, const W: usize> = [Lanes<S, W>; HEIGHT];

/// Subtracts from `rests` the product of `steps` with `x`. The sweep runs in this `direction`.
///
/// # Safety
/// `x` can be read at every column of `steps`.
#[inline(always)]
unsafe fn subtract<S: Scalar, const W: usize>(
    rests: &mut Column<S, W>,
    steps: &[Step<S>],
    x: *const [S; W],
    direction: isize,
) {
    for (at, step) in steps.iter().enumerate() {
        prefetch_item(steps, at.wrapping_add_signed(direction * STEPS_AHEAD));
        for k in 0..HEIGHT {
            // SAFETY: this is a column of `steps`.
            rests[k] =
                rests[k] - Lanes(unsafe { *x.add(step.columns[k] as usize) }) * step.values[k];
        }
    }
}

#[inline(always)]
fn at_rows<S: Scalar, const W: usize>(x: &[[S; W]], rows: &[u32; HEIGHT]) -> Column<S, W> {
    let mut column = [Lanes::splat(S::zero()); HEIGHT];
    for k in 0..HEIGHT {
        column[k] = Lanes(x[rows[k] as usize]);
    }
    column
}

/// Each of these methods needs a `part` of this store. Its row and column indices are then valid for
/// any vector with one entry for each row of the matrix.
impl<S: Scalar> Store<S> {
    #[inline(always)]
    fn lists(&self, part: &Part<S>) -> [&[Step<S>]; 3] {
        part.lists.clone().map(|list| &self.steps[list])
    }

    /// Relaxes the rows of `part`: `x_i = (b_i - (before + after + meanwhile) x) / d`.
    ///
    /// `old` is a copy of `x` from before the sweep. `None` says that the sweep is a forward one from
    /// x = 0, which skips the columns that it has not reached.
    ///
    /// # Safety
    /// `part` is one of this store's. The only other threads that use `x` meanwhile are those that
    /// relax the other parts of the same phase.
    #[inline(always)]
    pub unsafe fn relax<const W: usize>(
        &self,
        (part, is_forward): (&Part<S>, bool),
        b: &[[S; W]],
        x: &Shared<'_, [S; W]>,
        old: Option<&[[S; W]]>,
    ) {
        assert_eq!([b.len(), x.len, old.map_or(self.rows, <[_]>::len)], [self.rows; 3]);
        let (mut lists, x, count) = (self.lists(part), x.start, part.slices.len());
        let direction = if is_forward { 1 } else { -1 };
        for at in 0..count {
            let at = if is_forward { at } else { count - 1 - at };
            let slice = &part.slices[at];
            prefetch_item(&part.slices, at.wrapping_add_signed(direction * 3 * SLICES_AHEAD));
            if let Some(next) = part.slices.get(at.wrapping_add_signed(direction * SLICES_AHEAD)) {
                next.rows.iter().for_each(|&i| prefetch(b, i as usize));
            }
            let [before, after, meanwhile] = match is_forward {
                true => take_front(&mut lists, slice.lengths),
                false => take_back(&mut lists, slice.lengths),
            };
            let mut rests = at_rows(b, &slice.rows);
            // SAFETY: the rows and columns lie within the vectors. No other thread writes the points
            // of this part, or those that its `before` and `after` lists name.
            unsafe {
                subtract(&mut rests, before, x, direction);
                if let Some(old) = old {
                    subtract(&mut rests, after, x, direction);
                    subtract(&mut rests, meanwhile, old.as_ptr(), direction);
                }
                for k in 0..HEIGHT {
                    *x.add(slice.rows[k] as usize) = (rests[k] * slice.inverses[k]).0;
                }
            }
        }
    }

    /// Writes `b - A x` for the rows of `part` into `r`, the block of the residual that begins at row
    /// `start`.
    ///
    /// `None` for `b` says that `x` comes from a forward sweep from zero. Each equation held just after
    /// its row was relaxed, so its residual is `-(after + meanwhile) x`.
    ///
    /// # Safety
    /// `part` is one of this store's.
    #[inline(always)]
    pub unsafe fn residual<const W: usize>(
        &self,
        part: &Part<S>,
        b: Option<&[[S; W]]>,
        x: &[[S; W]],
        (start, r): (usize, &mut [[S; W]]),
    ) {
        assert_eq!(x.len(), self.rows);
        let mut lists = self.lists(part);
        for slice in &part.slices {
            let [before, after, meanwhile] = take_front(&mut lists, slice.lengths);
            let mut rests = [Lanes::splat(S::zero()); HEIGHT];
            // SAFETY: the columns lie within `x`.
            unsafe {
                if let Some(b) = b {
                    let (b, own) = (at_rows(b, &slice.rows), at_rows(x, &slice.rows));
                    rests = std::array::from_fn(|k| b[k] - own[k] * inverse(slice.inverses[k]));
                    subtract(&mut rests, before, x.as_ptr(), 1);
                }
                subtract(&mut rests, after, x.as_ptr(), 1);
                subtract(&mut rests, meanwhile, x.as_ptr(), 1);
            }
            for k in 0..HEIGHT {
                r[slice.rows[k] as usize - start] = rests[k].0;
            }
        }
    }
}
