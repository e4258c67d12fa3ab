//! The errors of direct solves on the test problems of the Technical University of Crete.

use zakros_collocation::*;
use zakros_linalg_core::{ToCsr, Vector};

use crate::support::*;

/// Poisson's equation with `u = 0` on the boundary.
pub fn poisson(exact: &Exact, dimension: usize, n: usize) -> Problem {
    let problem = exact.problem(unit_mesh(dimension, n), &laplacian(dimension), dirichlet);
    problem.boundary_all(Condition::dirichlet(0.0))
}

pub fn power(t: f64) -> [f64; 3] {
    let root = t.sqrt() * t * t;
    times([root * t * t, 4.5 * root * t, 15.75 * root], [(t - 1.0).powi(2), 2.0 * t - 2.0, 2.0])
}

pub fn tapered(k: f64, t: f64) -> [f64; 3] {
    times(wave(k, 0.0, t), [t - 1.0, 1.0, 0.0])
}

/// Peak, power and wave.
fn check_cube(n: usize, errors: &[f64]) {
    let waves: [Factor; 3] = [|x| tapered(0.1, x), |y| tapered(10.0, y), |z| tapered(1.0, z)];
    for (factors, &expected) in
        [[peak as Factor; 3], [power as Factor; 3], waves].iter().zip(errors)
    {
        let exact = Exact::product(10.0, factors);
        assert_digits(
            exact.error(&solve(&poisson(&exact, 3, n), SolverKind::Auto, 1e-10)),
            expected,
            4,
        );
    }
}

#[test]
fn cube() {
    check_cube(8, &[1.4915e-3, 4.8844e-8, 8.8488e-5]);
    check_cube(16, &[9.1940e-5, 3.1105e-9, 5.1926e-6]);
    check_cube(32, &[5.2910e-6, 2.0215e-10, 3.2847e-7]);
}

#[test]
#[ignore = "takes 3 GB"]
fn cube_on_fine_meshes() {
    check_cube(64, &[3.2258e-7, 1.2651e-11, 2.0467e-8]);
    check_cube(128, &[2.0032e-8, 7.928e-13, 1.2822e-9]);
    check_cube(256, &[1.250e-9]);
}

#[test]
fn peak_on_the_square() {
    let exact = Exact::product(10.0, &[peak, peak]);
    for (n, nodal, b_norm, b_max) in [
        (4, 4.2343e-2, 5.921397, 3.362020),
        (8, 1.5627e-2, 11.629709, 6.059137),
        (16, 6.0822e-4, 5.015031, 1.871545),
        (32, 3.3586e-5, 2.507859, 0.487047),
        (64, 2.0354e-6, 1.253958, 0.122273),
        (128, 1.2623e-7, 0.626980, 0.030510),
    ] {
        let problem = poisson(&exact, 2, n);
        let solution = solve(&problem, SolverKind::Auto, 1e-11);
        assert_digits(exact.error(&solution), nodal, 5);
        // The thesis multiplies its equations by 9 h^2.
        let b =
            CollocationOperator::<f64>::new(&problem).unwrap().right_side(problem.data()).unwrap();
        assert_digits(9.0 * b.norm(), b_norm, 6);
        assert_digits(9.0 * b.max_norm(), b_max, 5);

        let nodal_unknown =
            |q: usize| if q == 2 * n - 1 { (n, 1) } else { (q.div_ceil(2), 1 - q % 2) };
        let error = |(offset, x): (usize, f64)| {
            let ((i, p), (j, q)) =
                (nodal_unknown(offset / (2 * n)), nodal_unknown(offset % (2 * n)));
            let h = 1.0 / n as f64;
            (x - h.powi((p + q) as i32) * exact.0([i as f64 * h, j as f64 * h, 0.0], [p, q, 0]))
                .abs()
        };
        let all =
            solution.unknowns().unwrap().into_iter().enumerate().map(error).fold(0.0, f64::max);
        assert_digits(
            all,
            if n == 4 {
                6.9570e-1
            } else if n == 8 {
                2.0311e-2
            } else {
                nodal
            },
            5,
        );
    }
}

#[test]
fn laplacian_has_the_published_entries() {
    let problem = Problem::new(unit_mesh(2, 4), Equation::laplacian(2));
    let a = CollocationOperator::<f64>::new(&problem).unwrap().to_csr().unwrap();
    assert_eq!(a.nnz(), 28 * 28);
    let s = 3f64.sqrt();
    // The first Gauss point of element (1, 1), against the four unknowns of node (1, 1).
    let entries =
        [(9, -24.0 - 18.0 * s), (10, -12.0 - 8.0 * s), (17, -12.0 - 8.0 * s), (18, -3.0 - 2.0 * s)];
    for (column, entry) in entries {
        assert!((9.0 * a.get(18, column) - entry).abs() < 1e-12);
    }
}

/// The three problems of Athanasakis (2012).
pub fn square_problem(number: usize, n: usize) -> (Exact, Problem) {
    let mut terms = laplacian(2);
    let exact = match number {
        1 => {
            terms.push((Derivative::X, function(|[x, y, _]| 10.0 * x * (1.0 - y))));
            terms.push((Derivative::Y, function(|[x, y, _]| 10.0 * y * (1.0 - x))));
            Exact::product(
                1.0,
                &[(|t| [t * t * (1.0 - t), t * (2.0 - 3.0 * t), 2.0 - 6.0 * t]) as Factor; 2],
            )
        }
        2 => {
            terms.extend(
                [Derivative::XY, Derivative::X, Derivative::Y].map(|term| (term, constant(1.0))),
            );
            Exact::product(1.0, &[(|t| [t.cos(), -t.sin(), -t.cos()]) as Factor; 2])
        }
        _ => Exact::product(
            3.0,
            &[(|t| times([t.exp(); 3], [t - t * t, 1.0 - 2.0 * t, -2.0])) as Factor; 2],
        ),
    };
    let problem = exact.problem(unit_mesh(2, n), &terms, dirichlet);
    (exact, problem.boundary_slopes(BoundarySlopes::Differences))
}

/// The Euclidean norm of the error on the product of `points` with itself.
fn error_norm(exact: &Exact, solution: &Solution, points: &[f64]) -> f64 {
    let mut errors = solution.on_grid(Derivative::U, &[points, points]).unwrap();
    let mut values = errors.clone();
    exact.derivative(Derivative::U).fill(&[points, points], &mut values);
    errors.axpy_norm(-1.0, &values)
}

#[test]
fn three_problems_on_the_square() {
    for (number, n, node, centre, largest) in [
        (2, 8, 3.1192e-7, 7.1750e-6, 7.7524e-8),
        (2, 16, 4.2709e-8, 8.8938e-7, 5.0018e-9),
        (2, 32, 5.5541e-9, 1.1087e-7, 3.2135e-10),
        (2, 64, 7.0433e-10, 1.3847e-8, 2.0319e-11),
        (3, 8, 3.5155e-5, 1.7680e-4, 8.6325e-6),
        (3, 16, 4.4007e-6, 2.2099e-5, 5.5424e-7),
        (3, 32, 5.5012e-7, 2.7623e-6, 3.4638e-8),
        (3, 64, 6.876e-8, 3.4529e-7, 2.1649e-9),
    ] {
        let (exact, problem) = square_problem(number, n);
        let solution = solve(&problem, SolverKind::Auto, if number == 2 { 1e-14 } else { 1e-11 });
        let centres: Vec<_> = (0..n).map(|e| (e as f64 + 0.5) / n as f64).collect();
        // Rounding moves a nodal value by about 1e-13 at 64 elements.
        let digits = if (number, n) == (2, 64) { 2 } else { 4 };
        assert_digits(error_norm(&exact, &solution, problem.mesh().nodes(0)), node, digits);
        assert_digits(error_norm(&exact, &solution, &centres), centre, 4);
        assert_digits(exact.error(&solution), largest, digits);
    }
    for (number, norm) in [(1, 5.693940e-2), (2, 37.14176), (3, 0.9874363)] {
        let problem = square_problem(number, 16).1;
        let a = CollocationOperator::<f64>::new(&problem).unwrap();
        assert_digits(a.right_side(problem.data()).unwrap().norm(), norm, 7);
    }
    let (bicubic, problem) = square_problem(1, 16);
    assert!(bicubic.error(&solve(&problem, SolverKind::Auto, 1e-12)) < 1e-13);
}
