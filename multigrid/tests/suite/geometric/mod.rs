//! Geometric multigrid through its public interface.

mod contract;
mod poisson;
mod robustness;

use zakros_krylov::{Cg, Gmres};
use zakros_linalg_core::{Operator, Scalar, Solve};

use crate::support::{random_vector, times};
use zakros_multigrid::{Equation, Geometric, Grid, Stencil};

fn on_unit_grid<T: Scalar>(equation: Equation<'_, T>, shape: &[usize]) -> Stencil<T> {
    equation.build(&Grid::unit(shape).unwrap()).unwrap().operator().clone()
}

/// The iterations to 1e-8 from a random right-hand side: of CG, or of GMRES where it must be.
fn iterations<T: Scalar>(a: &Stencil<T>, options: Geometric) -> usize {
    let (mut m, b) = (options.build(a).unwrap(), random_vector(a.nrows(), 1));
    let b = if a.annihilates_constants() { times(a, &b) } else { b };
    let solution = match a.is_hermitian() {
        true => Cg::new().max_iter(100).solve(a, &mut m, &b),
        false => Gmres::new().max_iter(100).solve(a, &mut m, &b),
    };
    solution.unwrap_or_else(|failure| panic!("{failure}\n{m}")).report.iterations
}

/// Nodes on the unit interval, moved by `grading`.
fn graded(cells: usize, grading: fn(f64) -> f64) -> Vec<f64> {
    (0..=cells).map(|i| grading(i as f64 / cells as f64)).collect()
}
