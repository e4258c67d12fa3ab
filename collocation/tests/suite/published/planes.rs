//! The 3-D solver, on peak, power and wave.

use zakros_collocation::published::*;
use zakros_collocation::*;
use zakros_krylov::Bicgstab;
use zakros_linalg_core::{Preconditioner, Solve, Vector};
use zakros_precond::{Partition, Relaxation};

use crate::support::*;
use crate::tables::{poisson, power, tapered};

fn cube(number: usize, n: usize) -> Problem {
    let waves: [Factor; 3] = [|x| tapered(0.1, x), |y| tapered(10.0, y), |z| tapered(1.0, z)];
    let factors = [[peak as Factor; 3], [power as Factor; 3], waves][number];
    poisson(&Exact::product(10.0, &factors), 3, n)
}

/// The iterations from `x0 = b`, as published.
fn count_from_b(options: PlaneRelaxation, problem: &Problem) -> usize {
    let a = CollocationOperator::<f64>::new(problem).unwrap();
    let (b, mut m) = (a.right_side(problem.data()).unwrap(), options.build(problem).unwrap());
    Bicgstab::new().solve_in_place(&a, &mut m, &b, &mut b.clone()).unwrap().iterations
}

fn check_counts(n: usize, published: &[usize]) {
    for (number, &most) in published.iter().enumerate() {
        let problem = cube(number, n);
        let named = solve(&problem, SolverKind::PlaneBicgstab, 1e-8).report().unwrap().iterations;
        let counts = [named, count_from_b(PlaneRelaxation::new(), &problem)];
        println!("problem {number}, {n} elements: {counts:?}");
        assert!(counts.iter().all(|&count| count <= most), "{number} at {n}: {counts:?}");
    }
}

#[test]
fn no_more_iterations_than_published() {
    check_counts(8, &[11, 11, 10]);
    check_counts(16, &[20, 22, 18]);
}

#[test]
#[ignore = "takes a minute"]
fn no_more_iterations_than_published_on_fine_meshes() {
    check_counts(32, &[38, 49, 36]);
    check_counts(64, &[75]);
}

/// On a uniform mesh the transform loses nothing, so only the cycles stand between the two.
#[test]
fn many_cycles_give_exact_block_gauss_seidel() {
    let mesh = Mesh::uniform(&[[0.0, 1.0]; 3], &[8, 5, 6]).unwrap();
    let equation = Equation::laplacian(3).term(Derivative::YZ, 0.5).term(Derivative::Z, 3.0);
    let problem = Problem::new(mesh, equation).source(noise());
    let a = CollocationOperator::<f64>::new(&problem).unwrap();
    let b = a.right_side(problem.data()).unwrap();
    let planes = Partition::from_sizes([1, 2, 2, 2, 2, 2, 2, 2, 1].map(|count| count * 10 * 12));
    let red_black = planes.unwrap().in_order([0, 2, 4, 6, 8, 1, 3, 5, 7]).unwrap();
    let mut exact = Relaxation::gauss_seidel().build_blocks(&a, &red_black).unwrap();
    let (mut expected, mut found) = (b.clone(), b.clone());
    exact.apply(&b, &mut expected).unwrap();
    PlaneRelaxation::new().cycles(30).build(&problem).unwrap().apply(&b, &mut found).unwrap();
    assert!(found.axpy_norm(-1.0, &expected) < 1e-11 * expected.norm());
}
