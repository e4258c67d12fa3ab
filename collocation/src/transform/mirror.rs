//! Halves the work on the dense modes of an axis that is its own mirror image.
//!
//! Each mode of such an axis is even or odd about the middle. The sums of mirrored values then give
//! the even modes and their differences the odd ones, each by a matrix of half the order.

use std::f64::consts::FRAC_1_SQRT_2;

use faer::{Accum, Mat};
use zakros_linalg_core::dense;
use zakros_linalg_core::kernels::Lanes;

use super::modes::multiply;
use crate::lines::Row;

/// Shorter axes gain nothing.
const LEAST_ORDER: usize = 32;
/// Two entries count as mirror images up to this share of their scale.
const ROUNDING: f64 = 1e-13;

/// The eigenvalues of the symmetric matrix `h` of even order `m`, and its eigenvectors as columns, with
/// the even ones first. `None` unless reversing its rows and columns leaves it as it is.
pub(super) fn eigenpairs(m: usize, h: &[f64]) -> Option<(Vec<f64>, Vec<f64>)> {
    let scale = |k: usize| (h[k / m * (m + 1)] * h[k % m * (m + 1)]).abs().sqrt();
    let is_mirrored = |k: usize| (h[k] - h[m * m - 1 - k]).abs() <= ROUNDING * scale(k);
    if m < LEAST_ORDER || !(0..m * m / 2).all(is_mirrored) {
        return None;
    }
    let (half, mut values, mut vectors) = (m / 2, Vec::new(), vec![0.0; m * m]);
    for sign in [1.0, -1.0] {
        let folded =
            |k: usize| h[k / half * m + k % half] + sign * h[k / half * m + m - 1 - k % half];
        let folded = Vec::from_iter((0..half * half).map(folded));
        let (own_values, own_vectors) = dense::symmetric_eigenpairs(half, &folded).ok()?;
        for (p, row) in own_vectors.chunks(half).enumerate() {
            for (mode, entry) in (values.len()..).zip(row) {
                vectors[p * m + mode] = FRAC_1_SQRT_2 * entry;
                vectors[(m - 1 - p) * m + mode] = sign * FRAC_1_SQRT_2 * entry;
            }
        }
        values.extend(own_values);
    }
    Some((values, vectors))
}

/// The changes of basis as matrices of half the order, for the even modes and for the odd ones.
pub(super) struct Halves {
    forward: [Mat<f64>; 2],
    backward: [Mat<f64>; 2],
    /// For each row of `backward`: its Hermite coefficient, the mirror image of that, and the sign
    /// between the two in an even mode.
    pairs: Vec<(usize, usize, f64)>,
}

impl Halves {
    /// `None` unless the first half of the modes of these whole matrices is even and the second odd.
    pub fn of(forward: &Mat<f64>, backward: &Mat<f64>) -> Option<Self> {
        let (m, half) = (forward.nrows(), forward.nrows() / 2);
        if m < LEAST_ORDER {
            return None;
        }
        // Each end has one coefficient, and each node between them a value and a slope.
        let inner =
            (1..=half / 2).flat_map(|node| [1, 0].map(|k| (2 * node - k, m - 2 * node - k)));
        let with_sign = |(own, image): (usize, usize)| {
            let sign = mirror_sign(m, |mode| [backward[(own, mode)], backward[(image, mode)]])?;
            Some((own, image, sign))
        };
        let pairs: Vec<_> =
            [(0, m - 1)].into_iter().chain(inner).map(with_sign).collect::<Option<_>>()?;
        let point =
            |p: usize| mirror_sign(m, |mode| [forward[(mode, p)], forward[(mode, m - 1 - p)]]);
        (0..half).all(|p| point(p) == Some(1.0)).then(|| Self {
            forward: [0, half].map(|first| forward.submatrix(first, 0, half, half).to_owned()),
            backward: [0, half].map(|first| {
                Mat::from_fn(pairs.len(), half, |row, mode| backward[(pairs[row].0, first + mode)])
            }),
            pairs,
        })
    }

    /// From values at the Gauss points to modes. Only the first and the last `used` points are read.
    pub fn forward(&self, used: usize, tile: &mut [Row], work: &mut [Row]) {
        let (m, (sums, differences)) = (tile.len(), work[..2 * used].split_at_mut(used));
        for (p, (sum, difference)) in sums.iter_mut().zip(&mut *differences).enumerate() {
            let (own, image) = (Lanes(tile[p]), Lanes(tile[m - 1 - p]));
            (*sum, *difference) = ((own + image).0, (own - image).0);
        }
        let (even, odd) = tile.split_at_mut(m / 2);
        multiply(even, Accum::Replace, self.forward[0].subcols(0, used), sums);
        multiply(odd, Accum::Replace, self.forward[1].subcols(0, used), differences);
    }

    /// From modes to Hermite coefficients. `work` needs two rows more than the tile.
    pub fn backward(&self, tile: &mut [Row], work: &mut [Row]) {
        let (half, count) = (tile.len() / 2, self.pairs.len());
        let (even, odd) = work[..2 * count].split_at_mut(count);
        multiply(even, Accum::Replace, self.backward[0].as_ref(), &tile[..half]);
        multiply(odd, Accum::Replace, self.backward[1].as_ref(), &tile[half..]);
        for ((&(own, image, sign), &even), &odd) in self.pairs.iter().zip(&*even).zip(&*odd) {
            tile[own] = (Lanes(even) + Lanes(odd)).0;
            tile[image] = ((Lanes(even) - Lanes(odd)) * sign).0;
        }
    }
}

/// The sign with which the second of `entries(mode)` repeats the first in the even ones of `m` modes,
/// if it has the other sign in the odd ones.
fn mirror_sign(m: usize, entries: impl Fn(usize) -> [f64; 2]) -> Option<f64> {
    let scale = (0..m).map(|mode| entries(mode)[0].abs()).fold(0.0, f64::max);
    [1.0, -1.0].into_iter().find(|sign| {
        (0..m).all(|mode| {
            let ([own, image], parity) = (entries(mode), if mode < m / 2 { 1.0 } else { -1.0 });
            (own - sign * parity * image).abs() <= ROUNDING * scale
        })
    })
}
