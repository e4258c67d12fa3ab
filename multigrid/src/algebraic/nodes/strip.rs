//! The rows of one node, merged column by column.

use std::ops::Range;

use zakros_linalg_core::kernels::Lanes;
use zakros_linalg_core::sparse::NONE;
use zakros_linalg_core::{Csr, Scalar};

/// The most rows in a strip.
pub const TALLEST: usize = 8;

/// The values of a strip in one column, padded with zeros.
pub type Column<T> = Lanes<T, TALLEST>;

/// The columns in which any of a few rows has an entry, in ascending order, and their values.
pub struct Strip<T> {
    pub columns: Vec<u32>,
    pub values: Vec<Column<T>>,
}

impl<T: Scalar> Strip<T> {
    pub fn new() -> Self {
        Self { columns: Vec::new(), values: Vec::new() }
    }

    pub fn clear(&mut self) {
        self.columns.clear();
        self.values.clear();
    }

    /// Replaces the contents with these rows of `a`, of which there are 1 to [`TALLEST`].
    #[inline(never)]
    pub fn load(&mut self, a: &Csr<T>, rows: Range<usize>) {
        let (height, zeros) = (rows.len(), Lanes::splat(T::zero()));
        self.clear();
        let first = a.row(rows.start).0;
        if rows.clone().skip(1).all(|i| a.row(i).0 == first) {
            self.columns.extend_from_slice(first);
            self.values.resize(first.len(), zeros);
            for (lane, i) in (0..TALLEST).zip(rows) {
                self.values.iter_mut().zip(a.row(i).1).for_each(|(to, &from)| to.0[lane] = from);
            }
            return;
        }
        let (indices, values, offsets) = (a.indices(), a.values(), &a.offsets()[rows.start..]);
        let head =
            |at: u32, lane: usize| if at < offsets[lane + 1] { indices[at as usize] } else { NONE };
        let (mut cursors, mut heads) = ([0; TALLEST], [NONE; TALLEST]);
        for lane in 0..height {
            (cursors[lane], heads[lane]) = (offsets[lane], head(offsets[lane], lane));
        }
        let mut column = heads.into_iter().fold(NONE, u32::min);
        while column != NONE {
            let (at, mut next) = (self.values.len(), NONE);
            self.columns.push(column);
            self.values.push(zeros);
            for lane in 0..height {
                if heads[lane] == column {
                    self.values[at].0[lane] = values[cursors[lane] as usize];
                    cursors[lane] += 1;
                    heads[lane] = head(cursors[lane], lane);
                }
                next = next.min(heads[lane]);
            }
            column = next;
        }
    }

    /// Each column with its values.
    #[inline(always)]
    pub fn iter(&self) -> impl Iterator<Item = (u32, &Column<T>)> {
        self.columns.iter().copied().zip(&self.values)
    }
}
