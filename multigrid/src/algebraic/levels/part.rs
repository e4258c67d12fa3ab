//! The rows that one thread relaxes in one go, stored in the order in which it reads them.
//!
//! Each row is split as `d + before + after + outer`. `before` and `after` hold the entries of its
//! own block that a forward sweep has and has not yet reached. `outer` holds those of other blocks,
//! and what the divisor `d` leaves of the diagonal. It is applied to `x` as it was before the sweep.

use std::ops::Range;

use zakros_linalg_core::Scalar;

/// Places within a block take 16 bits.
pub const LONGEST_BLOCK: usize = 1 << 16;

#[derive(Clone, Copy)]
struct Row<S> {
    /// `1 / d`, or zero if `d` is.
    inverse: S,
    place: u16,
    before: u16,
    after: u16,
}

struct Outer<S> {
    /// Its row's position in the sweep.
    turn: u32,
    column: u32,
    value: S,
}

struct Entries<S> {
    places: Vec<u16>,
    values: Vec<S>,
}

impl<S: Scalar> Entries<S> {
    fn with_capacity(capacity: usize) -> Self {
        Self { places: Vec::with_capacity(capacity), values: Vec::with_capacity(capacity) }
    }

    #[inline(always)]
    fn dot(&self, range: Range<usize>, x: &[S]) -> S {
        let pairs = self.places[range.clone()].iter().zip(&self.values[range]);
        pairs.fold(S::zero(), |sum, (&place, &value)| sum + value * x[usize::from(place)])
    }
}

/// Where an entry lies, seen from its row.
#[derive(Clone, Copy)]
pub enum Side {
    Before,
    After,
    Outer,
}

pub struct Part<S> {
    /// The first row of its block.
    start: usize,
    rows: Vec<Row<S>>,
    divisors: Vec<S>,
    before: Entries<S>,
    after: Entries<S>,
    outer: Vec<Outer<S>>,
    /// `outer x` for each row, as of the last [`look_outside`](Self::look_outside).
    outside: Vec<S>,
    /// The lengths of `before` and `after` at the start of the row being added.
    marks: (usize, usize),
}

/// Moves `at` on by `len`, and returns what it passed.
#[inline(always)]
fn advance(at: &mut usize, len: u16) -> Range<usize> {
    *at += usize::from(len);
    *at - usize::from(len)..*at
}

#[inline(always)]
fn retreat(at: &mut usize, len: u16) -> Range<usize> {
    *at -= usize::from(len);
    *at..*at + usize::from(len)
}

impl<S: Scalar> Part<S> {
    pub fn new(start: usize, rows: usize, entries: usize) -> Self {
        Self {
            start,
            rows: Vec::with_capacity(rows),
            divisors: Vec::with_capacity(rows),
            before: Entries::with_capacity(entries),
            after: Entries::with_capacity(entries),
            outer: Vec::new(),
            outside: vec![S::zero(); rows],
            marks: (0, 0),
        }
    }

    /// Adds an entry to the next row.
    #[inline(always)]
    pub fn push(&mut self, side: Side, column: usize, value: S) {
        let entries = match side {
            Side::Before => &mut self.before,
            Side::After => &mut self.after,
            Side::Outer => {
                let (turn, column) = (self.rows.len() as u32, column as u32);
                return self.outer.push(Outer { turn, column, value });
            }
        };
        entries.places.push((column - self.start) as u16);
        entries.values.push(value);
    }

    /// Ends the next row, which is row `i` of the matrix.
    #[inline(always)]
    pub fn end_row(&mut self, i: usize, divisor: S) {
        let marks = (self.before.places.len(), self.after.places.len());
        let (before, after) = ((marks.0 - self.marks.0) as u16, (marks.1 - self.marks.1) as u16);
        let inverse = if divisor.is_zero() { divisor } else { S::one().over(divisor) };
        self.rows.push(Row { inverse, place: (i - self.start) as u16, before, after });
        self.divisors.push(divisor);
        self.marks = marks;
    }

    /// Takes note of the other blocks' entries of `x`, or of zeros.
    pub fn look_outside(&mut self, x: Option<&[S]>) {
        self.outer.iter().for_each(|entry| self.outside[entry.turn as usize] = S::zero());
        let Some(x) = x else { return };
        for entry in &self.outer {
            self.outside[entry.turn as usize] += entry.value * x[entry.column as usize];
        }
    }

    /// Relaxes its rows in order, on its block's slices. With `FROM_ZERO`, `x` is zero ahead.
    ///
    /// `stale` is told each row's place and the part of its product that came from old values.
    #[inline(always)]
    pub fn forward<const FROM_ZERO: bool>(
        &self,
        b: &[S],
        x: &mut [S],
        mut stale: impl FnMut(usize, S),
    ) {
        let (mut before, mut after) = (0, 0);
        for (row, &outside) in self.rows.iter().zip(&self.outside) {
            let (i, mut old) = (usize::from(row.place), outside);
            if !FROM_ZERO {
                old += self.after.dot(advance(&mut after, row.after), x);
            }
            x[i] =
                (b[i] - old - self.before.dot(advance(&mut before, row.before), x)) * row.inverse;
            stale(i, old);
        }
    }

    pub fn backward(&self, b: &[S], x: &mut [S]) {
        let (mut before, mut after) = self.marks;
        for (row, &outside) in self.rows.iter().zip(&self.outside).rev() {
            let i = usize::from(row.place);
            let old = outside + self.before.dot(retreat(&mut before, row.before), x);
            x[i] = (b[i] - old - self.after.dot(retreat(&mut after, row.after), x)) * row.inverse;
        }
    }

    /// `r -= (after + outer) x`, for its block's slice of `r` and the whole of `x`.
    pub fn subtract_later(&self, x: &[S], r: &mut [S]) {
        let (own, mut after) = (&x[self.start..], 0);
        if !self.after.places.is_empty() {
            for row in &self.rows {
                r[usize::from(row.place)] -= self.after.dot(advance(&mut after, row.after), own);
            }
        }
        for entry in &self.outer {
            let i = usize::from(self.rows[entry.turn as usize].place);
            r[i] -= entry.value * x[entry.column as usize];
        }
    }

    /// `r = b - (d + before) x`, on its block's slices.
    pub fn subtract_earlier(&self, b: &[S], x: &[S], r: &mut [S]) {
        let mut before = 0;
        for (row, &divisor) in self.rows.iter().zip(&self.divisors) {
            let i = usize::from(row.place);
            r[i] = b[i] - divisor * x[i] - self.before.dot(advance(&mut before, row.before), x);
        }
    }

    /// Each row's index and divisor, in the order of the sweep.
    pub fn divisors(&self) -> impl Iterator<Item = (usize, S)> {
        self.rows
            .iter()
            .zip(&self.divisors)
            .map(|(row, &d)| (self.start + usize::from(row.place), d))
    }

    /// Appends the entries of `before + after + outer` as `(row, column, value)`.
    pub fn list(&self, triplets: &mut Vec<(usize, usize, S)>) {
        let global = |place: u16| self.start + usize::from(place);
        let (mut before, mut after) = (0, 0);
        for row in &self.rows {
            let ranges = [advance(&mut before, row.before), advance(&mut after, row.after)];
            for (side, range) in [&self.before, &self.after].into_iter().zip(ranges) {
                triplets.extend(
                    range.map(|k| (global(row.place), global(side.places[k]), side.values[k])),
                );
            }
        }
        let row = |entry: &Outer<S>| global(self.rows[entry.turn as usize].place);
        triplets.extend(
            self.outer.iter().map(|entry| (row(entry), entry.column as usize, entry.value)),
        );
    }
}
