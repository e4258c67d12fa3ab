//! The modes of any axis, as dense eigenvectors.

use faer::linalg::matmul::matmul;
use faer::linalg::solvers::{DenseSolveCore, Solve};
use faer::{Accum, Mat, MatMut, MatRef, Par};
use zakros_linalg_core::Vector;
use zakros_linalg_core::kernels::normaliser;

use super::modes::{Diagonalised, Modes};
use super::pencil::{Pencil, PencilRow};
use crate::lines::{LANES, Layout, Row};

/// The eigenvectors are accepted if a solve through them reduces a random residual to this size.
/// Iterative refinement removes the rest.
const ACCURACY: f64 = 1e-5;

/// With `L V = B V diag(lambda)`, `backward` is `V` and `forward` is `(B V)^-1`.
pub(super) struct Eigenvectors {
    forward: Mat<f64>,
    backward: Mat<f64>,
}

fn dense(rows: &[PencilRow], entries: impl Fn(&PencilRow) -> [f64; 4]) -> Mat<f64> {
    Mat::from_fn(rows.len(), rows.len(), |p, column| {
        entries(&rows[p]).get((column + 1).wrapping_sub(p / 2 * 2)).copied().unwrap_or(0.0)
    })
}

impl Eigenvectors {
    /// `None` if the eigenvectors are complex, or too ill-conditioned to solve with.
    pub fn diagonalise(pencil: &Pencil<'_>) -> Option<Diagonalised> {
        let (m, rows): (_, Vec<_>) =
            (pencil.size(), (0..pencil.size()).map(|p| pencil.row(p)).collect());
        let unit = normaliser::<f64>(1.0 / rows[0].scale).copysign(rows[0].scale);
        let l = dense(&rows, |row| row.operator.map(|entry| entry * unit));
        let b = dense(&rows, |row| row.values);
        let quotient = b.partial_piv_lu().solve(&l);
        let eigen = quotient.is_all_finite().then(|| quotient.eigen().ok())??;
        let values: Vec<f64> = eigen.S().column_vector().iter().map(|value| value.re).collect();
        let backward = Mat::from_fn(m, m, |i, j| eigen.U()[(i, j)].re);
        let forward = (&b * &backward).partial_piv_lu().inverse();

        // Test them by solving (L - shift B) x = r. The shift lies above the spectrum by about the
        // size of the lowest mode.
        let gap = (pencil.basis.width(0) / pencil.basis.length()).powi(2);
        let shift = values.iter().copied().fold(f64::MIN, f64::max) + gap;
        let mut random = vec![0.0; m];
        random.set_random(0);
        let weight = |p: usize| rows[p].scale / unit;
        let r = Mat::from_fn(m, 1, |p, _| random[p] / weight(p));
        let modes = &forward * &r;
        let x = &backward * Mat::from_fn(m, 1, |k, _| modes[(k, 0)] / (values[k] - shift));
        let defect = &l * &x - shift * (&b * &x) - r;
        let accurate = (0..m).all(|p| (defect[(p, 0)] * weight(p)).abs() <= ACCURACY);

        let (eigenvalues, layout) =
            (values.iter().map(|value| value / unit).collect(), Layout::plain(m, m));
        let modes = Box::new(Self { forward, backward });
        accurate.then(|| Diagonalised {
            modes,
            eigenvalues,
            forward: layout.clone(),
            backward: layout,
        })
    }
}

fn multiply(matrix: &Mat<f64>, tile: &mut [Row], work: &mut [Row]) {
    let m = tile.len();
    work.copy_from_slice(tile);
    let lines = MatRef::from_column_major_slice(work.as_flattened(), LANES, m);
    let out = MatMut::from_column_major_slice_mut(tile.as_flattened_mut(), LANES, m);
    matmul(out, Accum::Replace, lines, matrix.transpose(), 1.0, Par::Seq);
}

impl Modes for Eigenvectors {
    fn forward(&self, tile: &mut [Row], work: &mut [Row]) {
        multiply(&self.forward, tile, work);
    }

    fn backward(&self, tile: &mut [Row], work: &mut [Row]) {
        multiply(&self.backward, tile, work);
    }
}
