//! An axis in the basis of its eigenvectors.

use std::sync::Arc;

use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};

use crate::lines::{LANES, Layout, Row};

/// The change of basis along one axis, on a tile and with scratch space.
pub(super) trait Modes: Send + Sync {
    /// From values at the Gauss points to modes.
    fn forward(&self, tile: &mut [Row], work: &mut [Row]);
    /// From modes to Hermite coefficients.
    fn backward(&self, tile: &mut [Row], work: &mut [Row]);
    /// As `backward`, but only the first and the last coefficient of each line need be right.
    fn backward_to_ends(&self, tile: &mut [Row], work: &mut [Row]) {
        self.backward(tile, work);
    }
}

pub(super) struct Diagonalised {
    pub modes: Arc<dyn Modes>,
    pub eigenvalues: Vec<f64>,
    pub forward: Layout,
    pub backward: Layout,
}

/// Multiplies each line of the tile `lines` by `matrix`, and puts or adds the result into `out`.
pub(super) fn multiply(out: &mut [Row], accum: Accum, matrix: MatRef<'_, f64>, lines: &[Row]) {
    let out = MatMut::from_column_major_slice_mut(out.as_flattened_mut(), LANES, matrix.nrows());
    let lines = MatRef::from_column_major_slice(lines.as_flattened(), LANES, matrix.ncols());
    matmul(out, accum, lines, matrix.transpose(), 1.0, Par::Seq);
}
