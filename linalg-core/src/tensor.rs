//! Boxes of indices in three dimensions, and the arrays that are stored on them.
//!
//! ```
//! use zakros_linalg_core::tensor::Block;
//!
//! let grid = Block::of_shape([1, 2, 3]);
//! let last_column: Vec<usize> = grid.with(2, 2..3).indices().map(|p| grid.offset(p)).collect();
//! assert_eq!(last_column, [2, 5]);
//! ```

use std::ops::Range;

/// A range of indices along each of three axes. An array on it has the last axis running fastest.
///
/// With fewer dimensions, each unused axis has a single index.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Block(pub [Range<usize>; 3]);

impl Block {
    /// The block from index 0 with this shape.
    #[inline(always)]
    pub fn of_shape(shape: [usize; 3]) -> Self {
        Self(shape.map(|len| 0..len))
    }

    /// The length of each range.
    #[inline(always)]
    pub fn shape(&self) -> [usize; 3] {
        [self.0[0].len(), self.0[1].len(), self.0[2].len()]
    }

    /// The number of indices.
    #[inline]
    pub fn count(&self) -> usize {
        self.shape().into_iter().fold(1, usize::saturating_mul)
    }

    /// The same block with another range along one axis.
    pub fn with(&self, axis: usize, range: Range<usize>) -> Self {
        let mut block = self.clone();
        block.0[axis] = range;
        block
    }

    /// Where an index of the block is stored.
    #[inline(always)]
    pub fn offset(&self, [i, j, k]: [usize; 3]) -> usize {
        let [x, y, z] = &self.0;
        ((i - x.start) * y.len() + j - y.start) * z.len() + k - z.start
    }

    /// The index that is stored at `offset`, which is less than the count.
    #[inline(always)]
    pub fn index(&self, offset: usize) -> [usize; 3] {
        let [x, y, z] = &self.0;
        let line = offset / z.len();
        [x.start + line / y.len(), y.start + line % y.len(), z.start + offset % z.len()]
    }

    /// All indices, in the order of storage.
    #[inline]
    pub fn indices(&self) -> impl Iterator<Item = [usize; 3]> + use<> {
        // One counted loop is several times quicker than nested ranges, and knows its length.
        let [x, y, z] = self.0.clone();
        let mut next = [x.start, y.start, z.start];
        (0..self.count()).map(move |_| {
            let [i, j, k] = next;
            next = match (j + 1 < y.end, k + 1 < z.end) {
                (_, true) => [i, j, k + 1],
                (true, false) => [i, j + 1, z.start],
                (false, false) => [i + 1, y.start, z.start],
            };
            [i, j, k]
        })
    }
}
