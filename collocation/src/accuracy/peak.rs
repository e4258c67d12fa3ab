//! Where on a grid an error or a defect is largest.

use crate::problem::{block_of, point_at};

/// The largest of some numbers, with its point.
pub(super) struct Peak(pub f64, pub Vec<f64>);

impl Peak {
    pub fn of(grid: &[impl AsRef<[f64]>], sizes: impl Iterator<Item = f64>) -> Self {
        let higher = |best: (usize, f64), next: (usize, f64)| {
            if next.1 > best.1 || next.1.is_nan() { next } else { best }
        };
        let (offset, size) = sizes.enumerate().fold((0, 0.0), higher);
        Self(size, point_at(grid, block_of(grid).index(offset)))
    }
}
