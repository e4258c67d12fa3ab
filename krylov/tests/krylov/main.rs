//! The identities between methods, the stopping tests, and the spectral estimates.

mod damped;
mod identities;
mod rounded_basis;
mod spectrum;
mod stopping;

use zakros_linalg_core::{Csr, Scalar, Vector};

/// `tridiag(below, 2, above)`.
fn tridiagonal<T: Scalar>(n: usize, below: T, above: T) -> Csr<T> {
    let beside = (1..n).flat_map(|i| [(i, i - 1, below), (i - 1, i, above)]);
    Csr::from_triplets(n, n, (0..n).map(|i| (i, i, T::of(2.0))).chain(beside)).unwrap()
}

fn random<T: Scalar>(n: usize, seed: u64) -> Vec<T> {
    let mut x = vec![T::zero(); n];
    x.set_random(seed);
    x
}

/// `|x - y| / |y|`.
fn distance<T: Scalar>(x: &[T], y: &[T]) -> f64 {
    x.to_vec().axpy_norm(-T::one(), y) / y.norm()
}
