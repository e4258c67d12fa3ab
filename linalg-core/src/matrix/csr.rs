//! The compressed sparse row matrix that set-ups work on.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use crate::kernels::runs::Search;
use crate::kernels::{memory, parallel, prefetch};
use crate::{Error, Scalar};

/// A compressed sparse row matrix with 32-bit indices, ascending and distinct within each row.
///
/// Cloning shares the arrays, so a smoother or a multigrid level keeps its matrix at no cost.
/// Rows, columns and stored entries each number at most [`Csr::MAX_SIZE`].
#[derive(Clone, Debug, PartialEq)]
pub struct Csr<T> {
    pattern: Arc<Pattern>,
    values: Arc<Values<T>>,
}

#[derive(Clone, Debug)]
struct Values<T> {
    list: Vec<T>,
    /// Nearly every set-up asks this, so it is found once for all clones.
    mirroring: OnceLock<Mirroring>,
    runs: Search<T>,
}

/// How near a square matrix is to being Hermitian.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Mirroring {
    /// Up to rounding, and in its pattern too.
    WithPattern,
    /// Up to rounding, with some entry stored on one side only.
    InValues,
    FailsInRow(usize),
}

impl<T> Values<T> {
    fn shared(list: Vec<T>) -> Arc<Self> {
        Arc::new(Self { list, mirroring: OnceLock::new(), runs: Search::default() })
    }
}

impl<T: PartialEq> PartialEq for Values<T> {
    fn eq(&self, other: &Self) -> bool {
        self.list == other.list
    }
}

#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Pattern {
    cols: usize,
    offsets: Vec<u32>,
    indices: Vec<u32>,
}

impl<T: Scalar> Csr<T> {
    /// The most rows, columns or stored entries.
    pub const MAX_SIZE: usize = u32::MAX as usize - 1;

    /// Takes the usual three arrays: row `i` is `offsets[i]..offsets[i + 1]` of the other two.
    ///
    /// Rows that are out of order are sorted, and their duplicates summed.
    #[inline(never)]
    pub fn new(
        cols: usize,
        offsets: Vec<u32>,
        indices: Vec<u32>,
        values: Vec<T>,
    ) -> Result<Self, Error> {
        Self::check_capacity(offsets.len().saturating_sub(1), cols, indices.len())?;
        Error::check_size("the list of values", indices.len(), values.len())?;
        let ends = (offsets.first(), offsets.last().map(|&end| end as usize));
        if ends != (Some(&0), Some(indices.len())) || !offsets.is_sorted() {
            let rule = "row offsets must start at 0, never fall, and end at the number of entries";
            return Err(Error::Invalid(rule.into()));
        }
        let is_tidy = |rows: Range<usize>| is_tidy(cols, &offsets[rows.start..=rows.end], &indices);
        let tidy = parallel::sum(offsets.len() - 1, 4, is_tidy, |a, b| a && b);
        let mut pattern = Pattern { cols, offsets, indices };
        let values = if tidy { values } else { pattern.sort_and_merge(values)? };
        Ok(Self { pattern: Arc::new(pattern), values: Values::shared(values) })
    }

    /// As [`new`](Self::new), for rows that this crate has itself put in order.
    pub(crate) fn of_sorted_rows(
        cols: usize,
        offsets: Vec<u32>,
        indices: Vec<u32>,
        values: Vec<T>,
    ) -> Self {
        debug_assert!(offsets.is_sorted() && is_tidy(cols, &offsets, &indices));
        let pattern = Arc::new(Pattern { cols, offsets, indices });
        Self { pattern, values: Values::shared(values) }
    }

    /// Builds from `(row, column, value)` in any order, counting from 0. Duplicates are summed.
    pub fn from_triplets(
        rows: usize,
        cols: usize,
        triplets: impl IntoIterator<Item = (usize, usize, T)>,
    ) -> Result<Self, Error> {
        Self::check_capacity(rows, cols, 0)?;
        let mut entries = Vec::new();
        for (i, j, value) in triplets {
            if i >= rows || j >= cols {
                return Err(outside(i, j, rows, cols));
            }
            entries.push((i as u32, j as u32, value));
        }
        Self::from_entries(rows, cols, &entries)
    }

    /// As [`from_triplets`](Self::from_triplets), from a list that is read where it lies.
    #[inline(never)]
    pub fn from_entries(
        rows: usize,
        cols: usize,
        entries: &[(u32, u32, T)],
    ) -> Result<Self, Error> {
        Self::check_capacity(rows, cols, entries.len())?;
        let mut places = entries.iter().map(|&(i, j, _)| (i as usize, j as usize));
        if let Some((i, j)) = places.find(|&(i, j)| i >= rows || j >= cols) {
            return Err(outside(i, j, rows, cols));
        }
        Self::by_counting_sort(rows, cols, entries.len(), || entries.iter().copied())
    }

    /// Builds from dense rows of equal length, leaving out the zeros.
    pub fn from_rows(rows: &[impl AsRef<[T]>]) -> Result<Self, Error> {
        let cols = rows.first().map_or(0, |row| row.as_ref().len());
        rows.iter().try_for_each(|row| Error::check_size("a row", cols, row.as_ref().len()))?;
        let entries = rows.iter().enumerate().flat_map(|(i, row)| {
            row.as_ref().iter().enumerate().map(move |(j, &value)| (i, j, value))
        });
        Self::from_triplets(rows.len(), cols, entries.filter(|entry| !entry.2.is_zero()))
    }

    /// The diagonal matrix with these entries.
    #[inline(never)]
    pub fn from_diagonal(diagonal: &[T]) -> Result<Self, Error> {
        let entries = diagonal.iter().enumerate().map(|(i, &value)| (i, i, value));
        Self::from_triplets(diagonal.len(), diagonal.len(), entries)
    }

    /// Groups `count` entries by row, keeping their order within each. `entries` is called twice.
    pub(crate) fn by_counting_sort<I: Iterator<Item = (u32, u32, T)>>(
        rows: usize,
        cols: usize,
        count: usize,
        entries: impl Fn() -> I,
    ) -> Result<Self, Error> {
        // Shifted by one, `offsets[i + 1]` is the cursor of row `i` and ends as its end.
        let mut offsets = memory::zeros::<u32>(rows + 2)?;
        entries().for_each(|(i, ..)| offsets[i as usize + 2] += 1);
        (1..offsets.len()).for_each(|i| offsets[i] += offsets[i - 1]);
        let (mut indices, mut values) = (memory::zeros(count)?, memory::zeros(count)?);
        entries().for_each(|(i, j, value)| {
            let cursor = &mut offsets[i as usize + 1];
            (indices[*cursor as usize], values[*cursor as usize]) = (j, value);
            *cursor += 1;
        });
        offsets.pop();
        Self::new(cols, offsets, indices, values)
    }

    /// Fails if a matrix of this size is past [`Csr::MAX_SIZE`].
    pub fn check_capacity(rows: usize, cols: usize, entries: usize) -> Result<(), Error> {
        if rows.max(cols).max(entries) <= Self::MAX_SIZE {
            return Ok(());
        }
        Err(Error::Invalid(format!(
            "a {rows} x {cols} matrix with {entries} entries is past the limit of {} rows, columns \
             or entries",
            Self::MAX_SIZE
        )))
    }

    /// The same pattern with other values.
    pub fn with_values<U: Scalar>(&self, values: Vec<U>) -> Result<Csr<U>, Error> {
        Error::check_size("the list of values", self.nnz(), values.len())?;
        Ok(Csr { pattern: self.pattern.clone(), values: Values::shared(values) })
    }

    /// The same pattern with `change` applied to each value.
    pub fn map<U: Scalar>(&self, change: impl Fn(T) -> U + Sync) -> Result<Csr<U>, Error> {
        let mut values = memory::zeros(self.nnz())?;
        parallel::for_each(&mut values, 1, |start, part| {
            part.iter_mut().zip(&self.values()[start..]).for_each(|(new, &old)| *new = change(old));
        });
        self.with_values(values)
    }

    /// The number of rows.
    #[inline]
    pub fn nrows(&self) -> usize {
        self.pattern.offsets.len() - 1
    }

    /// The number of columns.
    #[inline]
    pub fn ncols(&self) -> usize {
        self.pattern.cols
    }

    /// The number of stored entries, stored zeros included.
    #[inline]
    pub fn nnz(&self) -> usize {
        self.values.list.len()
    }

    /// Where each row starts in [`indices`](Self::indices), and last where the last one ends.
    #[inline]
    pub fn offsets(&self) -> &[u32] {
        &self.pattern.offsets
    }

    /// The column of each stored entry.
    #[inline]
    pub fn indices(&self) -> &[u32] {
        &self.pattern.indices
    }

    /// The value of each stored entry.
    #[inline]
    pub fn values(&self) -> &[T] {
        &self.values.list
    }

    /// The values, to change in place. They are copied first if a clone shares them.
    pub fn values_mut(&mut self) -> &mut [T] {
        let values = Arc::make_mut(&mut self.values);
        values.mirroring.take();
        values.runs = Search::default();
        &mut values.list
    }

    /// The columns and values of row `i`. Panics past the last row, as indexing does.
    #[inline(always)]
    #[allow(unsafe_code)]
    pub fn row(&self, i: usize) -> (&[u32], &[T]) {
        let span = self.offsets()[i] as usize..self.offsets()[i + 1] as usize;
        // SAFETY: every constructor makes the offsets ascend to the length of both arrays.
        unsafe { (self.indices().get_unchecked(span.clone()), self.values().get_unchecked(span)) }
    }

    /// The `(column, value)` pairs of row `i`. Panics past the last row, as indexing does.
    #[inline]
    pub fn row_entries(&self, i: usize) -> impl DoubleEndedIterator<Item = (usize, T)> + Clone {
        let (indices, values) = self.row(i);
        indices.iter().zip(values).map(|(&j, &value)| (j as usize, value))
    }

    /// Every `(row, column, value)`, row by row.
    pub fn triplets(&self) -> impl Iterator<Item = (usize, usize, T)> {
        (0..self.nrows()).flat_map(|i| self.row_entries(i).map(move |(j, value)| (i, j, value)))
    }

    /// The entry in row `i` and column `j`, or zero if none is stored there.
    #[inline]
    pub fn get(&self, i: usize, j: usize) -> T {
        if i >= self.nrows() || j >= self.ncols() {
            return T::zero();
        }
        let (indices, values) = self.row(i);
        indices.binary_search(&(j as u32)).map_or(T::zero(), |k| values[k])
    }

    /// Whether `other` stores its entries in the same places.
    pub fn same_pattern<U>(&self, other: &Csr<U>) -> bool {
        self.pattern == other.pattern
    }

    /// The offsets, and the indices and values cut or padded to `len`. They are copied only if a clone
    /// shares them.
    #[allow(clippy::type_complexity)]
    pub(crate) fn into_arrays(self, len: usize) -> Result<(Vec<u32>, Vec<u32>, Vec<T>), Error> {
        let (offsets, indices) = match Arc::try_unwrap(self.pattern) {
            Ok(own) => (own.offsets, own.indices),
            Err(shared) => (shared.offsets.clone(), copy_with_room(&shared.indices, len)?),
        };
        let values = match Arc::try_unwrap(self.values) {
            Ok(own) => own.list,
            Err(shared) => copy_with_room(&shared.list, len)?,
        };
        Ok((offsets, resized(indices, len, 0)?, resized(values, len, T::zero())?))
    }

    pub(crate) fn pattern(&self) -> Arc<Pattern> {
        self.pattern.clone()
    }

    pub(super) fn known_mirroring(&self) -> &OnceLock<Mirroring> {
        &self.values.mirroring
    }

    pub(super) fn search_for_runs(&self) -> &Search<T> {
        &self.values.runs
    }

    /// Asks the cache for row `i`, ahead of a walk that the processor could not foresee.
    #[inline(always)]
    pub(crate) fn prefetch_row(&self, i: usize) {
        let start = self.offsets()[i] as usize;
        prefetch(self.indices(), start);
        prefetch(self.values(), start);
        prefetch(self.values(), start + 8);
    }
}

fn copy_with_room<X: Copy>(items: &[X], room: usize) -> Result<Vec<X>, Error> {
    let mut copy = memory::with_capacity(room)?;
    copy.extend_from_slice(&items[..room.min(items.len())]);
    Ok(copy)
}

fn resized<X: Copy>(mut items: Vec<X>, len: usize, blank: X) -> Result<Vec<X>, Error> {
    // The allocator would copy it too, but into small pages, whose first touch is slow.
    if items.capacity() < len {
        items = copy_with_room(&items, len)?;
    }
    items.resize(len, blank);
    Ok(items)
}

impl Pattern {
    fn sort_and_merge<T: Scalar>(&mut self, mut values: Vec<T>) -> Result<Vec<T>, Error> {
        let rows = self.offsets.len() - 1;
        let (mut start, mut kept, mut row) = (0, 0, Vec::new());
        for i in 0..rows {
            let end = self.offsets[i + 1] as usize;
            row.clear();
            row.extend((start..end).map(|k| (self.indices[k], values[k])));
            row.sort_by_key(|entry| entry.0);
            if let Some(&(j, _)) = row.last().filter(|entry| entry.0 as usize >= self.cols) {
                return Err(outside(i, j as usize, rows, self.cols));
            }
            for same in row.chunk_by(|a, b| a.0 == b.0) {
                self.indices[kept] = same[0].0;
                values[kept] = same[1..].iter().fold(same[0].1, |sum, entry| sum + entry.1);
                kept += 1;
            }
            (start, self.offsets[i + 1]) = (end, kept as u32);
        }
        self.indices.truncate(kept);
        values.truncate(kept);
        Ok(values)
    }
}

/// Whether the rows between these `offsets` ascend strictly, and stay below `cols`.
///
/// They ascend if the indices fail to rise only where a row begins. Counting needs no branch.
#[inline(always)]
fn is_tidy(cols: usize, offsets: &[u32], indices: &[u32]) -> bool {
    let (first, last) = (offsets[0], offsets[offsets.len() - 1]);
    let own = &indices[first as usize..last as usize];
    let Some(rest) = own.get(1..) else { return true };
    let falls: u32 = own.iter().zip(rest).map(|(a, b)| u32::from(a >= b)).sum();
    let begins = offsets.windows(2).filter(|ends| first < ends[0] && ends[0] < ends[1]);
    let falls_at = |k: usize| u32::from(indices[k - 1] >= indices[k]);
    let between_rows: u32 = begins.map(|ends| falls_at(ends[0] as usize)).sum();
    falls == between_rows && (own.iter().fold(0, |most, &j| j.max(most)) as usize) < cols
}

pub(super) fn outside(i: usize, j: usize, rows: usize, cols: usize) -> Error {
    Error::Invalid(format!(
        "entry ({i}, {j}), counting from 0, is outside a {rows} x {cols} matrix"
    ))
}

crate::precompile!(T: Csr::<T>::from_entries, Csr::<T>::from_diagonal);
