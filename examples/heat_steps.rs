//! Implicit time steps of the heat equation: one set-up and one workspace for many solves.

use zakros::Vector;
use zakros::multigrid::{Equation, Grid};
use zakros::prelude::*;

fn main() -> Result<(), zakros::Error> {
    // Backward Euler: u_new / dt - laplacian(u_new) = u / dt.
    let (dt, grid) = (1e-3, Grid::unit(&[255, 255])?);
    let a = Equation::new().reaction(1.0 / dt).build(&grid)?.operator().clone();
    let (mut m, mut solver) = (Geometric::new().build(&a)?, Cg::new().reusable());
    println!("{m}");

    let is_hot = |[x, y, _]: [f64; 3]| (x - 0.3).hypot(y - 0.5) < 0.1;
    let mut u: Vec<f64> = grid.points().map(|point| f64::from(is_hot(point))).collect();
    let mut b = u.clone();
    for step in 1..=10 {
        b.set_scaled(1.0 / dt, &u);
        let report = solver.solve_in_place(&a, &mut m, &b, &mut u)?;
        println!("t = {:.3}: peak {:.4}, {report}", f64::from(step) * dt, u.max_norm());
    }
    Ok(())
}
