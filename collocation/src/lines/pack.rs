//! The rows of a tile, and the pieces of them that fill one SIMD register.
//!
//! A tile holds 16 lines of an array side by side: `tile[q][lane]` is row `q` of the line in that
//! lane. A row is 16 consecutive `f64`, which kernels load as four packs of four.

use zakros_linalg_core::kernels::{Lanes, simd};

/// The number of lines in a tile.
pub(crate) const LANES: usize = 16;
/// The lines in a [`Pack`].
pub(crate) const WIDTH: usize = 4;
/// The packs in a row.
pub(crate) const PACKS: usize = LANES / WIDTH;

/// One entry of each of the lines.
pub(crate) type Row = [f64; LANES];

/// As much of a row as one AVX2 register holds.
pub(crate) type Pack = Lanes<f64, WIDTH>;

/// Work on a tile.
pub(crate) trait Kernel: Sized {
    /// The work. Mark it, and all that it calls, `#[inline(always)]`.
    fn work(self, tile: &mut [Row]);

    /// Runs it with the processor's SIMD instructions.
    fn run(self, tile: &mut [Row]) {
        simd(
            #[inline(always)]
            || self.work(tile),
        );
    }
}
