//! The seven published schemes, and the interface problem under other Krylov methods.

use std::ops::ControlFlow;

use zakros_collocation::Problem;
use zakros_krylov::{Bicgstab, Cg};
use zakros_linalg_core::{Identity, Operator, Solve};

use crate::support::*;

fn with(scheme: Scheme) -> InterfaceRelaxation {
    InterfaceRelaxation::new().scheme(scheme)
}

/// `u'' - 2 u = 0` from `u(0) = 0` to `u(1) = 1`, cut twice.
fn intervals([a, b]: [f64; 2]) -> [Subdomain; 3] {
    [[0.0, a], [a, b], [b, 1.0]].map(|x| {
        Subdomain::collocation(
            mesh(([x], [40]), 1),
            Equation::laplacian(1).term(Derivative::U, -2.0),
        )
        .boundary(Face::X_MAX, Boundary::dirichlet(1.0))
    })
}

#[test]
fn every_scheme_converges_on_the_three_rectangles() {
    let parts = three_rectangles(1);
    let error = solve(&parts).max_nodal_error(peak);
    for &scheme in Scheme::ALL {
        let mut solver = with(scheme).build(&parts).unwrap();
        let solution = solver.solve().unwrap();
        assert!((solution.max_nodal_error(peak) / error - 1.0).abs() < 0.05, "{scheme}");
    }
}

#[test]
fn the_count_of_geo_doubles_with_each_refinement() {
    let counts = [1, 2, 4]
        .map(|f| count(&solve_by(with(Scheme::Geo).rtol(1e-5), &three_rectangles(f))) as f64);
    assert!(counts.windows(2).all(|pair| (1.7..2.3).contains(&(pair[1] / pair[0]))), "{counts:?}");
}

#[test]
fn every_scheme_gives_the_closed_form_in_one_dimension() {
    let exact = |x: f64| (2f64.sqrt() * x).sinh() / 2f64.sqrt().sinh();
    for &scheme in Scheme::ALL {
        let error =
            solve_by(with(scheme).rtol(1e-11), &intervals([0.2, 0.5])).max_nodal_error(exact);
        assert!(error < 1e-9, "{scheme} {error}");
    }
}

#[test]
fn the_interface_matrix_and_the_best_rho_have_their_closed_forms() {
    for (cuts, limit, best) in
        [([1.0 / 3.0, 2.0 / 3.0], 0.214369, 0.155328), ([0.2, 0.5], 0.185427, 0.137767)]
    {
        let (gamma, parts) = (2f64.sqrt(), intervals(cuts));
        let [first, second] = [cuts[0], cuts[1] - cuts[0]].map(|length| gamma * length);
        let (solver, mut column) = (with(Scheme::Geo).build(&parts).unwrap(), [0.0; 2]);
        solver.operator().apply(&[1.0, 0.0], &mut column).unwrap();
        column.axpy(-gamma, &[1.0 / first.tanh() + 1.0 / second.tanh(), -1.0 / second.sinh()]);
        assert!(column.max_norm() < 1e-8 && (solver.parameter().unwrap() - best).abs() < 1e-6);
        let converges =
            |rho: f64| with(Scheme::Geo).parameter(rho).build(&parts).unwrap().solve().is_ok();
        assert!(converges(0.99 * limit) && !converges(1.01 * limit));
    }
}

/// With one cut, each side's flux is `a g` or `b g`, and each scheme multiplies the error by a number.
#[test]
fn the_linear_schemes_contract_as_their_formulas_say() {
    let (a, b, p) = (1.0 / 0.25, 1.0 / 0.75, 0.3);
    let line = |x| {
        Subdomain::collocation(mesh(([x], [2]), 1), Equation::laplacian(1))
            .boundary(Face::X_MAX, Boundary::dirichlet(1.0))
    };
    for (scheme, factor) in [
        (Scheme::Geo, 1.0 - p * (a + b)),
        (Scheme::Ave, 1.0 - p * (1.0 - p) * (a + b) * (1.0 / a + 1.0 / b)),
        (Scheme::Rob, (p - a) * (p - b) / ((p + a) * (p + b))),
        (Scheme::Sco, 1.0 - p * (1.0 + a / b)),
        (Scheme::Spo, 1.0 - p / 4.0 * (a + b) * (1.0 / a + 1.0 / b)),
    ] {
        let mut solver = with(scheme)
            .parameter(p)
            .max_iter(2)
            .build(&[[0.0, 0.25], [0.25, 1.0]].map(line))
            .unwrap();
        let g = solver.solve().unwrap_err().solution.unwrap().value(&[0.25]).unwrap();
        assert!((g - 0.25 * (1.0 - factor * factor)).abs() < 1e-12, "{scheme}");
    }
    for scheme in [Scheme::New, Scheme::Sho] {
        assert_eq!(
            count(&solve_by(with(scheme).parameter(p), &[[0.0, 0.25], [0.25, 1.0]].map(line))),
            2
        );
    }
}

#[test]
fn every_scheme_gives_the_undivided_solution_across_cross_points() {
    let (equation, f) =
        (Equation::laplacian(2).term(Derivative::X, 1.0), |x: f64, y: f64| (x * y).cos());
    let whole = Problem::new(mesh(([[0.0, 3.0]; 2], [9; 2]), 1), equation.clone())
        .source(f)
        .solve()
        .unwrap();
    let parts =
        board(3, [3, 3], |mesh, _| Subdomain::collocation(mesh, equation.clone()).source(f));
    for (&scheme, accelerated) in
        Scheme::ALL.iter().flat_map(|scheme| [(scheme, false), (scheme, scheme.is_linear())])
    {
        let solution = solve_by(with(scheme).accelerated(accelerated).rtol(1e-10), &parts);
        // At the Gauss points the two discretisations are the same.
        let gauss = |element: usize| (element as f64 + 0.5 - 0.5 / 3f64.sqrt()) / 3.0;
        for point in (0..81).map(|k| [gauss(k / 9), gauss(k % 9)]) {
            assert!(
                (solution.value(&point).unwrap() - whole.value(&point).unwrap()).abs() < 1e-7,
                "{scheme}"
            );
        }
    }
}

#[test]
fn every_scheme_takes_a_jump_in_conductivity() {
    for (&scheme, k) in Scheme::ALL.iter().flat_map(|scheme| [(scheme, 1e3), (scheme, 1e-3)]) {
        let half = |x, n| {
            Subdomain::collocation(mesh(([x, [0.0, 1.0]], [n; 2]), 1), Equation::laplacian(2))
                .source(1.0)
        };
        let parts = [half([0.0, 1.0], 4), half([1.0, 2.0], 5).conductivity(k)];
        let [own, default] =
            [solve_by(with(scheme), &parts), solve(&parts)].map(|u| u.value(&[1.0, 0.5]).unwrap());
        assert!((own - default).abs() < 1e-7, "{scheme}");
    }
}

#[test]
fn every_scheme_takes_meshes_that_are_each_finer_along_one_axis() {
    let cells = [([[0.0, 1.0]; 3], [2, 2, 4]), ([[1.0, 2.0], [0.0, 1.0], [0.0, 1.0]], [2, 4, 2])];
    let parts = cells.map(|cell| Wave::poisson(3, &[]).on(mesh(cell, 1)));
    for &scheme in Scheme::ALL {
        assert!(solve_by(with(scheme), &parts).max_nodal_error(Wave::u()) < 0.01, "{scheme}");
    }
}

#[test]
fn any_krylov_method_accelerates_a_linear_scheme() {
    let parts = three_rectangles(1);
    let error = solve(&parts).max_nodal_error(peak);
    for &scheme in Scheme::ALL.iter().filter(|scheme| scheme.is_linear()) {
        let solver = with(scheme).build(&parts).unwrap();
        let (s, b) = (solver.operator(), solver.right_side().unwrap());
        let g = Bicgstab::new()
            .rtol(1e-10)
            .solve(&s, &mut solver.preconditioner().unwrap(), &b)
            .unwrap();
        assert!(g.report.iterations <= 40, "{scheme} {}", g.report);
        assert!(solver.solution(&g.x).unwrap().max_nodal_error(peak) < 1.05 * error);
        assert!(solver.solution(&b).is_err());
    }
    let parts = board(2, [4, 4], |mesh, _| Wave::poisson(2, &[]).on(mesh));
    let solver = with(Scheme::New).build(&parts).unwrap();
    let g = Cg::new().rtol(1e-10).solve(
        &solver.operator(),
        &mut Identity,
        &solver.right_side().unwrap(),
    );
    assert!(solver.solution(&g.unwrap().x).is_ok() && solver.preconditioner().is_err());
}

#[test]
fn divergence_names_the_scheme_and_its_parameter() {
    for (scheme, parameter, words) in [
        (Scheme::Geo, 0.5, "scheme geo with rho = 5.0000e-1"),
        (Scheme::Spo, 2.1, "scheme spo with rho = 2.1000e0"),
        (Scheme::Sco, 1.5, "scheme sco with theta = 1.5000e0"),
        (Scheme::Geo, 1e308, "scheme geo with rho = 1.0000e308"),
    ] {
        let error = with(scheme)
            .parameter(parameter)
            .build(&intervals([0.2, 0.5]))
            .unwrap()
            .solve()
            .unwrap_err()
            .error;
        assert_eq!(error.report().unwrap().reason, Reason::Divergence);
        assert!(error.to_string().contains(words), "{error}");
    }
}

#[test]
fn small_steps_limits_and_monitors_are_no_success() {
    let parts = three_rectangles(1);
    let reason = |solver: &mut Solver<'_>| {
        let report = solver.solve().unwrap_err().error.report().unwrap().clone();
        (report.reason, report.iterations)
    };
    let build = |relaxation: InterfaceRelaxation| relaxation.build(&parts).unwrap();
    assert_eq!(
        reason(&mut build(with(Scheme::Geo).parameter(1e-14).max_iter(5))),
        (Reason::IterationLimit, 5)
    );
    assert_eq!(
        reason(&mut build(InterfaceRelaxation::new().max_iter(2))),
        (Reason::IterationLimit, 2)
    );
    assert_eq!(reason(&mut build(InterfaceRelaxation::new().rtol(0.0))).0, Reason::Stagnation);
    let stop = |progress: zakros_linalg_core::Progress| match progress.iteration {
        2 => ControlFlow::Break(()),
        _ => ControlFlow::Continue(()),
    };
    assert_eq!(
        reason(&mut build(InterfaceRelaxation::new()).monitor(stop)),
        (Reason::Interrupted, 2)
    );
}
