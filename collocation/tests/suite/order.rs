//! Fourth order on every kind of boundary condition.

use zakros_collocation::*;

use crate::support::*;

fn observed_order(error: impl Fn(usize) -> f64, n: usize) -> f64 {
    (error(n) / error(2 * n)).log2()
}

#[test]
fn nodal_values_on_every_kind_of_boundary() {
    for (name, kind) in KINDS {
        for (dimension, n) in [(1, 16), (2, 12), (3, 4)] {
            for grade in [|t| t, |t: f64| t * (2.0 + t) / 3.0] {
                let exact = Exact::smooth(dimension);
                let error = |n| {
                    let problem =
                        exact.problem(graded_mesh(dimension, n, grade), &general(dimension), kind);
                    exact.error(&solve(&problem, SolverKind::Auto, 1e-11))
                };
                let order = observed_order(error, n);
                assert!(order > 3.7, "{name} in {dimension}-D: order {order}");
            }
        }
    }
}

#[test]
fn derivatives_at_and_between_the_nodes() {
    let exact = Exact::smooth(2);
    let between: Vec<f64> = (0..=100).map(|k| k as f64 / 100.0).collect();
    for (derivative, at_nodes, expected) in [
        (Derivative::U, false, 3.8),
        (Derivative::X, true, 3.8),
        (Derivative::Y, false, 2.8),
        (Derivative::XY, false, 2.8),
        (Derivative::XX, false, 1.8),
    ] {
        let error = |n| {
            let problem = exact.problem(unit_mesh(2, n), &general(2), |_| robin(1.0, 1.0));
            let solution = solve(&problem, SolverKind::Auto, 1e-12);
            let inner = &problem.mesh().nodes(0)[n / 4..=3 * n / 4];
            let points = if at_nodes { inner } else { &between };
            let values = solution.on_grid(derivative, &[points, points]).unwrap();
            let error = |(k, value): (usize, f64)| {
                let (x, y) = (points[k / points.len()], points[k % points.len()]);
                assert_eq!(solution.derivative(derivative, &[x, y]), Ok(value));
                (value - exact.0([x, y, 0.0], derivative.orders())).abs()
            };
            values.into_iter().enumerate().map(error).fold(0.0, f64::max)
        };
        let order = observed_order(error, 12);
        assert!(order > expected, "{derivative}: order {order}");
    }
}

#[test]
fn pure_neumann_data_give_the_solution_of_zero_mean() {
    for (dimension, n) in [(1, 16), (2, 8), (3, 4)] {
        let means = [(2.0, 0.4), (1.5, 1.1), (2.5, 0.2)]
            .map(|(k, phase): (f64, f64)| (phase.cos() - (k + phase).cos()) / k);
        let (exact, mean) = (Exact::smooth(dimension), means[..dimension].iter().product::<f64>());
        let mut no_reaction = general(dimension);
        no_reaction.pop();
        for terms in [laplacian(dimension), no_reaction] {
            let error = |n| {
                let problem = exact.problem(unit_mesh(dimension, n), &terms, |_| robin(0.0, 1.0));
                let u = exact.derivative(Derivative::U);
                solve(&problem, SolverKind::Auto, 1e-11)
                    .max_nodal_error(function(move |p| u.0(p) - mean))
                    .unwrap()
            };
            let order = observed_order(error, n);
            assert!(order > 3.7, "{dimension}-D: order {order}");
        }
    }
}
