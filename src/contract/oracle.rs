//! Plain double-precision arithmetic, and faer's dense solve, to check the solvers against.

use crate::faer::Mat;
use crate::faer::linalg::solvers::SolveLstsq;
use crate::{Complex, Csr, Scalar};

pub(super) type C64 = Complex<f64>;

pub(super) fn widen<T: Scalar>(x: &[T]) -> Vec<C64> {
    x.iter().map(|entry| entry.cast()).collect()
}

pub(super) fn norm(x: &[C64]) -> f64 {
    x.iter().fold(0.0, |norm, entry| norm.hypot(entry.norm()))
}

pub(super) fn dot(x: &[C64], y: &[C64]) -> C64 {
    x.iter().zip(y).map(|(x, y)| x.conj() * y).sum()
}

/// `|x - y| / |y|`, and zero if they are equal.
pub(super) fn distance(x: &[C64], y: &[C64]) -> f64 {
    let difference: Vec<C64> = x.iter().zip(y).map(|(x, y)| x - y).collect();
    if x == y { 0.0 } else { norm(&difference) / norm(y) }
}

/// `|b - A x|`, and how far rounding in `T` may move it.
pub(super) fn residual<T: Scalar>(a: &Csr<T>, x: &[T], b: &[T]) -> (f64, f64) {
    let mut r = widen(b);
    let mut sizes: Vec<C64> = r.iter().map(|entry| entry.norm().into()).collect();
    for (i, j, value) in a.triplets() {
        let term = value.cast::<C64>() * x[j].cast::<C64>();
        r[i] -= term;
        sizes[i] += term.norm();
    }
    (norm(&r), 16.0 * T::precision() * norm(&sizes))
}

/// The least-squares solution for a matrix of full column rank.
pub(super) fn direct<T: Scalar>(a: &Csr<T>, b: &[T]) -> Vec<C64> {
    let mut dense = Mat::zeros(a.nrows(), a.ncols());
    a.triplets().for_each(|(i, j, value)| dense[(i, j)] = value.cast());
    solve_dense(&dense, &widen(b))
}

fn solve_dense(a: &Mat<C64>, b: &[C64]) -> Vec<C64> {
    let x = a.qr().solve_lstsq(Mat::from_fn(b.len(), 1, |i, _| b[i]));
    x.col(0).iter().copied().collect()
}
