//! Lists of indices, stored end to end.

use std::ops::Range;

use crate::kernels::{memory, prefetch};
use crate::{Csr, Error, Scalar};

/// Marks an index that has no value. No row or column of a [`Csr`] has this number.
pub const NONE: u32 = u32::MAX;

/// What [`Lists`] can hold beside each index: a scalar, or `()` for nothing.
pub trait Weight: Copy + Send + Sync {
    /// Any value, to fill room that has not been written yet.
    fn blank() -> Self;
}

impl Weight for () {
    fn blank() {}
}

impl<T: Scalar> Weight for T {
    #[inline(always)]
    fn blank() -> T {
        T::zero()
    }
}

/// A number of lists of indices, each index with a [`Weight`] if `V` is a scalar.
///
/// They are stored like the rows of a [`Csr`], but need not be sorted. They serve as directed graphs,
/// as groups of unknowns, and as matrices under construction. They hold at most [`Csr::MAX_SIZE`]
/// indices in all. Asking for a list past the last one panics, as indexing does.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Lists<V = ()> {
    /// They ascend from zero to the length of the other two arrays, which `row` relies on.
    pub(super) offsets: Vec<u32>,
    pub(super) indices: Vec<u32>,
    pub(super) values: Vec<V>,
}

pub(super) fn check_entries(entries: usize) -> Result<(), Error> {
    Csr::<f64>::check_capacity(0, 0, entries)
}

impl Lists {
    /// These lists.
    pub fn new(lists: impl IntoIterator<Item: IntoIterator<Item = u32>>) -> Result<Self, Error> {
        let (mut offsets, mut indices) = (vec![0], Vec::new());
        for list in lists {
            indices.extend(list);
            check_entries(indices.len())?;
            offsets.push(indices.len() as u32);
        }
        Ok(Self::unweighted(offsets, indices))
    }

    /// `count` lists, of which list `k` has each `index` of the pairs `(k, index)`, in their order.
    ///
    /// `pairs` is called twice, and must give the same pairs both times.
    pub fn grouped<I: Iterator<Item = (u32, u32)>>(
        count: usize,
        pairs: impl Fn() -> I,
    ) -> Result<Self, Error> {
        Csr::<f64>::check_capacity(count, 0, 0)?;
        // Shifted by one, `offsets[k + 1]` is where list `k` is written next, and ends as its end.
        let (mut offsets, mut total) = (memory::zeros::<u32>(count + 2)?, 0);
        pairs()
            .try_for_each(|(k, _)| {
                let length = offsets.get_mut(k as usize + 2).ok_or(k)?;
                (*length, total) = (length.wrapping_add(1), total + 1);
                Ok(())
            })
            .map_err(|k| past_the_end("list", k, count))?;
        check_entries(total)?;
        (1..offsets.len()).for_each(|k| offsets[k] += offsets[k - 1]);
        let mut indices = memory::zeros(total)?;
        pairs().for_each(|(k, index)| {
            indices[offsets[k as usize + 1] as usize] = index;
            offsets[k as usize + 1] += 1;
        });
        offsets.pop();
        if !offsets.is_sorted() || offsets[count] as usize != total {
            return Err(Error::Invalid("the pairs to group changed between two calls".into()));
        }
        Ok(Self::unweighted(offsets, indices))
    }

    /// List `k` has, ascending, each `i` with `labels[i] == k`.
    pub fn by_label(labels: &[u32]) -> Result<Self, Error> {
        let count = labels.iter().max().map_or(0, |&last| last as usize + 1);
        Self::grouped(count, || labels.iter().copied().zip(0..))
    }

    fn unweighted(offsets: Vec<u32>, indices: Vec<u32>) -> Self {
        Self { offsets, values: vec![(); indices.len()], indices }
    }

    /// The reverse of [`by_label`](Self::by_label): for each index, the number of its list.
    ///
    /// The lists must together hold each of `0..entries` once. A larger index panics.
    pub fn labels(&self) -> Vec<u32> {
        let mut labels = vec![0; self.entries()];
        for (list, k) in self.iter().zip(0..) {
            list.iter().for_each(|&i| labels[i as usize] = k);
        }
        labels
    }

    /// The lists with these numbers, in this order.
    pub fn select(&self, numbers: &[u32]) -> Result<Self, Error> {
        check_below("list", numbers, self.len())?;
        Self::new(numbers.iter().map(|&k| self.of(k as usize).iter().copied()))
    }
}

impl<V> Lists<V> {
    /// The number of lists.
    pub fn len(&self) -> usize {
        self.offsets.len() - 1
    }

    /// Whether there are no lists.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The number of indices in all the lists.
    pub fn entries(&self) -> usize {
        self.indices.len()
    }

    /// All the lists, one after another.
    pub fn indices(&self) -> &[u32] {
        &self.indices
    }

    /// Where these consecutive lists lie in [`indices`](Self::indices).
    #[inline(always)]
    pub fn span(&self, lists: Range<usize>) -> Range<usize> {
        self.offsets[lists.start] as usize..self.offsets[lists.end] as usize
    }

    /// List `k`.
    #[inline(always)]
    pub fn of(&self, k: usize) -> &[u32] {
        self.row(k).0
    }

    /// List `k` and its weights.
    #[inline(always)]
    #[allow(unsafe_code)]
    pub fn row(&self, k: usize) -> (&[u32], &[V]) {
        let span = self.span(k..k + 1);
        // SAFETY: the offsets ascend to the length of both arrays.
        unsafe { (self.indices.get_unchecked(span.clone()), self.values.get_unchecked(span)) }
    }

    /// Each list in turn.
    pub fn iter(&self) -> impl Iterator<Item = &[u32]> {
        (0..self.len()).map(|k| self.of(k))
    }

    /// Asks the cache for list `k`, ahead of a walk that the processor could not foresee.
    #[inline(always)]
    pub fn prefetch(&self, k: usize) {
        let Range { start, end } = self.span(k..k + 1);
        prefetch(&self.indices, start);
        prefetch(&self.indices, end);
    }
}

impl<T: Scalar> Lists<T> {
    /// The matrix with these lists as its rows. They are sorted, and duplicates summed, if need be.
    pub fn into_csr(self, cols: usize) -> Result<Csr<T>, Error> {
        Csr::new(cols, self.offsets, self.indices, self.values)
    }

    /// As [`into_csr`](Self::into_csr), for lists that are sure to ascend and to stay below `cols`.
    pub(super) fn into_sorted_csr(self, cols: usize) -> Result<Csr<T>, Error> {
        Ok(Csr::of_sorted_rows(cols, self.offsets, self.indices, self.values))
    }
}

/// Fails unless each of `indices`, which number things called `what`, is less than `count`.
pub(super) fn check_below(what: &str, indices: &[u32], count: usize) -> Result<(), Error> {
    let past = indices.iter().find(|&&index| index as usize >= count);
    past.map_or(Ok(()), |&index| Err(past_the_end(what, index, count)))
}

fn past_the_end(what: &str, index: u32, count: usize) -> Error {
    Error::Invalid(format!("there is no {what} {index}, counting from 0, among {count}"))
}
