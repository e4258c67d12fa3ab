//! What crosses crates, in one binary so that it links once.

mod amg;
mod choice;
mod collections;
mod composing;
mod contract;
mod edge_cases;
mod formats;
mod fused_steps;
mod global_state;
mod inclusions;
mod matrix_market;
mod mutations;
mod own_scalar;
mod prepared;
mod saddle_points;
mod singular;
mod units;
mod vocabulary;
mod wrong_parts;

use zakros::choice::Matrix;
use zakros::gallery::Model;
use zakros::{Csr, Scalar, ToCsr, Vector};

fn model(name: &str) -> Matrix<f64> {
    name.parse::<Model>().unwrap().build().unwrap()
}

fn stored(name: &str) -> Csr<f64> {
    model(name).to_csr().unwrap()
}

/// `A x`, summed plainly.
fn product<T: Scalar>(a: &Csr<T>, x: &[T]) -> Vec<T> {
    (0..a.nrows()).map(|i| a.row_entries(i).map(|(j, value)| value * x[j]).sum()).collect()
}

/// `max |x - y| / max |y|`.
fn max_error<T: Scalar>(x: &[T], y: &[T]) -> f64 {
    x.iter().zip(y).map(|(&x, &y)| x - y).collect::<Vec<_>>().max_norm() / y.max_norm()
}

fn random(len: usize) -> Vec<f64> {
    let mut x = vec![0.0; len];
    x.set_random(1);
    x
}

/// `|x - y| / |y|`.
fn distance<T: Scalar>(x: &[T], y: &[T]) -> f64 {
    x.to_vec().axpy_norm(-T::one(), y) / y.norm()
}
