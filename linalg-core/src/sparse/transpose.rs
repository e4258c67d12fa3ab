//! Transposes on all threads: each owns a range of columns, and meets its entries row by row.

use std::ops::Range;

use super::lists::check_below;
use super::{Lists, Weight};
use crate::kernels::{memory, parallel, tasks};
use crate::{Csr, Error, Scalar};

/// The rows whose span of columns is noted together, so that other threads can pass them by.
const STRIP: usize = 1024;

impl<T: Scalar> Csr<T> {
    /// `A^T`.
    #[inline(never)]
    pub fn transpose(&self) -> Result<Self, Error> {
        Pattern::new(self.offsets(), self.indices())
            .transpose(self.ncols(), self.values())?
            .into_sorted_csr(self.nrows())
    }

    /// `A^H`, the conjugate transpose.
    #[inline(never)]
    pub fn adjoint(&self) -> Result<Self, Error> {
        let mut adjoint = self.transpose()?;
        if T::IS_COMPLEX {
            parallel::for_each(adjoint.values_mut(), 1, |_, values| {
                values.iter_mut().for_each(|value| *value = value.conj());
            });
        }
        Ok(adjoint)
    }
}

impl Lists {
    /// For each index in `0..count`, the numbers of the lists that hold it, ascending.
    ///
    /// Of a directed graph, this is the graph with every edge turned round.
    pub fn reversed(&self, count: usize) -> Result<Self, Error> {
        Csr::<f64>::check_capacity(count, 0, 0)?;
        let pattern = Pattern::new(&self.offsets, &self.indices);
        if pattern.strips.iter().any(|(_, columns)| columns.end > count) {
            check_below("index", &self.indices, count)?;
        }
        pattern.transpose(count, &self.values)
    }
}

/// The offsets and columns of some compressed rows.
pub(super) struct Pattern<'a> {
    offsets: &'a [u32],
    indices: &'a [u32],
    /// Each strip's rows and columns.
    strips: Vec<(Range<usize>, Range<usize>)>,
}

impl<'a> Pattern<'a> {
    pub fn new(offsets: &'a [u32], indices: &'a [u32]) -> Self {
        let count = offsets.len() - 1;
        let strip = |k: usize| {
            let rows = k * STRIP..count.min((k + 1) * STRIP);
            let columns = indices[offsets[rows.start] as usize..offsets[rows.end] as usize].iter();
            let (low, high) =
                columns.fold((u32::MAX, 0), |(low, high), &j| (j.min(low), j.max(high)));
            (rows, low as usize..high as usize + 1)
        };
        let strips = tasks::map(0..count.div_ceil(STRIP), strip);
        Self { offsets, indices, strips }
    }

    fn rows_near(&self, start: usize, len: usize) -> impl Iterator<Item = Range<usize>> {
        let near = self.strips.iter().filter(move |s| s.1.start < start + len && start < s.1.end);
        near.map(|strip| strip.0.clone())
    }

    fn entries(&self, rows: Range<usize>) -> Range<usize> {
        self.offsets[rows.start] as usize..self.offsets[rows.end] as usize
    }

    /// The columns as lists. Every column is less than `cols`, and `values` has each entry's weight.
    pub fn transpose<V: Weight>(&self, cols: usize, values: &[V]) -> Result<Lists<V>, Error> {
        let threaded = parallel::is_worth_threads(4 * self.indices.len());
        let share = cols.div_ceil(if threaded { tasks::threads() } else { 1 }).max(1);
        let mut offsets = memory::zeros::<u32>(cols + 1)?;
        let count = |(part, counts): (usize, &mut [u32])| {
            for rows in self.rows_near(part * share, counts.len()) {
                for &j in &self.indices[self.entries(rows)] {
                    if let Some(count) = counts.get_mut((j as usize).wrapping_sub(part * share)) {
                        *count += 1;
                    }
                }
            }
            crate::kernels::serial::counts_to_starts(counts) as usize
        };
        let totals = tasks::map(offsets[1..].chunks_mut(share).enumerate(), count);
        let mut lists = Lists {
            offsets,
            indices: memory::zeros(self.indices.len())?,
            values: memory::filled(self.indices.len(), V::blank())?,
        };
        let (mut rest, mut end) = ((&mut lists.indices[..], &mut lists.values[..]), 0);
        let parts = lists.offsets[1..].chunks_mut(share).zip(totals).map_while(|(cursors, len)| {
            let start = end;
            end += len as u32;
            Some((start, cursors, rest.0.split_off_mut(..len)?, rest.1.split_off_mut(..len)?))
        });
        tasks::map(parts.enumerate(), |(part, (start, cursors, rows, weights))| {
            for i in self.rows_near(part * share, cursors.len()).flatten() {
                let entries = self.entries(i..i + 1);
                for (&j, &value) in self.indices[entries.clone()].iter().zip(&values[entries]) {
                    if let Some(at) = cursors.get_mut((j as usize).wrapping_sub(part * share)) {
                        (rows[*at as usize], weights[*at as usize]) = (i as u32, value);
                        *at += 1;
                    }
                }
            }
            cursors.iter_mut().for_each(|end| *end += start);
        });
        Ok(lists)
    }
}

crate::precompile!(T: Csr::<T>::transpose, Csr::<T>::adjoint);
