//! The modes of any axis, as dense eigenvectors.

use std::sync::{Arc, Mutex, PoisonError, Weak};

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, MatRef, Par};
use zakros_linalg_core::kernels::{normaliser, serial};
use zakros_linalg_core::{Vector, dense};

use super::mirror::{self, Halves};
use super::modes::{Diagonalised, Modes, multiply};
use super::pencil::{Pencil, PencilRow};
use crate::discrete::Interpolation;
use crate::lines::{LANES, Layout, Row, Tiles};

/// The eigenvectors are accepted if a solve through them reduces a random residual to this size.
/// Iterative refinement removes the rest.
const ACCURACY: f64 = 1e-5;

/// With `L V = B V diag(lambda)`, `backward` is `V` and `forward` is `(B V)^-1`.
pub(super) struct Eigenvectors {
    forward: Mat<f64>,
    backward: Mat<f64>,
    /// The same two in halves, if the axis is its own mirror image.
    halves: Option<Halves>,
    eigenvalues: Vec<f64>,
    /// The pencil that they belong to.
    rows: Vec<PencilRow>,
}

/// The eigenvectors that some solver holds now. The boxes of a region often have equal axes, which then
/// share one decomposition.
static IN_USE: Mutex<Vec<Weak<Eigenvectors>>> = Mutex::new(Vec::new());

/// The whole matrix, row by row. The columns that lie past an end wrap round, and hold zeros unless
/// the axis is periodic.
fn filled(rows: &[PencilRow], entries: impl Fn(&PencilRow) -> [f64; 4]) -> Vec<f64> {
    let (m, mut matrix) = (rows.len(), vec![0.0; rows.len().pow(2)]);
    for (p, row) in rows.iter().enumerate() {
        (p / 2 * 2..)
            .zip(entries(row))
            .for_each(|(q, entry)| matrix[p * m + (q + m - 1) % m] += entry);
    }
    matrix
}

/// `A B`, where `A` is square of order `m`, and all are stored row by row.
fn product(m: usize, a: &[f64], b: &[f64]) -> Vec<f64> {
    let (width, mut product) = (b.len() / m, vec![0.0; b.len()]);
    let (a, b) = (MatRef::from_row_major_slice(a, m, m), MatRef::from_row_major_slice(b, m, width));
    let out = MatMut::from_row_major_slice_mut(&mut product, m, width);
    matmul(out, Accum::Replace, a, b, 1.0, Par::Seq);
    product
}

/// The eigenvalues, and the matrices `forward` and `backward` row by row.
type Decomposition = (Vec<f64>, Vec<f64>, Vec<f64>);

fn identity(m: usize) -> Vec<f64> {
    (0..m * m).map(|k| f64::from(k / m == k % m)).collect()
}

fn general(m: usize, l: &[f64], b: &[f64]) -> Option<Decomposition> {
    let (values, backward) = dense::eigenpairs(m, &dense::solve(m, b, l).ok()?).ok()?;
    let forward = dense::solve(m, &product(m, b, &backward), &identity(m)).ok()?;
    Some((values.iter().map(|value| value.re).collect(), forward, backward))
}

/// With no first derivative, `S L B^-1 S^-1` is symmetric, where `S^2` is diagonal and holds each
/// point's weight over its diffusion (Douglas and Dupont, 1974). That is several times quicker to
/// diagonalise. If its eigenvectors are `Q`, `forward` is `Q^T S` and `backward` is `B^-1 S^-1 Q`.
fn symmetric(pencil: &Pencil<'_>, rows: &[PencilRow], unit: f64) -> Option<Decomposition> {
    let (m, basis) = (rows.len(), pencil.basis);
    let relative =
        |p: usize| (rows[p].scale / rows[0].scale) * (basis.width(0) / basis.width(p / 2));
    let roots: Vec<f64> = (0..m).map(|p| relative(p).sqrt()).collect();
    let (interpolation, tiles) = (Interpolation::new(basis, 1.0), Tiles::default());
    let coefficients_of = |mut values: Vec<f64>| {
        values.chunks_mut(m).zip(&roots).for_each(|(row, root)| row.scale(root.recip()));
        interpolation.apply(&tiles, &mut values, ([1, m, m], 1));
        values
    };
    let (inverse, mut h) = (coefficients_of(identity(m)), vec![0.0; m * m]);
    for (p, out) in h.chunks_mut(m).enumerate() {
        for (q, entry) in (p / 2 * 2..).zip(rows[p].operator) {
            out.axpy(entry * unit * roots[p], &inverse[(q + m - 1) % m * m..][..m]);
        }
    }
    let (values, vectors) =
        mirror::eigenpairs(m, &h).or_else(|| dense::symmetric_eigenpairs(m, &h).ok())?;
    let forward = (0..m * m).map(|k| vectors[k % m * m + k / m] * roots[k % m]).collect();
    Some((values, forward, coefficients_of(vectors)))
}

impl Eigenvectors {
    /// `None` if the eigenvectors are complex, or too ill-conditioned to solve with.
    pub fn diagonalise(pencil: &Pencil<'_>) -> Option<Diagonalised> {
        let (m, rows): (_, Vec<_>) =
            (pencil.size(), (0..pencil.size()).map(|p| pencil.row(p)).collect());
        let known = |own: &Weak<Self>| own.upgrade().filter(|own| own.rows == rows);
        let in_use = || IN_USE.lock().unwrap_or_else(PoisonError::into_inner);
        let shared = in_use().iter().find_map(known);
        let modes = shared.or_else(|| {
            let modes = Arc::new(Self::new(pencil, rows)?);
            let mut in_use = in_use();
            in_use.retain(|own| own.strong_count() > 0);
            in_use.push(Arc::downgrade(&modes));
            Some(modes)
        })?;
        let (eigenvalues, layout) = (modes.eigenvalues.clone(), Layout::plain(m, m + 2));
        Some(Diagonalised { modes, eigenvalues, forward: layout.clone(), backward: layout })
    }

    fn new(pencil: &Pencil<'_>, rows: Vec<PencilRow>) -> Option<Self> {
        let m = rows.len();
        let unit = normaliser::<f64>(1.0 / rows[0].scale).copysign(rows[0].scale);
        let l = filled(&rows, |row| row.operator.map(|entry| entry * unit));
        let b = filled(&rows, |row| row.values);
        let checked = |found| Self::checked(pencil, (&rows, unit), [&l, &b], found);
        let quick = (pencil.peclet() == 0.0).then(|| symmetric(pencil, &rows, unit)).flatten();
        quick.and_then(checked).or_else(|| general(m, &l, &b).and_then(checked))
    }

    fn checked(
        pencil: &Pencil<'_>,
        (rows, unit): (&[PencilRow], f64),
        [l, b]: [&[f64]; 2],
        (values, forward, backward): Decomposition,
    ) -> Option<Self> {
        let m = rows.len();
        // Test them by solving (L - shift B) x = r. The shift lies above the spectrum by about the
        // size of the lowest mode.
        let gap = (pencil.basis.width(0) / pencil.basis.length()).powi(2);
        let shift = values.iter().copied().fold(f64::MIN, f64::max) + gap;
        let mut random = vec![0.0; m];
        random.set_random(0);
        let weight = |p: usize| rows[p].scale / unit;
        let r: Vec<f64> = (0..m).map(|p| random[p] / weight(p)).collect();
        let mut modes = product(m, &forward, &r);
        modes.iter_mut().zip(&values).for_each(|(mode, value)| *mode /= value - shift);
        let x = product(m, &backward, &modes);
        let (lx, bx) = (product(m, l, &x), product(m, b, &x));
        let accurate =
            (0..m).all(|p| ((lx[p] - shift * bx[p] - r[p]) * weight(p)).abs() <= ACCURACY);

        let eigenvalues = values.iter().map(|value| value / unit).collect();
        let [forward, backward] =
            [forward, backward].map(|a| MatRef::from_row_major_slice(&a, m, m).to_owned());
        let halves = Halves::of(&forward, &backward);
        accurate.then(|| Self { rows: rows.to_vec(), eigenvalues, forward, backward, halves })
    }
}

impl Modes for Eigenvectors {
    fn forward(&self, tile: &mut [Row], work: &mut [Row]) {
        // Data on the faces alone reach only the two Gauss points at each end of a line.
        let m = tile.len();
        let is_hollow = m > 4 && tile[2..m - 2].as_flattened().iter().all(|&x| x == 0.0);
        let used = if is_hollow { 2 } else { m / 2 };
        if let Some(halves) = &self.halves {
            return halves.forward(used, tile, work);
        }
        work[..m].copy_from_slice(tile);
        for (first, accum) in [(0, Accum::Replace), (m - used, Accum::Add)] {
            multiply(tile, accum, self.forward.subcols(first, used), &work[first..first + used]);
        }
    }

    fn backward(&self, tile: &mut [Row], work: &mut [Row]) {
        if let Some(halves) = &self.halves {
            return halves.backward(tile, work);
        }
        let work = &mut work[..tile.len()];
        work.copy_from_slice(tile);
        multiply(tile, Accum::Replace, self.backward.as_ref(), work);
    }

    fn backward_to_ends(&self, tile: &mut [Row], _: &mut [Row]) {
        let (last, mut ends) = (tile.len() - 1, [[0.0; LANES]; 2]);
        for (mode, amounts) in tile.iter().enumerate() {
            for (end, row) in ends.iter_mut().zip([0, last]) {
                serial::axpy(end, self.backward[(row, mode)], amounts);
            }
        }
        [tile[0], tile[last]] = ends;
    }
}
