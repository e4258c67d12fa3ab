//! The kernels, matrices and factorisations against plain versions of them.

mod adapters;
mod direct;
mod free_memory;
mod matrix_market;
// This private module holds its own tests, and stands on nothing else, so it is compiled again here.
#[cfg(target_os = "linux")]
#[path = "../../src/kernels/pages.rs"]
mod pages;
mod products;
mod sparse;
mod tasks;
mod text;
mod vectors;

use proptest::test_runner::{Config, RngSeed};
use zakros_linalg_core::kernels::random;
use zakros_linalg_core::{Complex, Csr, Scalar, Vector};

type C64 = Complex<f64>;

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

fn random_vector<T: Scalar>(len: usize, seed: u64) -> Vec<T> {
    let mut x = vec![T::zero(); len];
    x.set_random(seed);
    x
}

/// With `per_row` entries a row on average, so that some rows are empty and some entries repeat.
fn random_matrix<T: Scalar>(rows: usize, cols: usize, per_row: usize, seed: u64) -> Csr<T> {
    let below = |n: usize, seed: u64, k: u64| (random::bits(seed, k) % n as u64) as usize;
    let count = if cols == 0 { 0 } else { rows * per_row };
    let entry = |k: u64| (below(rows, seed, k), below(cols, !seed, k), random::scalar(seed, k));
    Csr::from_triplets(rows, cols, (0..count as u64).map(entry)).unwrap()
}

fn widen<T: Scalar>(x: &[T]) -> Vec<C64> {
    x.iter().map(|entry| entry.cast()).collect()
}

#[track_caller]
fn assert_close<T: Scalar>(found: &[T], expected: &[C64], scale: f64) {
    assert_eq!(found.len(), expected.len());
    for (i, (found, expected)) in widen(found).iter().zip(expected).enumerate() {
        let error = (found - expected).norm();
        assert!(error <= 8.0 * T::precision() * scale, "entry {i}: {found} for {expected}");
    }
}

/// What `work` gives on 1, 2, 3 and 7 threads, which must be the same.
fn on_any_threads<R: PartialEq + Send>(work: impl Fn() -> R + Sync) {
    let on = |threads| {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(&work)
    };
    let alone = on(1);
    assert!([2, 3, 7].into_iter().all(|threads| on(threads) == alone));
}
