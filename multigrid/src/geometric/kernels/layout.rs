//! The *packed* order, in which a level stores its vectors and coefficients.
//!
//! A grid is a stack of *slabs* (planes), and each slab is a list of *rows*. The point `[k, j, i]`
//! is at position `i`, called its *lane*, in row `j` of slab `k`. Slabs and rows are stored in
//! order, but each row is split into two *half rows* by the parity of the lane:
//!
//! ```text
//! x0 x2 x4 ... padding | one block of padding | x1 x3 x5 ... padding
//! ```
//!
//! A *block* is the `WIDTH` entries that SIMD code handles at once, and each half row is padded to
//! whole blocks. The points of one red-black colour are thus consecutive, as are their neighbours,
//! and no loop needs a scalar remainder. The padding of an iterate is zero, and stands in for the
//! points outside the grid.

use zakros_linalg_core::kernels::prefetch_range;
use zakros_linalg_core::{Error, Scalar};

use crate::stencil::lanes::{Lanes, WIDTH};
use crate::stencil::{Field, Index};

#[derive(Clone, Copy, Debug)]
pub(in crate::geometric) struct Layout {
    pub extent: Index,
    /// The stored length of each half row, which is a whole number of blocks.
    pub half: usize,
    /// The stored length of a row, padding included.
    pub stride: usize,
}

/// Prefetches the row that comes two rows after `row` in the same vector.
#[inline(always)]
pub(in crate::geometric) fn prefetch_after<T>(row: &[T]) {
    // The start is enough: the hardware prefetcher takes over once a long row is being read.
    let (start, len) = (2 * row.len(), row.len().min(2048 / size_of::<T>()));
    prefetch_range(row, start..start + len);
}

impl Layout {
    pub fn new(extent: Index) -> Self {
        let half = extent[2].div_ceil(2).next_multiple_of(WIDTH);
        Self { extent, half, stride: 2 * half + WIDTH }
    }

    pub fn len(&self) -> usize {
        self.extent[0] * self.slab_len()
    }

    /// Room for any packed field. A field of edges has one more slab, or one more row in each slab.
    /// Along the rows, its extra entry fits in the padding. An axis of one point is not allowed for,
    /// since that would double the room on every 2-D grid.
    pub fn room(&self) -> usize {
        let [slabs, rows, _] = self.extent;
        let extra = |planes: usize, others: usize| if planes > 1 { others } else { 0 };
        self.len() + extra(slabs, rows).max(extra(rows, slabs)) * self.stride
    }

    #[inline(always)]
    pub fn slab_len(&self) -> usize {
        self.extent[1] * self.stride
    }

    /// Where in a row its even (0) or odd (1) points start.
    #[inline(always)]
    pub fn start(&self, parity: usize) -> usize {
        parity * (self.half + WIDTH)
    }

    /// Where in a row to find the neighbours of the even (0) or odd (1) points. `by` is -1 for the
    /// left neighbours, 1 for the right ones, and 0 for the points themselves.
    #[inline(always)]
    pub fn beside(&self, parity: usize, by: i8) -> usize {
        match by {
            0 => self.start(parity),
            _ => self.start(1 - parity) + parity + usize::from(by > 0) - 1,
        }
    }

    /// The number of even or odd points in a row.
    #[inline(always)]
    pub fn count(&self, parity: usize) -> usize {
        (self.extent[2] + 1 - parity) / 2
    }

    /// Zeroes the padding at the end of a half row. It all lies within the last block.
    #[inline(always)]
    pub fn clear_padding<S: Scalar>(&self, parity: usize, half: &mut [S]) {
        let last = self.half - WIDTH;
        let (block, used) =
            (<Lanes<S, WIDTH>>::load(half, last).0, (self.count(parity) - last) as u32);
        let kept = |lane: usize| if (lane as u32) < used { block[lane] } else { S::zero() };
        <Lanes<S, WIDTH>>::from_fn(kept).store(half, last);
    }

    /// The position of lane `i` within a packed row.
    #[inline(always)]
    pub fn lane(&self, i: usize) -> usize {
        self.start(i % 2) + i / 2
    }

    /// The index of a point in a packed field.
    pub fn packed(&self, [k, j, i]: Index) -> Index {
        [k, j, self.lane(i)]
    }

    /// The place of a point in a vector.
    pub fn place(&self, [k, j, i]: Index) -> usize {
        k * self.slab_len() + j * self.stride + self.lane(i)
    }

    /// Copies a row in the user's order into `packed`, whose padding it leaves alone.
    #[inline(always)]
    pub fn pack_row<T: Copy, S>(&self, row: &[T], packed: &mut [S], change: impl Fn(T) -> S) {
        let (even, odd) = packed.split_at_mut(self.start(1));
        let (pairs, last) = row.as_chunks::<2>();
        for ((pair, even), odd) in pairs.iter().zip(&mut *even).zip(odd) {
            (*even, *odd) = (change(pair[0]), change(pair[1]));
        }
        if let [last] = *last {
            even[pairs.len()] = change(last);
        }
    }

    #[inline(always)]
    pub fn unpack_row<S: Copy, T: Copy>(
        &self,
        packed: &[S],
        row: &mut [T],
        change: impl Fn(S) -> T,
    ) {
        self.merge_row(packed, row, |new, _| change(new));
    }

    /// Replaces each entry of `row` by `merge` of its packed counterpart and itself.
    #[inline(always)]
    pub fn merge_row<S: Copy, T: Copy>(
        &self,
        packed: &[S],
        row: &mut [T],
        merge: impl Fn(S, T) -> T,
    ) {
        let (even, odd) = packed.split_at(self.start(1));
        let (pairs, last) = row.as_chunks_mut::<2>();
        for ((pair, &even), &odd) in pairs.iter_mut().zip(even).zip(odd) {
            *pair = [merge(even, pair[0]), merge(odd, pair[1])];
        }
        if let [last] = last {
            *last = merge(even[pairs.len()], *last);
        }
    }

    /// The field in the packed order. If it is stored in full, it takes the memory of `spare`, if
    /// that has room, and leaves its own there. Fields with room for the padding thus need only one
    /// new block between them.
    pub fn pack<S: Scalar>(&self, field: Field<S>, spare: &mut Vec<S>) -> Result<Field<S>, Error> {
        let packed = field.rearranged(
            self.stride,
            spare,
            #[inline(always)]
            |row, packed| self.pack_row(row, packed, |value| value),
        )?;
        if let Field::Full(stored) = field {
            *spare = stored.into_array().unwrap_or_default();
        }
        Ok(packed)
    }

    pub fn unpack<S: Scalar>(&self, field: &Field<S>) -> Result<Field<S>, Error> {
        field.rearranged(self.extent[2], &mut Vec::new(), |packed, row| {
            self.unpack_row(packed, row, |value| value)
        })
    }
}
