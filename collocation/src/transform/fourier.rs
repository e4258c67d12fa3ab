//! The modes of `a u''` on a uniform axis whose ends are both Dirichlet or both Neumann.
//!
//! The kernels work on a tile, which holds 16 real lines side by side, with one row for each of
//! their `2n` entries. The FFT takes the first eight lines as real parts and the other eight as
//! imaginary parts, so one complex transform serves two real lines.
//!
//! Reflecting the axis (oddly for Dirichlet, evenly for Neumann) makes it a ring of `2n` elements.
//! By symmetry, the values `z` at the ring's left Gauss points determine those at all Gauss points.
//! Likewise the sums `y` of value and scaled slope at its nodes determine all the coefficients. The
//! operator maps each frequency of `y` to the same frequency of `z`, which leaves a real 2 x 2
//! pencil to diagonalise for each frequency.

use std::f64::consts::PI;
use std::sync::Arc;

use faer::c64;

use super::fft::{Complexes, Fft};
use super::modes::{Diagonalised, Modes};
use crate::lines::{Kernel, LANES, Layout, Pack, Row, WIDTH};

type Matrix = [[f64; 2]; 2];

pub(super) struct Fourier {
    fft: Fft,
    pairs: Vec<Pair>,
    /// The rows of the frequencies 0 and `n`, which have one mode each, and their forward factors.
    singles: [(usize, f64); 2],
}

/// The two modes of a frequency `k`, which take the rows of `k` and `2n - k`.
struct Pair {
    rows: [usize; 2],
    /// `forward` maps the real and imaginary parts of `z` to the two modes. `backward` maps the
    /// modes to the real and imaginary parts of `y`.
    forward: Matrix,
    backward: Matrix,
}

fn product(a: Matrix, b: Matrix) -> Matrix {
    a.map(|row| [0, 1].map(|j| row[0] * b[0][j] + row[1] * b[1][j]))
}

fn determinant([[a, b], [c, d]]: Matrix) -> f64 {
    a * d - b * c
}

fn inverse(matrix @ [[a, b], [c, d]]: Matrix) -> Matrix {
    [[d, -b], [-c, a]].map(|row| row.map(|entry| entry / determinant(matrix)))
}

/// The 2 x 2 matrix by which a Gauss point's `weights` act on the real and imaginary parts of one
/// frequency of `y`. The result is rotated back by `half`, the phase of half an element. Without
/// that rotation the lowest eigenvalues would be lost to cancellation.
fn symbol([v0, d0, v1, d1]: [f64; 4], half: c64, odd: bool) -> Matrix {
    let factor =
        |left: f64, right: f64| c64::new((left + right) * half.re, (right - left) * half.im);
    let (value, slope) = (factor(v0, v1), factor(d0, d1));
    let (real, imaginary) = if odd { (slope, value) } else { (value, slope) };
    [[real.re, -imaginary.im], [real.im, imaginary.re]]
}

/// The eigenvalues of the pencil `(k, b)`, and its eigenvectors as columns.
fn diagonalise(k: Matrix, b: Matrix) -> ([f64; 2], Matrix) {
    let [[p, q], [r, s]] = product(inverse(b), k);
    let (mean, det) = (0.5 * (p + s), determinant(k) / determinant(b));
    let large = mean + (mean * mean - det).sqrt().copysign(mean);
    let values = [det / large, large];
    let [u, v] = values.map(|value| {
        let (first, second) = (c64::new(q, value - p), c64::new(value - s, r));
        let longer = if first.norm() > second.norm() { first } else { second };
        longer / longer.norm()
    });
    (values, [[u.re, v.re], [u.im, v.im]])
}

impl Fourier {
    /// For `n` elements, with Dirichlet ends if `odd`. `unit` is `a / h^2`.
    pub fn diagonalise(n: usize, odd: bool, unit: f64) -> Diagonalised {
        let [b, k] = [0, 2].map(crate::discrete::left_gauss_weights);
        let (fft, mut eigenvalues) = (Fft::new(2 * n), vec![0.0; 2 * n]);
        let pair = |frequency: usize| {
            let half = c64::cis(0.5 * PI * frequency as f64 / n as f64);
            let b = symbol(b, half, odd);
            let (values, vectors) = diagonalise(symbol(k, half, odd), b);
            let rows = [frequency, 2 * n - frequency].map(|k| fft.row_of(k));
            [eigenvalues[rows[0]], eigenvalues[rows[1]]] = values;
            // The two real lines are separated by sums and differences, which double them. The
            // factor 0.5 undoes that.
            let turn = [[0.5 * half.re, 0.5 * half.im], [-0.5 * half.im, 0.5 * half.re]];
            let backward = vectors.map(|row| row.map(|entry| entry / (4 * n) as f64));
            Pair { rows, forward: product(inverse(product(b, vectors)), turn), backward }
        };
        let pairs = (1..n).map(pair).collect();
        let singles = [(0, 1.0), (n, -1.0)].map(|(frequency, sign)| {
            let factor = |w: [f64; 4]| w[usize::from(odd)] + sign * w[2 + usize::from(odd)];
            eigenvalues[fft.row_of(frequency)] = factor(k) / factor(b);
            (fft.row_of(frequency), 1.0 / factor(b))
        });
        eigenvalues.iter_mut().for_each(|value| *value *= unit);

        let (mut forward, mut backward) = (Layout::plain(2 * n, 0), Layout::plain(2 * n, 0));
        for e in 0..n {
            forward.read[2 * e] = (e, 1.0);
            forward.read[2 * e + 1] = (2 * n - 1 - e, if odd { -1.0 } else { 1.0 });
        }
        for j in 1..n {
            let (value, slope) = if odd { (2 * n - j, j) } else { (j, 2 * n - j) };
            (backward.write[2 * j - 1], backward.write[2 * j]) = (value, slope);
        }
        backward.write[2 * n - 1] = n;
        Diagonalised {
            modes: Arc::new(Self { fft, pairs, singles }),
            eigenvalues,
            forward,
            backward,
        }
    }
}

impl Modes for Fourier {
    fn forward(&self, tile: &mut [Row], _: &mut [Row]) {
        Forward(self).run(tile);
    }

    fn backward(&self, tile: &mut [Row], _: &mut [Row]) {
        Backward(self).run(tile);
    }
}

/// Multiplies two rows by `matrix`.
#[inline(always)]
fn mix(tile: &mut [Row], [k, m]: [usize; 2], [[p, q], [r, s]]: Matrix) {
    for at in (0..LANES).step_by(WIDTH) {
        let (a, b) = (Pack::load(&tile[k], at), Pack::load(&tile[m], at));
        (a * p + b * q).store(&mut tile[k], at);
        (a * r + b * s).store(&mut tile[m], at);
    }
}

/// Replaces each pack of two rows by `change` of them.
#[inline(always)]
fn update(
    tile: &mut [Row],
    [k, m]: [usize; 2],
    change: impl Fn(Complexes, Complexes) -> [Complexes; 2],
) {
    for pack in 0..Complexes::COUNT {
        let [a, b] = change(
            Complexes::load::<false>(&tile[k], pack),
            Complexes::load::<false>(&tile[m], pack),
        );
        a.store::<false>(&mut tile[k], pack);
        b.store::<false>(&mut tile[m], pack);
    }
}

fn scale(row: &mut Row, factor: f64) {
    row.iter_mut().for_each(|entry| *entry *= factor);
}

struct Forward<'a>(&'a Fourier);

impl Kernel for Forward<'_> {
    #[inline(always)]
    fn work(self, tile: &mut [Row]) {
        self.0.fft.forward(tile);
        for Pair { rows, forward, .. } in &self.0.pairs {
            update(
                tile,
                *rows,
                #[inline(always)]
                |k, m| [k + m, Complexes { re: k.im - m.im, im: m.re - k.re }],
            );
            mix(tile, *rows, *forward);
        }
        self.0.singles.iter().for_each(|&(row, factor)| scale(&mut tile[row], factor));
    }
}

struct Backward<'a>(&'a Fourier);

impl Kernel for Backward<'_> {
    #[inline(always)]
    fn work(self, tile: &mut [Row]) {
        let n = tile.len() / 2;
        self.0.singles.iter().for_each(|&(row, _)| scale(&mut tile[row], 0.25 / n as f64));
        for Pair { rows, backward, .. } in &self.0.pairs {
            mix(tile, *rows, *backward);
            update(
                tile,
                *rows,
                #[inline(always)]
                |k, m| {
                    let (minus, plus) = k.crossed(m);
                    [plus, minus]
                },
            );
        }
        self.0.fft.inverse(tile);
        // The rows hold y / 2. Its even and odd parts are the values and the slopes.
        for j in 1..n {
            update(
                tile,
                [j, 2 * n - j],
                #[inline(always)]
                |a, b| [a + b, a - b],
            );
        }
        scale(&mut tile[0], 2.0);
        scale(&mut tile[n], 2.0);
    }
}
