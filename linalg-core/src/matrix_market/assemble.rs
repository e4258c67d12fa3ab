//! Turns the entries of a file into a matrix or a vector.

use std::ops::Range;

use super::entries::{Block, Place};
use super::error::{Cause, Fault};
use super::header::Header;
use super::kinds::{Layout, Symmetry};
use crate::kernels::tasks;
use crate::kernels::{memory, parallel};
use crate::{Csr, Error, Scalar};

/// The given rows of the matrix, with entries mirrored and duplicates summed in the file's order.
pub(super) fn matrix<T: Scalar>(
    blocks: &[Block<T>],
    header: &Header,
    rows: Range<usize>,
) -> Result<Csr<T>, Fault> {
    let entries = Entries::new(blocks, header.symmetry);
    let (offsets, indices, values) = entries.by_rows(rows.clone())?;
    let listed = indices.len();
    let a = Csr::new(header.cols, offsets, indices, values)?;
    if a.nnz() < listed {
        if header.symmetry != Symmetry::General {
            check_one_triangle(blocks)?;
        }
        if let Some((i, j, _)) = a.triplets().find(|entry| !entry.2.finite()) {
            return Err(overflow_at(blocks, header.symmetry, rows.start + i, j));
        }
    }
    Ok(a)
}

/// The given entries of a matrix of one row or one column.
pub(super) fn vector<T: Scalar>(
    blocks: &[Block<T>],
    header: &Header,
    range: Range<usize>,
) -> Result<Vec<T>, Fault> {
    let mut x = memory::zeros::<T>(range.len())?;
    let has_duplicates = matches!(header.layout, Layout::Coordinate | Layout::IndexedVector);
    for block in blocks {
        for (place, value) in block.entries() {
            let sum = &mut x[place.row.max(place.col) as usize - range.start];
            // Adding to zero would lose the sign of a negative zero.
            *sum = if has_duplicates && !sum.is_zero() { *sum + value } else { value };
            if !sum.finite() {
                return Err(overflow().at(block.line_of(place)));
            }
        }
    }
    Ok(x)
}

struct Entries<'a, T> {
    /// Each block with the span of the rows that it adds to, so that other rows can pass it by.
    blocks: Vec<(&'a Block<T>, Range<usize>)>,
    symmetry: Symmetry,
    /// How many threads share the rows. Each meets its entries in the order of the file.
    threads: usize,
}

type Arrays<T> = (Vec<u32>, Vec<u32>, Vec<T>);

impl<'a, T: Scalar> Entries<'a, T> {
    fn new(blocks: &'a [Block<T>], symmetry: Symmetry) -> Self {
        let with_span = |block: &'a Block<T>| {
            let (low, high) = block.places.iter().fold((u32::MAX, 0), |(low, high), place| {
                let mirror = if symmetry == Symmetry::General { place.row } else { place.col };
                (low.min(place.row).min(mirror), high.max(place.row).max(mirror))
            });
            (block, low as usize..high as usize + 1)
        };
        let threaded = parallel::is_worth_threads(blocks.iter().map(|b| b.places.len()).sum());
        let threads = if threaded { tasks::threads() } else { 1 };
        Self { blocks: tasks::map(blocks, with_span), symmetry, threads }
    }

    /// Calls `visit(row - rows.start, column, value)` for the entries and mirror images in `rows`.
    #[inline(always)]
    fn for_each_in(&self, rows: Range<usize>, mut visit: impl FnMut(usize, u32, T)) {
        let overlaps = |span: &Range<usize>| span.start < rows.end && rows.start < span.end;
        for (block, _) in self.blocks.iter().filter(|block| overlaps(&block.1)) {
            for (Place { row, col, .. }, value) in block.entries() {
                if rows.contains(&(row as usize)) {
                    visit(row as usize - rows.start, col, value);
                }
                let is_mirrored = self.symmetry != Symmetry::General && row != col;
                if is_mirrored && rows.contains(&(col as usize)) {
                    visit(col as usize - rows.start, row, self.symmetry.mirror(value));
                }
            }
        }
    }

    fn by_rows(&self, rows: Range<usize>) -> Result<Arrays<T>, Error> {
        let share = rows.len().div_ceil(self.threads).max(1);
        let part = |k: usize, len: usize| rows.start + k * share..rows.start + k * share + len;
        let mut offsets = memory::zeros::<u32>(rows.len() + 1)?;
        let count = |(k, counts): (usize, &mut [u32])| {
            let mut total = 0;
            self.for_each_in(part(k, counts.len()), |i, _, _| {
                counts[i] = counts[i].wrapping_add(1);
                total += 1;
            });
            total
        };
        let totals: Vec<usize> = tasks::map(offsets[1..].chunks_mut(share).enumerate(), count);
        let total = totals.iter().sum();
        Csr::<T>::check_capacity(rows.len(), 0, total)?;
        let (mut indices, mut values) = (memory::zeros(total)?, memory::zeros(total)?);
        let (mut rest, mut start, mut jobs) = ((&mut indices[..], &mut values[..]), 0, Vec::new());
        for (counts, &len) in offsets[1..].chunks_mut(share).zip(&totals) {
            let (indices, values) = (rest.0.split_at_mut(len), rest.1.split_at_mut(len));
            jobs.push((counts, start as u32, indices.0, values.0));
            (rest, start) = ((indices.1, values.1), start + len);
        }
        tasks::map(jobs.into_iter().enumerate(), |(k, (ends, start, indices, values))| {
            self.fill(part(k, ends.len()), ends, indices, values);
            ends.iter_mut().for_each(|end| *end += start);
        });
        Ok((offsets, indices, values))
    }

    /// Writes `rows` out, each sorted by column, and turns their `counts` into their ends.
    fn fill(&self, rows: Range<usize>, counts: &mut [u32], indices: &mut [u32], values: &mut [T]) {
        crate::kernels::serial::counts_to_starts(counts);
        self.for_each_in(rows, |i, j, value| {
            (indices[counts[i] as usize], values[counts[i] as usize]) = (j, value);
            counts[i] += 1;
        });
        let (mut start, mut row) = (0, Vec::new());
        for &end in &*counts {
            let range = std::mem::replace(&mut start, end as usize)..end as usize;
            if !indices[range.clone()].is_sorted() {
                row.extend(range.clone().map(|k| (indices[k], values[k])));
                row.sort_by_key(|entry| entry.0);
                range.zip(row.drain(..)).for_each(|(k, entry)| (indices[k], values[k]) = entry);
            }
        }
    }
}

/// With both (i, j) and (j, i) listed, mirroring would double what may be meant as one value.
fn check_one_triangle<T: Scalar>(blocks: &[Block<T>]) -> Result<(), Fault> {
    let places = || blocks.iter().flat_map(|b| b.places.iter().map(move |&p| (p, b.line_of(p))));
    if places().all(|(p, _)| p.row >= p.col) || places().all(|(p, _)| p.row <= p.col) {
        return Ok(());
    }
    let mut sorted = memory::with_capacity(places().count())?;
    sorted.extend(places().map(|(p, line)| (p.row.max(p.col), p.row.min(p.col), line, p.row)));
    sorted.sort_unstable();
    let clashes = sorted.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)).filter_map(|same| {
        same.iter().find(|later| later.3 != same[0].3).map(|later| (later, same[0].2))
    });
    let Some((&(high, low, line, row), earlier)) = clashes.min_by_key(|clash| clash.0.2) else {
        return Ok(());
    };
    let (i, j) = (row + 1, if row == high { low + 1 } else { high + 1 });
    let doubt = format!(
        "entry ({i}, {j}) mirrors ({j}, {i}) of line {earlier}, but a file with a symmetry lists only \
         one of the two; if it lists the whole matrix, end its banner in `general`"
    );
    Err(Cause::Ambiguous(doubt).at(line))
}

/// Finds the line at which the duplicates of entry (i, j) overflow.
fn overflow_at<T: Scalar>(blocks: &[Block<T>], symmetry: Symmetry, i: usize, j: usize) -> Fault {
    let mut sum = T::zero();
    for block in blocks {
        for (place, value) in block.entries() {
            let at = (place.row as usize, place.col as usize);
            if at == (i, j) || at == (j, i) && symmetry != Symmetry::General {
                sum += value;
                if !sum.finite() {
                    return overflow().at(block.line_of(place));
                }
            }
        }
    }
    overflow().into()
}

fn overflow() -> Cause {
    Cause::Entry("the sum of this entry and its earlier duplicates overflows".into())
}
