//! Scaling rows and columns to a largest entry of 1: Ruiz (2001).

use zakros_linalg_core::Csr;

/// Each sweep halves the logarithm of the imbalance, so these cover the whole range of `f64`.
const MOST_SWEEPS: usize = 24;
/// How far from 1 the largest entry of a row or column may stay.
const TOLERANCE: f64 = 0.05;

/// A factor for each row and each column.
#[derive(Clone)]
pub struct Scaling {
    pub rows: Vec<f64>,
    pub cols: Vec<f64>,
}

impl Scaling {
    pub fn identity(n: usize) -> Self {
        Self { rows: vec![1.0; n], cols: vec![1.0; n] }
    }

    /// Equilibrates a matrix of absolute values. If it is symmetric, so is the scaling.
    pub fn equilibrating(sizes: &Csr<f64>) -> Self {
        let mut scaling = Self::identity(sizes.nrows());
        let mut largest = scaling.clone();
        for _ in 0..MOST_SWEEPS {
            largest.factors().for_each(|size| *size = 0.0);
            sizes.triplets().for_each(|(i, j, size)| {
                let size = scaling.apply(i, j, size);
                largest.rows[i] = largest.rows[i].max(size);
                largest.cols[j] = largest.cols[j].max(size);
            });
            if largest.factors().all(|size| *size == 0.0 || (*size - 1.0).abs() <= TOLERANCE) {
                break;
            }
            let pairs = scaling.factors().zip(largest.factors()).filter(|(_, size)| **size > 0.0);
            pairs.for_each(|(factor, size)| *factor /= size.sqrt());
        }
        scaling
    }

    /// The scaled entry. The factors are multiplied in order of size, so that a symmetric scaling
    /// rounds `(i, j)` and `(j, i)` alike.
    pub fn apply(&self, i: usize, j: usize, size: f64) -> f64 {
        size * self.rows[i].max(self.cols[j]) * self.rows[i].min(self.cols[j])
    }

    pub fn factors(&mut self) -> impl Iterator<Item = &mut f64> {
        self.rows.iter_mut().chain(&mut self.cols)
    }
}
