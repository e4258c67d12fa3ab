//! Copies a CSR matrix into the layout that the Gauss-Seidel sweeps read.
//!
//! The rows are divided into blocks, and each block into two *parts*, one for each phase of the
//! sweep. A row's entries are sorted by when a forward sweep relaxes their column: earlier than the
//! row (`before`), later (`after`), or at the same time on another thread (`outer`). `part.rs`
//! gives the layout in full.

use zakros_linalg_core::kernels::simd;
use zakros_linalg_core::kernels::tasks;
use zakros_linalg_core::{Csr, Error, Scalar};

use super::part::{Part, Phases, Row, Seam, Store, inverse};
use crate::algebraic::operator::size;

/// The most rows in a block. A row's `before` and `after` entries are counted in 16 bits, so a row
/// with this many entries or more keeps all those outside its block in `outer`.
pub const LONGEST_BLOCK: usize = 1 << 16;

/// The order of a forward sweep. Its first phase relaxes the points marked in `goes_first`, and its
/// second the rest. In each phase, blocks of `block_length` rows run in parallel.
#[derive(Clone, Copy)]
pub struct Order<'a> {
    pub block_length: usize,
    pub goes_first: &'a [bool],
}

/// Sums of `|a_ij|` over a row's off-diagonal entries, grouped by when point `j` is relaxed.
#[derive(Clone, Copy, Default)]
pub struct Sizes {
    /// The sums for the points relaxed before the row, and after it.
    pub triangles: [f64; 2],
    /// The sum for the points that other threads relax at the same time.
    pub outer: f64,
}

/// Converts a matrix's entries from `T` to the stored type `S`, and chooses each row's divisor.
pub trait Rule<T, S>: Sync {
    fn stored(&self, value: T) -> S;
    /// Whether [`divisor`](Self::divisor) reads [`Sizes::triangles`].
    fn needs_triangles(&self) -> bool;
    /// What to divide row `i` by.
    fn divisor(&self, i: usize, sizes: Sizes) -> T;
}

impl Order<'_> {
    /// Copies the square matrix `a` into a store, and returns that with the parts that index it.
    pub fn cut<T: Scalar, S: Scalar>(
        self,
        a: &Csr<T>,
        rule: &impl Rule<T, S>,
    ) -> Result<(Store<S>, Phases<S>), Error> {
        let (n, length) = (a.nrows(), self.block_length);
        let mut store = Store::new(n, a.nnz())?;
        let (mut columns, mut values) = (&mut store.columns[..], &mut store.values[..]);
        let blocks = store.rows.chunks_mut(length).enumerate().map_while(|(k, rows)| {
            let (first_row, offsets) = (k * length, &a.offsets()[k * length..][..=rows.len()]);
            let (first_entry, len) =
                (offsets[0] as usize, (offsets[rows.len()] - offsets[0]) as usize);
            let (columns, values) = (columns.split_off_mut(..len)?, values.split_off_mut(..len)?);
            Some(Room { first_row, first_entry, rows, columns, values })
        });
        let parts = tasks::map(blocks, |room| {
            simd(
                #[inline(always)]
                || self.cut_block(a, rule, room),
            )
        });
        let (first, second): (Vec<_>, Vec<_>) = parts.into_iter().unzip();
        Ok((store, [first, second]))
    }

    #[inline(always)]
    fn cut_block<T: Scalar, S: Scalar>(
        self,
        a: &Csr<T>,
        rule: &impl Rule<T, S>,
        mut room: Room<'_, S>,
    ) -> (Part<S>, Part<S>) {
        let block = room.first_row..room.first_row + room.rows.len();
        let rows = self.goes_first[block.clone()].iter().zip(a.offsets()[block.start..].windows(2));
        let (first_rows, first_entries) = rows.fold((0, 0), |sum, (&is_first, ends)| {
            let one = usize::from(is_first);
            (sum.0 + one, sum.1 + one * (ends[1] - ends[0]) as usize)
        });
        let mut parts = [
            Part::empty(0, 0..first_entries),
            Part::empty(first_rows, first_entries..room.columns.len()),
        ];
        for i in block {
            self.add_row(a, rule, i, &mut parts[usize::from(!self.goes_first[i])], &mut room);
        }
        parts.map(|part| part.moved_by(room.first_row, room.first_entry)).into()
    }

    /// Appends row `i` to `part`.
    ///
    /// The `before` list grows from the front of the part's range, and `after` from its back. Each
    /// entry is written to both ends, and only the cursor of the right one moves. This avoids a
    /// branch that would be hard to predict.
    #[inline(always)]
    fn add_row<T: Scalar, S: Scalar>(
        self,
        a: &Csr<T>,
        rule: &impl Rule<T, S>,
        i: usize,
        part: &mut Part<S>,
        room: &mut Room<'_, S>,
    ) {
        let (is_first, (columns, values)) = (self.goes_first[i], a.row(i));
        let (mut sizes, mut diagonal, outer) = (Sizes::default(), T::zero(), part.outer.len());
        let (mut front, mut back) = (part.before.end, part.after.start);
        for (&column, &value) in columns.iter().zip(values) {
            let (j, stored) = (column as usize, rule.stored(value));
            if j == i {
                diagonal = value;
                continue;
            }
            let in_phase = self.goes_first[j] == is_first;
            let is_before = if in_phase { j < i } else { !is_first };
            let is_outside = j.wrapping_sub(room.first_row) >= room.rows.len();
            if rule.needs_triangles() && !(is_outside && in_phase) {
                sizes.triangles[usize::from(!is_before)] += size(value);
            }
            if is_outside && (in_phase || columns.len() >= LONGEST_BLOCK) {
                sizes.outer += if in_phase { size(value) } else { 0.0 };
                part.outer.push((column, stored));
                continue;
            }
            (room.columns[front], room.values[front]) = (column, stored);
            (room.columns[back - 1], room.values[back - 1]) = (column, stored);
            front += usize::from(is_before);
            back -= usize::from(!is_before);
        }
        let (index, divisor) = (i as u32, rule.divisor(i, sizes));
        if divisor != diagonal {
            part.outer.push((index, rule.stored(diagonal - divisor)));
        }
        if part.outer.len() > outer {
            part.seams.push(Seam { index, len: (part.outer.len() - outer) as u32 });
        }
        let (before, after) = ((front - part.before.end) as u16, (part.after.start - back) as u16);
        room.rows[part.rows.end] =
            Row { inverse: inverse(rule.stored(divisor)), index, before, after };
        (part.rows.end, part.before.end, part.after.start) = (part.rows.end + 1, front, back);
    }
}

/// The slices of the store that belong to one block, so that blocks can be filled in parallel.
struct Room<'a, S> {
    first_row: usize,
    first_entry: usize,
    rows: &'a mut [Row<S>],
    columns: &'a mut [u32],
    values: &'a mut [S],
}
