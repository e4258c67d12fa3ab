//! The sum and difference transform across a mesh plane.

use crate::discrete::Basis;

/// The 2-D system for the values or the slopes of one mesh plane.
#[derive(Clone, Debug)]
pub(super) struct PlaneSystem {
    /// The index along x of its unknowns.
    pub index: usize,
    /// The indices along x of the equations that are added up, with their weights.
    pub rows: Vec<(usize, f64)>,
}

impl PlaneSystem {
    /// The two equations are weighted by their elements' widths. On any mesh, that cancels the
    /// slope's contribution to `u_xx` in their sum.
    pub fn new(x: &Basis, index: usize) -> Self {
        let node = index / 2;
        if node == 0 || node == x.elements() {
            return Self { index, rows: vec![(index, 1.0)] };
        }
        let weight = |row: usize| x.width_at(row) / x.slope_scale(node);
        let (left, right, sign) = (2 * node, 2 * node + 1, [1.0, -1.0][index % 2]);
        Self { index, rows: vec![(left, sign * weight(left)), (right, weight(right))] }
    }

    /// 0 for red and 1 for black.
    pub fn colour(&self) -> usize {
        self.index / 2 % 2
    }
}
