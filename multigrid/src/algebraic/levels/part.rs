//! The rows that one thread relaxes in one go, stored in the order in which it reads them.
//!
//! Each row is split as `d + before + after + outer`. `before` and `after` hold the entries that a
//! forward sweep has and has not yet reached. `outer` holds those of the points that other threads
//! relax at the same time, and what the divisor `d` leaves of the diagonal. It is applied to `x` as
//! it was before they began.

use std::ops::Range;

use zakros_linalg_core::kernels::memory;
use zakros_linalg_core::{Error, Scalar};

#[derive(Clone, Copy)]
pub struct Row<S> {
    /// `1 / d`, or zero if `d` is.
    pub inverse: S,
    pub index: u32,
    pub before: u16,
    pub after: u16,
}

/// `1 / value`, or zero.
#[inline(always)]
pub fn inverse<S: Scalar>(value: S) -> S {
    if value.is_zero() { value } else { S::one().over(value) }
}

/// A row that has `outer` entries.
pub struct Seam<S> {
    pub index: u32,
    pub len: u32,
    /// `outer x`, as of the last [`look_outside`](Part::look_outside).
    pub sum: S,
}

/// The rows and entries of all the parts of a level, together so that they fill huge pages.
pub struct Store<S> {
    pub rows: Vec<Row<S>>,
    pub columns: Vec<u32>,
    pub values: Vec<S>,
}

impl<S: Scalar> Store<S> {
    pub fn new(rows: usize, entries: usize) -> Result<Self, Error> {
        let rows = memory::filled(rows, Row { inverse: S::zero(), index: 0, before: 0, after: 0 })?;
        Ok(Self { rows, columns: memory::zeros(entries)?, values: memory::zeros(entries)? })
    }

    /// Appends the entries of `before + after + outer` as `(row, column, value)`.
    pub fn list(&self, part: &Part<S>, triplets: &mut Vec<(usize, usize, S)>) {
        let (mut before, mut after) = (part.before.start, part.after.end);
        for row in &self.rows[part.rows.clone()] {
            let entries = advance(&mut before, row.before).chain(retreat(&mut after, row.after));
            let i = row.index as usize;
            triplets.extend(entries.map(|k| (i, self.columns[k] as usize, self.values[k])));
        }
        let rows = part.seams.iter().flat_map(|seam| (0..seam.len).map(|_| seam.index as usize));
        triplets.extend(rows.zip(&part.outer).map(|(i, &(j, value))| (i, j as usize, value)));
    }
}

/// For each phase of a sweep, the part of each block.
pub type Phases<S> = [Vec<Part<S>>; 2];

/// Where one part lies in the [`Store`], and its `outer` entries.
pub struct Part<S> {
    pub rows: Range<usize>,
    pub before: Range<usize>,
    /// These run from the last row to the first, as a backward sweep reads them.
    pub after: Range<usize>,
    pub seams: Vec<Seam<S>>,
    pub outer: Vec<(u32, S)>,
}

impl<S: Scalar> Part<S> {
    /// No rows yet. They will begin at `row`, and their entries lie within `entries`.
    pub fn empty(row: usize, Range { start, end }: Range<usize>) -> Self {
        Self { rows: row..row, before: start..start, after: end..end, seams: vec![], outer: vec![] }
    }

    /// The same part, this many rows and entries further into the store.
    pub fn moved_by(self, rows: usize, entries: usize) -> Self {
        let moved = |range: Range<usize>, by: usize| range.start + by..range.end + by;
        let (before, after) = (moved(self.before, entries), moved(self.after, entries));
        Self { rows: moved(self.rows, rows), before, after, ..self }
    }

    /// Takes note of `outer x`, or of zeros.
    pub fn look_outside(&mut self, x: Option<&[S]>) {
        let mut outer = self.outer.iter();
        for seam in &mut self.seams {
            seam.sum = x.map_or(S::zero(), |x| outer_product(&mut outer, seam.len, x));
        }
    }

    /// `r += outer (old - x)` on the block of `r` from `start`, where `old` is the `x` last looked
    /// at if `from_old` is set, and else zero.
    pub fn subtract_outer(&self, from_old: bool, x: &[S], start: usize, r: &mut [S]) {
        let mut outer = self.outer.iter();
        for seam in &self.seams {
            let old = if from_old { seam.sum } else { S::zero() };
            r[seam.index as usize - start] += old - outer_product(&mut outer, seam.len, x);
        }
    }
}

#[inline(always)]
fn outer_product<S: Scalar>(outer: &mut std::slice::Iter<'_, (u32, S)>, len: u32, x: &[S]) -> S {
    outer.take(len as usize).fold(S::zero(), |sum, &(j, value)| sum + value * x[j as usize])
}

/// Moves `at` on by `len`, and returns what it passed.
#[inline(always)]
pub fn advance(at: &mut usize, len: u16) -> Range<usize> {
    *at += usize::from(len);
    *at - usize::from(len)..*at
}

#[inline(always)]
pub fn retreat(at: &mut usize, len: u16) -> Range<usize> {
    *at -= usize::from(len);
    *at..*at + usize::from(len)
}
