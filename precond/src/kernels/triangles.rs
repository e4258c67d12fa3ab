//! Triangular solves and Gauss-Seidel sweeps on a sparse matrix.
//!
//! The strict lower and upper triangles are stored as two separate CSR matrices, so that a solve
//! reads only the one that it needs. The diagonal is left to the caller.
//!
//! A sweep may visit the rows in any fixed order, and a row's position in that order is its *step*.
//! Rows are stored by step, and an entry counts as lower if its column has an earlier step than its
//! row. Column indices and vectors keep the original numbering. During a sweep, one triangle refers
//! to the unknowns already updated (`passed`), and the other to those still to come (`ahead`).
#![allow(unsafe_code)]

use std::ops::Range;
use std::sync::Arc;

use zakros_linalg_core::kernels::tasks;
use zakros_linalg_core::kernels::{memory, parallel, prefetch};
use zakros_linalg_core::{Csr, Error, Scalar};

use super::wavefront::Wavefront;
use super::{Direction, Layout};
use zakros_linalg_core::sparse::inverse_permutation;

/// How many rows one thread copies at a time.
const COPIED_ROWS: usize = 1 << 14;

/// How many entries ahead of the current row a sweep prefetches.
const PREFETCHED: isize = 384;

/// What a sweep multiplies the entries by.
#[derive(Clone, Copy)]
pub struct Weights {
    /// For the unknowns that the sweep has passed.
    pub passed: f64,
    /// For those still ahead.
    pub ahead: f64,
}

impl Weights {
    /// A solve with a unit triangle.
    pub const SOLVE: Self = Self { passed: 1.0, ahead: 0.0 };
}

/// Clones share the triangles, and each has its own flags for the threads.
#[derive(Clone)]
pub struct Triangles<S> {
    lower: Arc<Triangle<S>>,
    upper: Arc<Triangle<S>>,
    /// The row visited at each step, if that is not the step's own number.
    order: Option<Arc<[u32]>>,
    wavefront: Option<Wavefront>,
}

/// Compressed rows, one for each step of a forward sweep.
struct Triangle<S> {
    offsets: Vec<u32>,
    indices: Vec<u32>,
    values: Vec<S>,
}

impl<S: Scalar> Triangles<S> {
    /// Splits the square matrix `a` for sweeps in the given `order`. Each value is stored as
    /// `entry(row, value)`. If the triangles have the layout `known`, its plan for threads is kept.
    pub fn new<T: Scalar>(
        a: &Csr<T>,
        order: Option<Arc<[u32]>>,
        known: Option<Layout>,
        entry: impl Fn(usize, T) -> S + Sync,
    ) -> Result<Self, Error> {
        let n = Error::check_square("a sweep", a.nrows(), a.ncols())?;
        let steps = order.as_deref().map(inverse_permutation).transpose()?;
        let row_at = |step: usize| order.as_ref().map_or(step, |order| order[step] as usize);
        let step_of = |row: usize| steps.as_ref().map_or(row, |steps| steps[row] as usize);
        // The sweep's unchecked indexing rests on this, and on the order being a permutation.
        assert!(order.as_ref().is_none_or(|order| order.len() == n));

        let side = |wanted: std::cmp::Ordering| {
            let (entry, step_of) = (&entry, &step_of);
            Triangle::new(n, |step| {
                let i = row_at(step);
                let kept = a.row_entries(i).filter(move |&(j, _)| step_of(j).cmp(&step) == wanted);
                kept.map(move |(j, value)| (j as u32, entry(i, value)))
            })
        };
        let (lower, upper) = (side(std::cmp::Ordering::Less)?, side(std::cmp::Ordering::Greater)?);
        let reads = |step| a.row(row_at(step)).0.iter().map(|&j| step_of(j as usize));
        let shared = parallel::is_worth_threads(a.nnz() / 4);
        // A plan for any other pattern would let threads race, so the whole pattern is compared.
        let fits = |known: &Layout| {
            known.sides == [lower.pattern(), upper.pattern()] && known.steps == order.as_deref()
        };
        let wavefront = match known.filter(fits) {
            Some(known) => known.wavefront.cloned(),
            None => shared.then(|| Wavefront::plan(n, reads)).flatten(),
        };
        Ok(Self { lower: Arc::new(lower), upper: Arc::new(upper), order, wavefront })
    }

    pub fn layout(&self) -> Layout<'_> {
        let sides = [self.lower.pattern(), self.upper.pattern()];
        Layout { sides, steps: self.order.as_deref(), wavefront: self.wavefront.as_ref() }
    }

    pub fn stored(&self) -> usize {
        self.lower.values.len() + self.upper.values.len()
    }

    /// The conjugate transpose, for the same order.
    pub fn adjoint(&self) -> Result<Self, Error> {
        let n = self.lower.offsets.len() - 1;
        let entries = (0..n).flat_map(|step| {
            let i = self.order.as_ref().map_or(step, |order| order[step] as usize);
            let row = self.lower.row(step).chain(self.upper.row(step));
            row.map(move |(j, value)| (j, i, value.conj()))
        });
        Self::new(&Csr::from_triplets(n, n, entries)?, self.order.clone(), None, |_, value| value)
    }

    /// For each row `i` in turn, `x[i] = start(i, x[i]) - sum over j != i of w a[i, j] x[j]`, where
    /// `w` is `weights.passed` or `weights.ahead`. Without `AHEAD`, the terms still ahead are left out.
    ///
    /// `start` must not panic.
    pub fn sweep<T: Scalar, const AHEAD: bool>(
        &mut self,
        direction: Direction,
        weights: Weights,
        x: &mut [T],
        start: impl Fn(usize, T) -> T + Sync,
    ) {
        let n = self.lower.offsets.len() - 1;
        assert_eq!(x.len(), n);
        let (passed, ahead) = match direction {
            Direction::Forward => (self.lower.rows(), self.upper.rows()),
            Direction::Backward => (self.upper.rows(), self.lower.rows()),
        };
        let (order, x) = (self.order.as_deref(), Shared(x.as_mut_ptr()));
        let pass = Pass { passed, ahead, order, weights, x, start };
        // SAFETY: `x` has an entry for every row and column, and the steps lie in `0..n`. Either
        // one thread takes them all, or the wavefront keeps apart, and orders, any two tasks of
        // which one writes an entry that the other reads.
        let work = |steps: Range<usize>| unsafe {
            match direction {
                Direction::Forward => pass.run::<true, AHEAD>(steps),
                Direction::Backward => pass.run::<false, AHEAD>(steps),
            }
        };
        match &mut self.wavefront {
            Some(wavefront) if tasks::threads() > 1 => wavefront.run(direction, &work),
            _ => work(0..n),
        }
    }
}

impl<S: Scalar> Triangle<S> {
    /// Builds the triangle from its rows. `row(step)` is called twice, to count and then to copy,
    /// and must give the same columns each time.
    fn new<I: Iterator<Item = (u32, S)>>(
        n: usize,
        row: impl Fn(usize) -> I + Sync,
    ) -> Result<Self, Error> {
        let mut offsets = memory::zeros::<u32>(n + 1)?;
        parallel::for_each(&mut offsets[1..], 4, |first, counts| {
            (first..).zip(counts).for_each(|(step, count)| *count = row(step).count() as u32);
        });
        (0..n).for_each(|step| offsets[step + 1] += offsets[step]);
        let stored = offsets[n] as usize;
        let (mut indices, mut values) = (memory::zeros(stored)?, memory::zeros(stored)?);

        let mut rest = (&mut indices[..], &mut values[..]);
        let parts = (0..n).step_by(COPIED_ROWS).filter_map(|first| {
            let steps = first..n.min(first + COPIED_ROWS);
            let len = (offsets[steps.end] - offsets[first]) as usize;
            Some((steps, rest.0.split_off_mut(..len)?, rest.1.split_off_mut(..len)?))
        });
        tasks::map(parts, |(steps, indices, values)| {
            let entries = steps.flat_map(&row).enumerate();
            entries.for_each(|(k, entry)| (indices[k], values[k]) = entry);
        });
        Ok(Self { offsets, indices, values })
    }

    fn pattern(&self) -> (&[u32], &[u32]) {
        (&self.offsets, &self.indices)
    }

    fn row(&self, step: usize) -> impl Iterator<Item = (usize, S)> {
        let places = self.offsets[step] as usize..self.offsets[step + 1] as usize;
        places.map(|k| (self.indices[k] as usize, self.values[k]))
    }

    fn rows(&self) -> Rows<'_, S> {
        Rows { offsets: &self.offsets, indices: &self.indices, values: &self.values }
    }
}

/// A triangle's arrays, held by value so that a sweep keeps their addresses in registers.
#[derive(Clone, Copy)]
struct Rows<'a, S> {
    offsets: &'a [u32],
    indices: &'a [u32],
    values: &'a [S],
}

impl<S: Scalar> Rows<'_, S> {
    /// `sum - weight * (row . x)`, by ascending or descending columns.
    ///
    /// `newest` is the index and value of the unknown that was computed last. The row's last term
    /// often needs it, and taking it from a register is faster than reading it back from memory.
    ///
    /// # Safety
    /// `step` is a row, and no other thread writes the entries of `x` that it reads.
    #[inline(always)]
    unsafe fn subtract<T: Scalar, const ASCENDING: bool>(
        self,
        step: usize,
        weight: T::Real,
        (x, newest): (*const T, (usize, T)),
        mut sum: T,
    ) -> T {
        // SAFETY: the offsets ascend to the number of entries, and the columns are a `Csr`'s.
        unsafe {
            let first = *self.offsets.get_unchecked(step) as usize;
            let end = *self.offsets.get_unchecked(step + 1) as usize;
            let soon = first.wrapping_add_signed(if ASCENDING { PREFETCHED } else { -PREFETCHED });
            prefetch(self.values, soon);
            prefetch(self.indices, soon);
            let entry = |from_last: usize| {
                let k = if ASCENDING { end - 1 - from_last } else { first + from_last };
                let value = self.values.get_unchecked(k).cast::<T>().times(weight);
                (*self.indices.get_unchecked(k) as usize, value)
            };
            let term = |(j, value): (usize, T)| value * *x.add(j);
            // The rows of the common stencils are too short to repay a loop.
            match end - first {
                3 => sum = sum - term(entry(2)) - term(entry(1)),
                2 => sum -= term(entry(1)),
                0 => return sum,
                len => (1..len).rev().for_each(|from_last| sum -= term(entry(from_last))),
            }
            let (j, value) = entry(0);
            // The volatile read stops the compiler from replacing this branch with a select, which
            // would wait for the load even when the value is already in a register.
            sum - value * if j == newest.0 { newest.1 } else { x.add(j).read_volatile() }
        }
    }
}

/// A vector that the tasks of a sweep share. Each writes only the entries of its own rows.
struct Shared<T>(*mut T);

// SAFETY: it is read and written only by `Pass::run`, whose callers rule out races.
unsafe impl<T: Send + Sync> Sync for Shared<T> {}

struct Pass<'a, S, T, F> {
    passed: Rows<'a, S>,
    ahead: Rows<'a, S>,
    order: Option<&'a [u32]>,
    weights: Weights,
    x: Shared<T>,
    start: F,
}

impl<S: Scalar, T: Scalar, F: Fn(usize, T) -> T> Pass<'_, S, T, F> {
    /// # Safety
    /// `steps` lies within `0..n`. No other thread reads or writes the entries of `x` for these
    /// rows, or writes the entries that these rows read.
    #[inline(never)]
    unsafe fn run<const FORWARD: bool, const AHEAD: bool>(&self, steps: Range<usize>) {
        let (passed, ahead) = (T::Real::of(self.weights.passed), T::Real::of(self.weights.ahead));
        let (x, mut newest) = (self.x.0, (usize::MAX, T::zero()));
        for count in 0..steps.len() {
            let step = if FORWARD { steps.start + count } else { steps.end - 1 - count };
            // SAFETY: by the caller's promise, and `order` is a permutation of the rows.
            unsafe {
                let i = self.order.map_or(step, |order| *order.get_unchecked(step) as usize);
                let mut sum = (self.start)(i, *x.add(i));
                if AHEAD {
                    sum = self.ahead.subtract::<T, FORWARD>(step, ahead, (x, newest), sum);
                }
                // The newest unknown comes last, so that the rest of the row need not wait for it.
                newest = (i, self.passed.subtract::<T, FORWARD>(step, passed, (x, newest), sum));
                *x.add(i) = newest.1;
            }
        }
    }
}
