//! Sums sparse rows with no branch that depends on their columns.
//!
//! On an unstructured mesh the processor can foresee neither the end of a short row, nor whether a
//! column is new to the sum. So the rows are first copied end to end, in whole SIMD blocks, into one
//! list of *terms*. One long loop adds the terms into a dense array, and a second collects the sums.

use crate::kernels::{memory, prefetch};
use crate::{Csr, Error, Scalar};

/// The terms whose columns are read before any sum is stored. A load that followed such a store would
/// wait for its address.
const GROUP: usize = 4;
/// The next sum tends to want the rows just after those of this one: about this many entries on.
const AHEAD: usize = 32;

/// Work space for sums of rows. Keep one for each thread.
pub(super) struct Terms<T> {
    /// Where each of the rows lies in its matrix.
    spans: Vec<[u32; 2]>,
    columns: Vec<u32>,
    values: Vec<T>,
    /// All zero between two sums. A column's place is its low bits, of which a sum uses enough to
    /// keep its columns apart. A banded matrix thus needs only a short array.
    dense: Vec<T>,
}

impl<T: Scalar> Terms<T> {
    /// For rows with this many columns. Fails unless there is memory for sums that span them all.
    pub fn new(width: usize) -> Result<Self, Error> {
        memory::require((width as u64).next_power_of_two() * size_of::<T>() as u64)?;
        Ok(Self { spans: Vec::new(), columns: Vec::new(), values: Vec::new(), dense: Vec::new() })
    }

    /// The sum of these `rows` of `a` times their `factors`, in no order and without exact zeros.
    /// The rows are copied `W` entries at a time, which should be about their length.
    #[inline(always)]
    pub fn sum<const W: usize>(
        &mut self,
        (rows, factors): (&[u32], &[T]),
        a: &Csr<T>,
    ) -> (&[u32], &[T]) {
        let count = self.locate::<W>(rows, a);
        self.copy::<W>(&factors[..rows.len()], (a.indices(), a.values()));
        let count = if count == 0 { 0 } else { self.merge(count) };
        (&self.columns[..count], &self.values[..count])
    }

    /// Finds the rows, makes room for their terms, and returns the number of those.
    #[inline(always)]
    fn locate<const W: usize>(&mut self, rows: &[u32], a: &Csr<T>) -> usize {
        let (offsets, columns, values, mut count) = (a.offsets(), a.indices(), a.values(), 0);
        if rows.len() > self.spans.len() {
            self.spans.resize(2 * rows.len(), [0; 2]);
        }
        for (span, &k) in self.spans.iter_mut().zip(rows) {
            *span = [offsets[k as usize], offsets[k as usize + 1]];
            prefetch(columns, span[0] as usize + AHEAD);
            prefetch(values, span[0] as usize + AHEAD);
            count += (span[1] - span[0]) as usize;
        }
        if count + W + GROUP > self.columns.len() {
            self.grow(count + W + GROUP);
        }
        count
    }

    #[cold]
    fn grow(&mut self, room: usize) {
        self.columns.resize(room + room / 2, 0);
        self.values.resize(room + room / 2, T::zero());
    }

    /// A row's last block runs past its end, and the next row overwrites the excess.
    #[inline(always)]
    #[allow(unsafe_code)]
    fn copy<const W: usize>(&mut self, factors: &[T], (columns, values): (&[u32], &[T])) {
        let (to_columns, to_values, mut next) = (&mut self.columns[..], &mut self.values[..], 0);
        for (span, &factor) in self.spans.iter().zip(factors) {
            let [start, end] = span.map(|offset| offset as usize);
            if end + W > columns.len() {
                for (to, from) in (next..).zip(start..end) {
                    (to_columns[to], to_values[to]) = (columns[from], factor * values[from]);
                }
            } else {
                let (mut from, mut to) = (start, next);
                loop {
                    // SAFETY: `from <= end`, and the matrix has `W` more entries past `end`. Likewise
                    // `to` is at most the count of terms, past which `locate` has left room for `W`.
                    unsafe {
                        *to_columns.as_mut_ptr().add(to).cast() =
                            *columns.as_ptr().add(from).cast::<[u32; W]>();
                        let mut block = *values.as_ptr().add(from).cast::<[T; W]>();
                        block.iter_mut().for_each(|value| *value = factor * *value);
                        *to_values.as_mut_ptr().add(to).cast() = block;
                    }
                    (from, to) = (from + W, to + W);
                    if from >= end {
                        break;
                    }
                }
            }
            next += end - start;
        }
    }

    /// Replaces the first `count` terms by one for each column whose sum is not zero, and counts those.
    #[inline(always)]
    #[allow(unsafe_code)]
    fn merge(&mut self, count: usize) -> usize {
        let (first, groups) = (self.columns[0], count.div_ceil(GROUP));
        self.columns[count..count + GROUP].fill(first);
        self.values[count..count + GROUP].fill(T::zero());
        let columns = &mut self.columns.as_chunks_mut::<GROUP>().0[..groups];
        let values = &mut self.values.as_chunks_mut::<GROUP>().0[..groups];
        let all = columns.as_flattened().iter();
        let (low, high) = all.fold((first, first), |(low, high), &j| (low.min(j), high.max(j)));
        let mask = ((high - low) as usize + 1).next_power_of_two() - 1;
        if mask >= self.dense.len() {
            self.dense.resize(mask + 1, T::zero());
        }
        let dense = &mut self.dense[..=mask];
        for (&columns, &values) in columns.iter().zip(&*values) {
            for k in 0..GROUP {
                dense[columns[k] as usize & mask] += values[k];
            }
        }
        // The first term of a column takes its sum, and the later ones find zero.
        let mut kept = 0;
        for group in 0..groups {
            let (own, mut sums) = (columns[group], [T::zero(); GROUP]);
            for k in 0..GROUP {
                std::mem::swap(&mut sums[k], &mut dense[own[k] as usize & mask]);
            }
            for k in 0..GROUP {
                // SAFETY: `kept` is at most the number of terms before this one.
                unsafe {
                    *columns.as_flattened_mut().get_unchecked_mut(kept) = own[k];
                    *values.as_flattened_mut().get_unchecked_mut(kept) = sums[k];
                }
                kept += usize::from(!sums[k].is_zero());
            }
        }
        kept
    }
}
