//! Products with the rows of a matrix that repeat along its diagonal, as those from a grid do.
//!
//! A *run* is a range of rows in which each has the columns of the one before, plus one. A product
//! reads the columns of its first row only, and takes neighbouring rows in SIMD lanes. If the rows
//! have the same values too, it reads those only once. The bits are those of the plain product.
#![allow(unsafe_code)]

use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::{Lanes, memory, prefetch_range, random, simd, tasks};
use crate::Scalar;

/// The rows that are multiplied at once, and so the fewest in a run.
const LANES: usize = 16;
/// The most rows that a mark counts.
const LONGEST: usize = 112;
/// Wider rows make a run only if they have the same values. Otherwise the plain product is as quick.
const WIDEST: usize = 9;
/// The bit of a mark that says that the rows have the same values.
const SAME_VALUES: u8 = 0x80;
/// The search costs about three products, so it waits until this many show that more will come.
const PRODUCTS_BEFORE: usize = 2;
/// Smaller matrices are not searched.
const LEAST_ROWS: usize = 4096;
/// The rows that one thread marks at a time.
const BLOCK: usize = 8192;
/// The rows that are looked at to see whether a search would find much.
const SAMPLES: u64 = 64;
/// How many values ahead a product asks for them.
const AHEAD: usize = 1024;
/// How many entries from the start of a run it asks for.
const FIRST_ENTRIES: usize = 32;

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
#[derive(Debug, Default)]
pub(crate) struct Search {
    products: AtomicUsize,
    /// For each row, the length of the run that starts there, or zero.
    marks: OnceLock<Vec<u8>>,
}

impl Clone for Search {
    /// A matrix's values are copied only to be changed.
    fn clone(&self) -> Self {
        Self::default()
    }
}

impl Search {
    /// Counts a product with `a`, and gives its runs if they are known.
    #[inline(never)]
    pub fn runs<'a, T: Scalar>(&'a self, a: Arrays<'a, T>) -> Option<Runs<'a, T>> {
        // Only one caller searches, and no other waits for it.
        if a.nrows() >= LEAST_ROWS
            && self.products.fetch_add(1, Relaxed) == PRODUCTS_BEFORE
            && let Some(marks) = marks(a)
        {
            self.marks.get_or_init(|| marks);
        }
        self.marks.get().map(|marks| Runs { a, marks })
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

fn marks<T: Scalar>(a: Arrays<'_, T>) -> Option<Vec<u8>> {
    let sample = |k: u64| (random::bits(0, k) % (a.nrows() as u64 - 1)) as usize;
    let shifted = (0..SAMPLES).filter(|&k| repeats(a, sample(k)).contains(&true)).count() as u64;
    if 4 * shifted < 3 * SAMPLES {
        return None;
    }
    let mut marks = memory::zeros(a.nrows()).ok()?;
    tasks::chunks(&mut marks, BLOCK, 1, |block, marks| {
        let mut lengths = [1; 2];
        for (k, mark) in marks.iter_mut().enumerate().rev().skip(1) {
            let goes_on = repeats(a, block * BLOCK + k);
            lengths =
                [0, 1].map(|kind| if goes_on[kind] { LONGEST.min(lengths[kind] + 1) } else { 1 });
            *mark = match lengths {
                [_, same] if same >= LANES => same as u8 | SAME_VALUES,
                [shifted, _] if shifted >= LANES => shifted as u8,
                _ => 0,
            };
        }
    });
    Some(marks)
}

/// A matrix with its runs.
#[derive(Clone, Copy)]
pub(crate) struct Runs<'a, T> {
    a: Arrays<'a, T>,
    marks: &'a [u8],
}

impl<T: Scalar> Runs<'_, T> {
    /// `y[k] = row start + k times x`. `plain(i, y)` does the same for rows that lie in no run.
    #[inline(never)]
    pub fn multiply(self, start: usize, x: &[T], y: &mut [T], plain: &dyn Fn(usize, &mut [T])) {
        // The first rows of runs lie far apart in memory. Those of the next call are asked for now.
        let end = start + y.len();
        for (rows, _) in self.stretches(end..self.marks.len().min(end + y.len())) {
            let first = self.a.offsets[rows.start] as usize;
            prefetch_range(self.a.indices, first..first + FIRST_ENTRIES);
            prefetch_range(self.a.values, first..first + FIRST_ENTRIES);
        }
        for (rows, is_run) in self.stretches(start..end) {
            let y = &mut y[rows.start - start..rows.end - start];
            if is_run { self.run(rows.start, x, y) } else { plain(rows.start, y) }
        }
    }

    /// Cuts `rows` into runs and the stretches between them, and says of each whether it is a run.
    fn stretches(self, mut rows: Range<usize>) -> impl Iterator<Item = (Range<usize>, bool)> {
        std::iter::from_fn(move || {
            let (mark, later) = self.marks[rows.clone()].split_first()?;
            let len = match usize::from(mark & !SAME_VALUES) {
                0 => 1 + later.iter().take_while(|&&mark| mark == 0).count(),
                len => len.min(rows.len()),
            };
            rows.start += len;
            Some((rows.start - len..rows.start, *mark != 0 && len >= LANES))
        })
    }

    /// The product with the rows from `i` on, which are a run.
    fn run(self, i: usize, x: &[T], y: &mut [T]) {
        let (columns, first) = self.a.row(i);
        let (width, values) = (columns.len(), &self.a.values[self.a.offsets[i] as usize..]);
        let has_same_values = self.marks[i] & SAME_VALUES != 0;
        simd(
            #[inline(always)]
            || {
                for row in (0..y.len()).step_by(LANES) {
                    // The last rows overlap those before them, so that they fill the lanes too.
                    let row = row.min(y.len() - LANES);
                    let read = |k: usize| Lanes::<T, LANES>::load(x, columns[k] as usize + row);
                    let sum = if has_same_values {
                        sum(
                            width,
                            #[inline(always)]
                            |k| Lanes::splat(first[k]) * read(k),
                        )
                    } else {
                        let own = &values[row * width..][..LANES * width];
                        prefetch_range(own, AHEAD..AHEAD + own.len());
                        // SAFETY: `sum` passes a `k` under `width`, and a lane is under `LANES`.
                        let value =
                            |k: usize, lane: usize| unsafe { *own.get_unchecked(lane * width + k) };
                        sum(
                            width,
                            #[inline(always)]
                            |k| Lanes::from_fn(|lane| value(k, lane)) * read(k),
                        )
                    };
                    sum.store(y, row);
                }
            },
        );
    }
}

/// The sum of `term(k)` over a row of `width` entries, in the order that the plain product takes:
/// in turn for the widths that have loops of their own there, and otherwise in groups of four.
#[inline(always)]
fn sum<T: Scalar>(width: usize, term: impl Fn(usize) -> Lanes<T, LANES>) -> Lanes<T, LANES> {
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
