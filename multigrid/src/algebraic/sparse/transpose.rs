//! Transposes on all threads: each owns a range of columns, and meets its entries row by row.

use std::ops::Range;

use rayon::prelude::*;
use zakros_linalg_core::kernels::{memory, parallel};
use zakros_linalg_core::{Csr, Error, Scalar};

use super::{Graph, Lists};

/// The rows whose span of columns is noted together, so that other threads can pass them by.
const STRIP: usize = 1024;

/// `A^H`.
pub fn adjoint<T: Scalar>(a: &Csr<T>) -> Result<Csr<T>, Error> {
    let (pattern, values) = (Pattern::new(a.offsets(), a.indices()), a.values());
    pattern.transpose(a.ncols(), T::zero(), |k| values[k].conj())?.into_csr(a.nrows())
}

impl Graph {
    /// For each of `points`, the rows that list it, ascending.
    pub fn reversed(&self, points: usize) -> Result<Self, Error> {
        Pattern::new(&self.offsets, &self.indices).transpose(points, (), |_| ())
    }
}

struct Pattern<'a> {
    offsets: &'a [u32],
    indices: &'a [u32],
    /// Each strip's rows and columns.
    strips: Vec<(Range<usize>, Range<usize>)>,
}

impl<'a> Pattern<'a> {
    fn new(offsets: &'a [u32], indices: &'a [u32]) -> Self {
        let count = offsets.len() - 1;
        let strip = |k: usize| {
            let rows = k * STRIP..count.min((k + 1) * STRIP);
            let columns = indices[offsets[rows.start] as usize..offsets[rows.end] as usize].iter();
            let (low, high) =
                columns.fold((u32::MAX, 0), |(low, high), &j| (j.min(low), j.max(high)));
            (rows, low as usize..high as usize + 1)
        };
        let strips = (0..count.div_ceil(STRIP)).into_par_iter().map(strip).collect();
        Self { offsets, indices, strips }
    }

    fn rows_near(&self, start: usize, len: usize) -> impl Iterator<Item = Range<usize>> {
        let near = self.strips.iter().filter(move |s| s.1.start < start + len && start < s.1.end);
        near.map(|strip| strip.0.clone())
    }

    fn entries(&self, rows: Range<usize>) -> Range<usize> {
        self.offsets[rows.start] as usize..self.offsets[rows.end] as usize
    }

    fn transpose<V: Copy + Send + Sync>(
        &self,
        cols: usize,
        blank: V,
        value: impl Fn(usize) -> V + Sync,
    ) -> Result<Lists<V>, Error> {
        let threaded = parallel::is_worth_threads(4 * self.indices.len());
        let share = cols.div_ceil(if threaded { rayon::current_num_threads() } else { 1 }).max(1);
        let mut offsets = memory::zeros::<u32>(cols + 1)?;
        let count = |(part, counts): (usize, &mut [u32])| {
            for rows in self.rows_near(part * share, counts.len()) {
                for &j in &self.indices[self.entries(rows)] {
                    if let Some(count) = counts.get_mut((j as usize).wrapping_sub(part * share)) {
                        *count += 1;
                    }
                }
            }
            counts.iter_mut().fold(0, |start, count| start + std::mem::replace(count, start))
                as usize
        };
        let totals: Vec<_> = offsets[1..].par_chunks_mut(share).enumerate().map(count).collect();
        let mut lists = Lists::blank(self.indices.len(), blank)?;
        let places = lists.split(totals.into_iter()).into_par_iter();
        places.zip(offsets[1..].par_chunks_mut(share)).enumerate().for_each(
            |(part, ((start, indices, values), cursors))| {
                for i in self.rows_near(part * share, cursors.len()).flatten() {
                    let entries = self.entries(i..i + 1);
                    for (k, &j) in entries.clone().zip(&self.indices[entries]) {
                        if let Some(at) = cursors.get_mut((j as usize).wrapping_sub(part * share)) {
                            (indices[*at as usize], values[*at as usize]) = (i as u32, value(k));
                            *at += 1;
                        }
                    }
                }
                cursors.iter_mut().for_each(|end| *end += start);
            },
        );
        Ok(Lists { offsets, ..lists })
    }
}
