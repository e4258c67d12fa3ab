//! The layout of a matrix for parallel Gauss-Seidel sweeps.
//!
//! The rows are divided into *blocks* of consecutive rows. A forward sweep has two *phases*: it
//! relaxes one set of rows, usually the coarse points, and then the rest. The rows of one block in
//! one phase are a *part*. One thread relaxes a part row by row, while other threads relax the
//! other parts of that phase.
//!
//! Each row is stored as a sum of four terms, `d + before + after + outer`:
//!
//! - `d` is the number that the sweep divides by: the diagonal entry, enlarged if convergence needs
//!   it.
//! - `before` holds the entries in columns that a forward sweep relaxes earlier than this row.
//! - `after` holds the entries in columns that it relaxes later.
//! - `outer` holds the entries in columns that other threads relax at the same time, and the rest
//!   of the diagonal, `a_ii - d`. These are multiplied by `x` before the phase starts, so that no
//!   thread reads a value that another is writing. A row that has such entries is a *seam*.
//!
//! The `before` and `after` entries of all parts share one array of columns and one of values. A
//! part's range of these arrays starts with its `before` entries, from its first row to its last.
//! It ends with its `after` entries, from its last row to its first. A row records only how many it
//! has of each, so the kernels find them by moving two cursors.

use std::ops::Range;

use zakros_linalg_core::kernels::{Lanes, memory};
use zakros_linalg_core::{Error, Scalar};

/// A row's divisor, its index in the matrix, and its numbers of `before` and `after` entries.
#[derive(Clone, Copy)]
pub struct Row<S> {
    /// `1 / d`, or zero if `d` is zero.
    pub inverse: S,
    pub index: u32,
    pub before: u16,
    pub after: u16,
}

/// `1 / value`, or zero if `value` is zero.
#[inline(always)]
pub fn inverse<S: Scalar>(value: S) -> S {
    if value.is_zero() { value } else { S::one().over(value) }
}

/// A row that has `outer` entries: `len` of them, which lie together in its part's `outer` list.
pub struct Seam {
    pub index: u32,
    pub len: u32,
}

/// The rows and entries of all the parts of a level. They share arrays so as to fill huge pages.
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

/// All the parts of a level, indexed as `[phase][block]`.
pub type Phases<S> = [Vec<Part<S>>; 2];

/// Where one part lies in the [`Store`], and its `outer` entries.
pub struct Part<S> {
    pub rows: Range<usize>,
    pub before: Range<usize>,
    /// These run from the last row to the first, as a backward sweep reads them.
    pub after: Range<usize>,
    pub seams: Vec<Seam>,
    pub outer: Vec<(u32, S)>,
}

impl<S: Scalar> Part<S> {
    /// A part with no rows yet. Its rows will begin at `row`, and their entries will fill the given
    /// range from both ends.
    pub fn empty(row: usize, Range { start, end }: Range<usize>) -> Self {
        Self { rows: row..row, before: start..start, after: end..end, seams: vec![], outer: vec![] }
    }

    /// The same part, this many rows and entries further into the store.
    pub fn moved_by(self, rows: usize, entries: usize) -> Self {
        let moved = |range: Range<usize>, by: usize| range.start + by..range.end + by;
        let (before, after) = (moved(self.before, entries), moved(self.after, entries));
        Self { rows: moved(self.rows, rows), before, after, ..self }
    }

    /// Saves the product `outer x` of each seam in `sums`. `None` stands for x = 0.
    #[inline(always)]
    pub fn look_outside<const W: usize>(&self, x: Option<&[[S; W]]>, sums: &mut Vec<Lanes<S, W>>) {
        let mut outer = self.outer.iter();
        sums.resize(self.seams.len(), Lanes::splat(S::zero()));
        for (seam, sum) in self.seams.iter().zip(sums) {
            *sum = match x {
                Some(x) => outer_product(&mut outer, seam.len, x),
                None => Lanes::splat(S::zero()),
            };
        }
    }

    /// `r += old - outer x`, where `r` is the block of the residual that begins at row `start`.
    ///
    /// `old` holds the sums that `look_outside` saved, or is empty to stand for zeros.
    #[inline(always)]
    pub fn subtract_outer<const W: usize>(
        &self,
        old: &[Lanes<S, W>],
        x: &[[S; W]],
        start: usize,
        r: &mut [[S; W]],
    ) {
        let mut outer = self.outer.iter();
        for (k, seam) in self.seams.iter().enumerate() {
            let old = old.get(k).copied().unwrap_or(Lanes::splat(S::zero()));
            (old - outer_product(&mut outer, seam.len, x))
                .add_to(&mut r[seam.index as usize - start], 0);
        }
    }
}

#[inline(always)]
fn outer_product<S: Scalar, const W: usize>(
    outer: &mut std::slice::Iter<'_, (u32, S)>,
    len: u32,
    x: &[[S; W]],
) -> Lanes<S, W> {
    let mut sum = Lanes::splat(S::zero());
    for &(j, value) in outer.take(len as usize) {
        sum = sum + Lanes(x[j as usize]) * value;
    }
    sum
}

/// Moves the cursor `at` forward by `len`, and returns the range that it passed over.
#[inline(always)]
pub fn advance(at: &mut usize, len: u16) -> Range<usize> {
    *at += usize::from(len);
    *at - usize::from(len)..*at
}

/// Moves the cursor `at` back by `len`, and returns the range that it passed over.
#[inline(always)]
pub fn retreat(at: &mut usize, len: u16) -> Range<usize> {
    *at -= usize::from(len);
    *at..*at + usize::from(len)
}
