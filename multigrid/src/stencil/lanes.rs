//! Blocks of consecutive entries, which the grid kernels handle at once with SIMD.

pub(crate) use zakros_linalg_core::kernels::Lanes;

/// The entries in a block.
pub(crate) const WIDTH: usize = 8;

/// Where each block of a run of `len` entries starts. Entries past the last whole one are left out.
#[inline(always)]
pub(crate) fn blocks(len: usize) -> impl DoubleEndedIterator<Item = usize> {
    (0..len / WIDTH).map(|block| block * WIDTH)
}
