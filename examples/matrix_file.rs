//! Reads a Matrix Market file, lets `auto` solve it, and tells what was tried.
//!
//! `cargo run --release --example matrix_file -- a.mtx`

use zakros::choice::{Choice, Matrix};
use zakros::prelude::*;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let path = std::env::args_os().nth(1).ok_or("give the path of a Matrix Market file")?;
    let a: Matrix<f64> = matrix_market::read(path)?;
    let mut choice = Choice::auto().rtol(1e-10);
    let outcome = choice.solve(&a, &vec![1.0; a.nrows()]);
    for attempt in choice.attempts() {
        println!("since {}: {attempt}", attempt.why);
    }
    Ok(matrix_market::write_vector("x.mtx", &outcome?.x)?)
}
