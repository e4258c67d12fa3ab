//! `auto` on a system that `direct.py` has left in the folder, real or complex.

use std::path::Path;

use bytemuck::Pod;
use zakros::choice::{Choice, Matrix};
use zakros::kernels::memory;
use zakros::{Complex, Scalar, Vector};

use crate::{Figures, Outcome, exchange, timed};

const RIGHT_SIDES: u64 = 16;
/// As for the peer, a solve of fewer seconds than this is made twice, and the quicker counts.
const REPEATED_UNDER: f64 = 5.0;

pub fn run(folder: &Path, work: &str, scalar: &str) -> Outcome<Figures> {
    if scalar == "complex" { on::<Complex<f64>>(folder, work) } else { on::<f64>(folder, work) }
}

fn on<T: Scalar + Pod>(folder: &Path, work: &str) -> Outcome<Figures> {
    if work == "many" {
        return many(exchange::read_system::<T>(folder)?.0.into());
    }
    let (first, is_solved) = once::<T>(folder, work)?;
    let peak = crate::peak_bytes().unwrap_or(0.0);
    let seconds =
        if first < REPEATED_UNDER { first.min(once::<T>(folder, work)?.0) } else { first };
    Ok(vec![("seconds", seconds), ("solved", is_solved.into()), ("first_peak_bytes", peak)])
}

/// The seconds of one solve, and whether it succeeded. The matrix is read anew, so nothing is known of it.
fn once<T: Scalar + Pod>(folder: &Path, work: &str) -> Outcome<(f64, bool)> {
    let (a, b) = exchange::read_system::<T>(folder)?;
    let places: Vec<f64> =
        if work == "placed" { exchange::read(folder, "places")? } else { Vec::new() };
    let (outcome, seconds) = timed(|| {
        let a = Matrix::from(a);
        let a = if places.is_empty() {
            a
        } else {
            a.with_coordinates(&places, places.len() / b.len())?
        };
        Choice::auto().solve(&a, &b)
    });
    let Ok(solution) = outcome else { return Ok((seconds, false)) };
    exchange::write_solution(folder, || Ok(solution.x)).map(|()| (seconds, true))
}

/// Random right sides on a prepared solver, one by one and then together.
fn many<T: Scalar>(a: Matrix<T>) -> Outcome<Figures> {
    let mut right_sides =
        vec![memory::zeros::<T>(zakros::Operator::nrows(&a))?; RIGHT_SIDES as usize];
    right_sides.iter_mut().zip(0..).for_each(|(b, seed)| b.set_random(seed));
    let (solver, set_up) = timed(|| Choice::auto().prepare(a.clone()));
    let mut solver = solver?;
    let (outcome, alone) = timed(|| Choice::auto().solve(&a, &right_sides[0]));
    outcome?;
    solver.solve(&right_sides[0])?;
    let (outcome, singly) =
        timed(|| right_sides.iter().try_for_each(|b| solver.solve(b).map(drop)));
    outcome?;
    let (outcomes, together) = timed(|| solver.solve_many(&right_sides));
    outcomes.into_iter().try_for_each(|outcome| outcome.map(drop))?;
    let separately = RIGHT_SIDES as f64 * alone;
    Ok(vec![
        ("set_up", set_up),
        ("together", together),
        ("singly", singly),
        ("separately", separately),
    ])
}
