//! A field's values, stored point by point in an array that two fields may share.

use std::sync::Arc;

use super::Index;

/// The values on a box of points within an array. The box is the whole array, except for the two
/// links that share an array of [`Edges`](super::Edges).
#[derive(Clone, Debug)]
pub(crate) struct Stored<S> {
    extent: Index,
    array: Arc<Vec<S>>,
    array_extent: Index,
    /// The place in the array of the box's first point.
    first: usize,
}

impl<S> Stored<S> {
    pub fn new(extent: Index, values: Vec<S>) -> Self {
        debug_assert_eq!(values.len(), extent.iter().product::<usize>());
        Self::whole(Arc::new(values), extent)
    }

    pub fn extent(&self) -> Index {
        self.extent
    }

    #[inline(always)]
    pub fn row(&self, k: usize, j: usize) -> &[S] {
        let [_, rows, lanes] = self.array_extent;
        &self.array[self.first + (k * rows + j) * lanes..][..self.extent[2]]
    }

    /// All but the last plane across `axis`, and all but the first. Nothing is copied.
    pub fn overlapping(&self, axis: usize) -> [Self; 2] {
        let (mut extent, array_extent) = (self.extent, self.array_extent);
        extent[axis] -= 1;
        let stride: usize = array_extent[axis + 1..].iter().product();
        [self.first, self.first + stride].map(|first| Self {
            extent,
            array: self.array.clone(),
            array_extent,
            first,
        })
    }

    /// Undoes [`overlapping`](Self::overlapping): the axis and the whole array, if these are its parts.
    pub fn joined(lower: &Self, upper: &Self) -> Option<(usize, Self)> {
        let axis = (0..3).find(|&axis| lower.extent[axis] < lower.array_extent[axis])?;
        let whole = || Self::whole(lower.array.clone(), lower.array_extent);
        let are_parts = Arc::ptr_eq(&lower.array, &upper.array) && lower.first < upper.first;
        are_parts.then(|| (axis, whole()))
    }

    fn whole(array: Arc<Vec<S>>, extent: Index) -> Self {
        Self { extent, array, array_extent: extent, first: 0 }
    }

    /// The array, unless another field still uses it.
    pub fn into_array(self) -> Option<Vec<S>> {
        Arc::into_inner(self.array)
    }
}
