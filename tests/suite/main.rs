//! What crosses crates, in one binary so that it links once.

mod amg;
mod choice;
mod collections;
mod composing;
mod contract;
mod edge_cases;
mod inclusions;
mod matrix_market;
mod mutations;
mod own_scalar;
mod vocabulary;

use zakros::choice::Matrix;
use zakros::gallery::Model;
use zakros::{Scalar, Vector};

fn model(name: &str) -> Matrix<f64> {
    name.parse::<Model>().unwrap().build().unwrap()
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
