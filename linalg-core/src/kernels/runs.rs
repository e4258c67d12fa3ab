//! Products with the rows of a matrix that repeat along its diagonal, as those from a grid do.
//!
//! A *run* is a range of rows in which each has the columns of the one before, plus one. A product
//! reads the columns of its first row only, and takes neighbouring rows in SIMD lanes. If the rows
//! have the same values too, it reads those only once. The bits are those of the plain product.
//!
//! The first rows of the runs and the few rows between them lie far apart in the matrix, where each
//! would miss the cache. So they are copied, one after another, into a *plan*.
#![allow(unsafe_code)]

use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::{Lanes, prefetch_range, random, simd, tasks};
use crate::Scalar;

/// The rows that are multiplied at once, and so the fewest in a run.
const LANES: usize = 16;
/// Up to this many rows between two runs are copied into the plan.
const MOST_COPIED: usize = 2;
/// Wider rows make a run only if they have the same values. Otherwise the plain product is as quick.
const WIDEST: usize = 9;
/// The search costs about three products, so it waits until this many show that more will come.
const PRODUCTS_BEFORE: usize = 2;
/// Smaller matrices are not searched.
const LEAST_ROWS: usize = 4096;
/// The rows in one plan, which one thread makes.
const BLOCK: usize = 8192;
/// A plan notes the stretch of one row in this many, so that a product need not search for its start.
const SIGNPOSTED: usize = 32;
/// The rows that are looked at to see whether a search would find much.
const SAMPLES: u64 = 64;
/// How many values ahead a product asks for them.
const AHEAD: usize = 1024;

/// The arrays of a CSR matrix.
#[derive(Clone, Copy)]
pub(crate) struct Arrays<'a, T> {
    pub offsets: &'a [u32],
    pub indices: &'a [u32],
    pub values: &'a [T],
}

impl<'a, T> Arrays<'a, T> {
    fn nrows(&self) -> usize {
        self.offsets.len() - 1
    }

    #[inline(always)]
    fn row(&self, i: usize) -> (&'a [u32], &'a [T]) {
        let span = self.offsets[i] as usize..self.offsets[i + 1] as usize;
        (&self.indices[span.clone()], &self.values[span])
    }
}

/// What a matrix keeps of the search for its runs.
#[derive(Debug)]
pub(crate) struct Search<T> {
    products: AtomicUsize,
    /// One for each block of rows.
    plans: OnceLock<Vec<Plan<T>>>,
}

impl<T> Default for Search<T> {
    fn default() -> Self {
        Self { products: AtomicUsize::new(0), plans: OnceLock::new() }
    }
}

impl<T> Clone for Search<T> {
    /// A matrix's values are copied only to be changed.
    fn clone(&self) -> Self {
        Self::default()
    }
}

impl<T: Scalar> Search<T> {
    /// Counts a product with `a`, and gives its runs if they are known.
    #[inline(never)]
    pub fn runs<'a>(&'a self, a: Arrays<'a, T>) -> Option<Runs<'a, T>> {
        // Only one caller searches, and no other waits for it.
        if a.nrows() >= LEAST_ROWS
            && self.products.fetch_add(1, Relaxed) == PRODUCTS_BEFORE
            && mostly_repeats(a)
        {
            let plan = |first: usize| Plan::new(a, first..a.nrows().min(first + BLOCK));
            let plans = tasks::map((0..a.nrows()).step_by(BLOCK), plan);
            self.plans.get_or_init(|| plans);
        }
        self.plans.get().map(|plans| Runs { values: a.values, plans })
    }
}

/// Whether row `i + 1` continues a run from row `i`, and whether it continues one of the same values.
#[inline(always)]
fn repeats<T: Scalar>(a: Arrays<'_, T>, i: usize) -> [bool; 2] {
    let (own, next) = (a.row(i), a.row(i + 1));
    let is_shifted =
        own.0.len() == next.0.len() && own.0.iter().zip(next.0).all(|(&j, &k)| j + 1 == k);
    [is_shifted && own.0.len() <= WIDEST, is_shifted && own.1 == next.1]
}

fn mostly_repeats<T: Scalar>(a: Arrays<'_, T>) -> bool {
    let sample = |k: u64| (random::bits(0, k) % (a.nrows() as u64 - 1)) as usize;
    let shifted = (0..SAMPLES).filter(|&k| repeats(a, sample(k)).contains(&true)).count() as u64;
    4 * shifted >= 3 * SAMPLES
}

/// Consecutive rows that a product treats alike.
#[derive(Debug)]
struct Stretch {
    rows: Range<u32>,
    /// Where the plan has its copy of the first row.
    copy: Range<u32>,
    kind: Kind,
}

#[derive(Clone, Copy, Debug)]
enum Kind {
    /// A run whose rows have the same values, or a single row.
    Repeated,
    /// A run whose values start at this place in the matrix.
    Shifted(u32),
    /// Rows that are left to the plain product.
    Plain,
}

#[derive(Debug)]
struct Plan<T> {
    stretches: Vec<Stretch>,
    signposts: [u16; BLOCK / SIGNPOSTED],
    columns: Vec<u32>,
    values: Vec<T>,
}

impl<T: Scalar> Plan<T> {
    fn new(a: Arrays<'_, T>, rows: Range<usize>) -> Self {
        // For each row, how far a run goes on from it, and how far one of the same values does.
        let mut lengths = vec![[1; 2]; rows.len()];
        for k in (0..rows.len() - 1).rev() {
            let ([shifted, same], next) = (repeats(a, rows.start + k), lengths[k + 1]);
            lengths[k] = [1 + usize::from(shifted) * next[0], 1 + usize::from(same) * next[1]];
        }
        let (stretches, columns, values) = Default::default();
        let mut plan = Self { stretches, signposts: [0; _], columns, values };
        let mut i = rows.start;
        while i < rows.end {
            let rest = &lengths[i - rows.start..];
            let between = rest.iter().take_while(|[shifted, same]| *shifted.max(same) < LANES);
            let (len, kind) = match (between.count(), rest[0]) {
                (0, [_, same]) if same >= LANES => (same, Kind::Repeated),
                (0, [shifted, _]) => (shifted, Kind::Shifted(a.offsets[i])),
                (..=MOST_COPIED, _) => (1, Kind::Repeated),
                (len, _) => (len, Kind::Plain),
            };
            let posts = [i, i + len].map(|row| (row - rows.start).div_ceil(SIGNPOSTED));
            plan.signposts[posts[0]..posts[1]].fill(plan.stretches.len() as u16);
            let start = plan.columns.len() as u32;
            if !matches!(kind, Kind::Plain) {
                plan.columns.extend(a.row(i).0);
                plan.values.extend(a.row(i).1);
            }
            let (rows, copy) = (i as u32..(i + len) as u32, start..plan.columns.len() as u32);
            plan.stretches.push(Stretch { rows, copy, kind });
            i += len;
        }
        plan
    }
}

/// A matrix with its runs.
#[derive(Clone, Copy)]
pub(crate) struct Runs<'a, T> {
    values: &'a [T],
    plans: &'a [Plan<T>],
}

impl<T: Scalar> Runs<'_, T> {
    /// `y[k] = row start + k times x`. `plain(i, y)` does the same for rows that lie in no run.
    #[inline(never)]
    pub fn multiply(self, start: usize, x: &[T], y: &mut [T], plain: &dyn Fn(usize, &mut [T])) {
        let end = start + y.len();
        simd(
            #[inline(always)]
            || {
                for (block, plan) in (0..end.div_ceil(BLOCK)).zip(self.plans).skip(start / BLOCK) {
                    let near = plan.signposts[start.saturating_sub(block * BLOCK) / SIGNPOSTED];
                    for stretch in &plan.stretches[near as usize..] {
                        let first = stretch.rows.start as usize;
                        if first >= end {
                            break;
                        } else if stretch.rows.end as usize <= start {
                            continue;
                        }
                        let rows = first.max(start)..end.min(stretch.rows.end as usize);
                        let y = &mut y[rows.start - start..rows.end - start];
                        let copy = stretch.copy.start as usize..stretch.copy.end as usize;
                        let (columns, done) = (&plan.columns[copy.clone()], rows.start - first);
                        let x = &x[done.min(x.len())..];
                        match stretch.kind {
                            Kind::Repeated => match (columns, &plan.values[copy]) {
                                // The compiler unrolls the sum for the two commonest stencils.
                                (c, v) if c.len() == 5 => repeated((&c[..5], &v[..5]), x, y),
                                (c, v) if c.len() == 7 => repeated((&c[..7], &v[..7]), x, y),
                                row => repeated(row, x, y),
                            },
                            Kind::Shifted(place) if y.len() >= LANES => {
                                let values = &self.values[place as usize + done * columns.len()..];
                                shifted((columns, values), x, y)
                            }
                            _ => plain(rows.start, y),
                        }
                    }
                }
            },
        );
    }
}

/// The first row of each group of [`LANES`] in a run of `len`. The last group overlaps the one before,
/// so that it fills the lanes too.
#[inline(always)]
fn groups(len: usize) -> impl Iterator<Item = usize> {
    (0..len.div_ceil(LANES)).map(move |group| (group * LANES).min(len - LANES))
}

/// The product with a run whose rows all have these values.
#[inline(always)]
fn repeated<T: Scalar>((columns, values): (&[u32], &[T]), x: &[T], y: &mut [T]) {
    #[inline(always)]
    fn rows<T: Scalar, const N: usize>(columns: &[u32], values: &[T], x: &[T]) -> Lanes<T, N> {
        sum(
            columns.len(),
            #[inline(always)]
            |k| Lanes::splat(values[k]) * Lanes::load(x, columns[k] as usize),
        )
    }
    let x = |row: usize| &x[row.min(x.len())..];
    if y.len() < LANES {
        for row in 0..y.len() {
            rows::<T, 1>(columns, values, x(row)).store(y, row);
        }
    } else {
        // Only the last column reaches entries of `x` that no earlier row has read.
        let soon = columns.last().map_or(0, |&last| last as usize) + AHEAD / 2;
        for row in groups(y.len()) {
            prefetch_range(x(row), soon..soon + LANES);
            prefetch_range(y, row + AHEAD / 2..row + AHEAD / 2 + LANES);
            rows::<T, LANES>(columns, values, x(row)).store(y, row);
        }
    }
}

/// The product with a run of at least [`LANES`] rows, whose values follow each other in `values`.
#[inline(always)]
fn shifted<T: Scalar>((columns, values): (&[u32], &[T]), x: &[T], y: &mut [T]) {
    let width = columns.len();
    for row in groups(y.len()) {
        let own = &values[row * width..][..LANES * width];
        prefetch_range(own, AHEAD..AHEAD + own.len());
        // SAFETY: `sum` passes a `k` under `width`, and a lane is under `LANES`.
        let value = |k: usize, lane: usize| unsafe { *own.get_unchecked(lane * width + k) };
        let read = |k: usize| Lanes::<T, LANES>::load(x, columns[k] as usize + row);
        let sum = sum(
            width,
            #[inline(always)]
            |k| Lanes::from_fn(|lane| value(k, lane)) * read(k),
        );
        sum.store(y, row);
    }
}

/// The sum of `term(k)` over a row of `width` entries, in the order that the plain product takes:
/// in turn for the widths that have loops of their own there, and otherwise in groups of four.
#[inline(always)]
fn sum<T: Scalar, const N: usize>(
    width: usize,
    term: impl Fn(usize) -> Lanes<T, N>,
) -> Lanes<T, N> {
    let is_one_group = matches!(width, 3..=7 | 9);
    let (mut total, mut k) = (Lanes::splat(T::zero()), 0);
    while k < width {
        let end = match is_one_group {
            true => width,
            false if k + 4 <= width => k + 4,
            false => k + 1,
        };
        let mut group = term(k);
        for k in k + 1..end {
            group = group + term(k);
        }
        (total, k) = (if is_one_group { group } else { total + group }, end);
    }
    total
}
