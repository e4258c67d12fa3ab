//! The unknowns, divided into fields.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use zakros_linalg_core::kernels::parallel;
use zakros_linalg_core::sparse::{self, Lists, inverse_permutation};
use zakros_linalg_core::{Csr, Error, Scalar, ToCsr};

use crate::Partition;

/// The unknowns `0..n` divided into a few index sets, such as the velocities and the pressures.
///
/// Within a field, the unknowns are numbered in the order of its list. Clones share the lists.
#[derive(Clone, PartialEq, Eq)]
pub struct Fields(Arc<Layout>);

#[derive(PartialEq, Eq)]
struct Layout {
    sets: Lists,
    /// Where each unknown stands when the fields are laid end to end, unless none moves.
    places: Option<Vec<u32>>,
}

impl Fields {
    /// Fields with these lists of unknowns, in which each of `0..n` must appear exactly once.
    pub fn new(
        n: usize,
        sets: impl IntoIterator<Item: IntoIterator<Item = usize>>,
    ) -> Result<Self, Error> {
        Self::from_lists(Partition::covering(n, sets)?.into_lists())
    }

    /// Consecutive fields of these sizes.
    pub fn from_sizes(sizes: &[usize]) -> Result<Self, Error> {
        Self::from_lists(Partition::from_sizes(sizes.iter().copied())?.into_lists())
    }

    pub(super) fn from_lists(sets: Lists) -> Result<Self, Error> {
        let order = sets.indices();
        let places = (!order.is_sorted()).then(|| inverse_permutation(order)).transpose()?;
        Ok(Self(Arc::new(Layout { sets, places })))
    }

    /// The number of fields.
    pub fn len(&self) -> usize {
        self.0.sets.len()
    }

    /// Whether there are no fields.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The unknowns of field `k`, counting from 0. Past the last field there are none.
    pub fn of(&self, k: usize) -> &[u32] {
        if k < self.len() { self.0.sets.of(k) } else { &[] }
    }

    /// The block of `a` in the rows of field `i` and the columns of field `j`.
    pub fn block<T: Scalar>(
        &self,
        a: &impl ToCsr<Vector = [T]>,
        i: usize,
        j: usize,
    ) -> Result<Csr<T>, Error> {
        self.check_block(i, j)?;
        self.check_order(Error::check_square("a block system", a.nrows(), a.ncols())?)?;
        sparse::submatrix(&a.to_csr()?, self.of(i), self.of(j))
    }

    /// Fails unless there are fields `i` and `j`.
    pub(super) fn check_block(&self, i: usize, j: usize) -> Result<(), Error> {
        if i.max(j) < self.len() {
            return Ok(());
        }
        Err(Error::Invalid(format!(
            "there is no block ({i}, {j}), counting from 0, as the number of fields is {}",
            self.len()
        )))
    }

    /// Fails unless the fields have `n` unknowns in all.
    pub(super) fn check_order(&self, n: usize) -> Result<(), Error> {
        Error::check_size("the union of the fields", n, self.order().len())
    }

    /// All the unknowns, field after field.
    pub(super) fn order(&self) -> &[u32] {
        self.0.sets.indices()
    }

    /// The range that field `k` occupies in [`order`](Self::order).
    pub(super) fn span(&self, k: usize) -> Range<usize> {
        self.0.sets.span(k..k + 1)
    }

    /// Whether vectors already hold one field after another, so that they need no gathering.
    pub(super) fn are_consecutive(&self) -> bool {
        self.0.places.is_none()
    }

    /// Copies `x` to `by_field`, field after field.
    pub(super) fn gather<T: Scalar>(&self, x: &[T], by_field: &mut [T]) {
        pick(self.order(), x, by_field);
    }

    /// The reverse of [`gather`](Self::gather).
    pub(super) fn scatter<T: Scalar>(&self, by_field: &[T], x: &mut [T]) {
        pick(self.0.places.as_deref().unwrap_or(self.order()), by_field, x);
    }
}

/// `to[k] = from[indices[k]]`.
#[inline(never)]
fn pick<T: Scalar>(indices: &[u32], from: &[T], to: &mut [T]) {
    parallel::for_each(to, 2, |start, to| {
        to.iter_mut().zip(&indices[start..]).for_each(|(to, &i)| *to = from[i as usize]);
    });
}

impl fmt::Debug for Fields {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sizes: Vec<usize> = self.0.sets.iter().map(<[u32]>::len).collect();
        f.debug_struct("Fields").field("sizes", &sizes).finish_non_exhaustive()
    }
}
