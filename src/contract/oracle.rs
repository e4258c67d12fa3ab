//! Plain double-precision arithmetic, and a dense solve, to check the solvers against.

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
    let mut columns = vec![vec![C64::ZERO; a.nrows()]; a.ncols()];
    a.triplets().for_each(|(i, j, value)| columns[j][i] = value.cast());
    columns.push(widen(b));
    solve_dense(columns)
}

/// Modified Gram-Schmidt on the columns of `[A b]`, which is a stable QR solve (Bjorck, 1967).
fn solve_dense(mut columns: Vec<Vec<C64>>) -> Vec<C64> {
    let n = columns.len() - 1;
    let mut r = vec![vec![C64::ZERO; n + 1]; n];
    for k in 0..n {
        let length = norm(&columns[k]);
        let q: Vec<C64> = columns[k].iter().map(|entry| entry / length).collect();
        for (column, r) in columns.iter_mut().zip(&mut r[k]).skip(k) {
            *r = dot(&q, column);
            column.iter_mut().zip(&q).for_each(|(entry, q)| *entry -= *r * q);
        }
    }
    let mut x = vec![C64::ZERO; n];
    for k in (0..n).rev() {
        x[k] = (r[k][n] - (k + 1..n).map(|j| r[k][j] * x[j]).sum::<C64>()) / r[k][k].re;
    }
    x
}
