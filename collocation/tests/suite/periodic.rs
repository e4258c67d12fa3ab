//! Axes whose two faces are joined.

use std::f64::consts::TAU;

use zakros_collocation::*;

use crate::properties::check_against_assembled;
use crate::support::*;

const CASES: [(usize, &[usize]); 6] =
    [(1, &[0]), (2, &[0]), (2, &[1]), (2, &[0, 1]), (3, &[0, 2]), (3, &[0, 1, 2])];

fn problem(mesh: Mesh, axes: &[usize], terms: &Terms) -> (Exact, Problem) {
    let factors: [Factor; 3] =
        [|x| wave(TAU, 0.4, x), |y| wave(TAU, 1.1, y), |z| wave(TAU, 0.2, z)];
    let exact = Exact::product(1.0, &factors[..mesh.dimension()]);
    let kind = |face: Face| if face.is_max() { robin(1.0, 2.0) } else { dirichlet(face) };
    let problem = axes.iter().copied().fold(exact.problem(mesh, terms, kind), Problem::periodic);
    (exact, problem)
}

#[test]
fn every_solver_has_order_four() {
    for (dimension, axes) in CASES {
        let mut separable = laplacian(dimension);
        separable.push((Derivative::U, constant(-1.0)));
        let n = if dimension == 3 { 5 } else { 9 };
        for (kind, terms) in
            [(SolverKind::Transform, separable), (SolverKind::Multigrid, general(dimension))]
        {
            for grade in [|t| t, |t: f64| t + 0.04 * (TAU * t).sin()] {
                let [coarse, fine] = [n, 2 * n].map(|n| {
                    let (exact, problem) = problem(graded_mesh(dimension, n, grade), axes, &terms);
                    let solution = solve(&problem, kind, 1e-10);
                    let most = if kind == SolverKind::Transform { 2 } else { 14 };
                    assert!(
                        solution.report().unwrap().iterations <= most,
                        "{kind} {axes:?} {solution:?}"
                    );
                    exact.error(&solution)
                });
                assert!(coarse / fine > 12.0, "{kind} {dimension} {axes:?}: {coarse} {fine}");
            }
        }
    }
}

#[test]
fn the_product_and_its_adjoint_wrap_round() {
    for (dimension, axes) in CASES {
        for n in [1, 2, 5] {
            check_against_assembled(
                &problem(graded_mesh(dimension, n, |t| t * t), axes, &general(dimension)).1,
            );
        }
    }
}

#[test]
fn with_no_wall_the_mean_is_zero() {
    let (exact, torus) = problem(unit_mesh(2, 16), &[0, 1], &laplacian(2));
    assert!(exact.error(&torus.solve().unwrap()) < 1e-4);
    assert!(matches!(
        torus.clone().source(1.0).solve().unwrap_err().error,
        Error::Incompatible { .. }
    ));
    assert!(matches!(
        torus.clone().periodic(2).solve().unwrap_err().error,
        Error::MissingAxis { .. }
    ));
    let published = Collocation::new().solver(SolverKind::LineSor).build::<f64>(&torus);
    assert!(matches!(published, Err(Error::Unsuited { .. })));
}
