//! Corners whose data disagree, the error estimate, and the measures of a solution.

use zakros_collocation::*;

use crate::support::*;

fn concerns(problem: &Problem) -> Vec<Concern> {
    problem.solve().unwrap().warnings().iter().map(Warning::concern).collect()
}

#[test]
fn data_that_disagree_on_an_edge_leave_a_high_order_away_from_it() {
    let walls = [
        Condition::robin(3.0, 1.0, 0.0),
        Condition::neumann(|x: f64| 1.0 + x),
        Condition::dirichlet(0.0),
    ];
    for (wall, (dimension, coarsest)) in
        walls.iter().flat_map(|wall| [(wall, (2, 8)), (wall, (3, 2))])
    {
        let [a, b, c] = [1, 2, 4].map(|factor| {
            let elements = [1, 3, 2].map(|count| count * coarsest * factor);
            let mesh =
                Mesh::uniform(&[[0.0, 1.0]; 3][..dimension], &elements[..dimension]).unwrap();
            let problem =
                Problem::new(mesh, Equation::laplacian(dimension)).boundary_all(wall.clone());
            let problem = problem.boundary(Face::X_MIN, Condition::dirichlet(1.0));
            solve(&problem, SolverKind::Auto, 1e-12).value(&[0.5; 3][..dimension]).unwrap()
        });
        assert!(((a - b) / (b - c)).abs() > 9.0, "{dimension}-D: {a} {b} {c}");
    }
}

/// The solution is `50 + x` for any `h`, and every mesh holds it exactly.
#[test]
fn a_weakly_held_level_is_right_or_is_not_blamed_on_the_mesh() {
    let equation = Equation::new()
        .term(Derivative::XX, |x: f64, y: f64| 1.0 + x * y)
        .term(Derivative::YY, |x: f64, y: f64| 1.0 + x * y)
        .term(Derivative::X, |_: f64, y: f64| y)
        .term(Derivative::Y, |x: f64| x);
    let mut wrong = 0;
    for (h, rtol) in [(1.0, 1e-3), (1e-3, 1e-8), (1e-7, 1e-3), (1e-11, 1e-6)] {
        let problem =
            Problem::new(Mesh::uniform(&[[0.0, 1.0]; 2], &[16, 16]).unwrap(), equation.clone())
                .source(|_: f64, y: f64| y)
                .boundary_all(Condition::neumann(0.0))
                .boundary(Face::X_MIN, Condition::neumann(-1.0))
                .boundary(Face::X_MAX, Condition::neumann(1.0))
                .boundary(Face::Y_MIN, Condition::robin(h, 1.0, move |x: f64| h * (50.0 + x)));
        for has_estimate in [true, false] {
            let settings =
                Collocation::new().solver(SolverKind::Multigrid).rtol(rtol).estimate(has_estimate);
            let u = settings.build::<f64>(&problem).unwrap().solve().unwrap();
            let error = u.max_nodal_error(|x: f64| 50.0 + x).unwrap();
            let concerns = Vec::from_iter(u.warnings().iter().map(Warning::concern));
            assert!(!concerns.contains(&Concern::Mesh), "{h}: {concerns:?}");
            // An estimate goes by 1 % of the range of u, and the check of the level by 1 % of its size.
            let is_wrong = error > if has_estimate { 0.01 } else { 0.5 };
            assert!(is_wrong != concerns.is_empty(), "{h}, {has_estimate}: {error}, {concerns:?}");
            wrong += usize::from(is_wrong);
        }
    }
    assert!(wrong > 0, "no case needed its warning");
}

#[test]
fn the_estimate_is_near_the_error_on_small_and_large_meshes() {
    for (name, kind) in KINDS {
        for (dimension, n) in [(1, 5), (1, 300), (2, 7), (2, 70), (3, 3), (3, 11)] {
            let exact = Exact::smooth(dimension);
            let solution = exact
                .problem(
                    graded_mesh(dimension, n, |t| t * (2.0 + t) / 3.0),
                    &general(dimension),
                    kind,
                )
                .solve()
                .unwrap();
            let ratio = solution.estimate().unwrap().error / exact.error(&solution);
            assert!(
                (0.3..10.0).contains(&ratio) && solution.warnings().is_empty(),
                "{name} {dimension} {n}: {ratio}"
            );
        }
    }
}

#[test]
fn the_widest_element_s_error_is_seen_at_either_end_and_for_any_count() {
    let exact = Exact::smooth(3);
    let gradings: [fn(f64) -> f64; 2] = [
        |t| (10.0 * t).exp_m1() / f64::exp_m1(10.0),
        |t| (-10.0 * t).exp_m1() / f64::exp_m1(-10.0),
    ];
    for (end, grade) in gradings.into_iter().enumerate() {
        for n in [12, 13, 21] {
            let problem = exact.problem(graded_mesh(3, n, grade), &general(3), dirichlet);
            let solution = problem.solve().unwrap();
            let ratio = solution.estimate().unwrap().error / exact.error(&solution);
            assert!((1.0..30.0).contains(&ratio), "{end}, {n}: {ratio}");
        }
    }
}

#[test]
fn by_default_the_iteration_goes_on_until_the_mesh_hides_its_error() {
    let exact = Exact::smooth(2);
    let problem = exact.problem(unit_mesh(2, 128), &general(2), dirichlet);
    let with = |settings: Collocation| settings.build::<f64>(&problem).unwrap().solve().unwrap();
    let (best, rough) = (with(Collocation::new().rtol(1e-14)), with(Collocation::new().rtol(1e-6)));
    let plain = with(Collocation::new().estimate(false));
    assert!(plain.estimate().is_none() && exact.error(&plain) < 1.2 * exact.error(&best));
    let ratio = rough.estimate().unwrap().error / exact.error(&rough);
    assert!(
        exact.error(&rough) > 100.0 * exact.error(&best) && (0.3..10.0).contains(&ratio),
        "{ratio}"
    );
}

#[test]
fn a_closure_s_narrow_source_and_jumps_are_found() {
    let plate = |equation| Problem::new(unit_mesh(2, 4), equation);
    let spot = |x: f64, y: f64| (-((x - 0.37).powi(2) + (y - 0.63).powi(2)) / 2e-5).exp();
    assert_eq!(concerns(&plate(Equation::laplacian(2)).source(spot)), [Concern::Mesh]);
    let tilted = |x: f64, y: f64| if x < y { 1.0 } else { 5.0 };
    assert_eq!(concerns(&plate(Equation::diffusion(2, tilted)).source(1.0)), [Concern::Jump]);
    let layered =
        plate(Equation::diffusion(2, |_: f64, y: f64| if y < 0.3 { 1.0 } else { 5.0 })).solve();
    assert!(matches!(layered.unwrap_err().error, Error::Layered { axis: 1, at: 0.3, .. }));
}

#[test]
fn divergence_form_is_expanded_and_its_flux_measured() {
    // div(exp(x) grad u) = 0 for u = y - exp(-x).
    let (k, u) = (|x: f64| x.exp(), |x: f64, y: f64| y - (-x).exp());
    let solution = Problem::new(unit_mesh(2, 16), Equation::diffusion(2, k))
        .boundary_all(Condition::dirichlet(u))
        .solve()
        .unwrap();
    let (mesh, e) = (solution.mesh(), 1f64.exp());
    let [(least, place), (most, _)] = mesh.extremes(&solution.field(Derivative::X));
    for (found, expected) in [
        (solution.max_nodal_error(u).unwrap(), 0.0),
        (solution.flux(Face::X_MIN, k), -1.0),
        (solution.flux(Face::Y_MAX, k), e - 1.0),
        (mesh.integral(&solution), 1.0 / e - 0.5),
        (mesh.integral(&*(|x: f64| f64::from(x < 0.123)).into_field()), 0.123),
        (least + most, 1.0 / e + 1.0),
        (place.coordinates()[0], 1.0),
    ] {
        assert!((found - expected).abs() < 5e-6, "{found} for {expected}");
    }
}

#[test]
fn the_coefficient_that_changes_sign_is_blamed() {
    let equation = Equation::laplacian(2).term(Derivative::XX, |_: f64, y: f64| y - 0.5);
    let message = Problem::new(unit_mesh(2, 4), equation).solve().unwrap_err().to_string();
    assert!(message.contains("coefficient of u_xx is -"), "{message}");
}

#[test]
fn a_failure_on_unresolved_convection_says_so() {
    let equation = Equation::new().term(Derivative::XX, 1e-12).term(Derivative::X, -1.0);
    let failure = Problem::new(unit_mesh(1, 16), equation).source(1.0).solve().unwrap_err();
    let solution = failure.solution.unwrap();
    let [warning] = solution.warnings() else { panic!("{:?}", solution.warnings()) };
    assert!(warning.to_string().starts_with("convection is 6e10 times"), "{warning}");
}
