//! An axis in the basis of its eigenvectors.

use std::sync::Arc;

use crate::lines::{Layout, Row};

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
