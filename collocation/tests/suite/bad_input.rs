//! Every refusal names its cause and its place.

use std::f64::consts::PI;

use zakros_collocation::*;
use zakros_linalg_core as core;

use crate::support::*;

fn refusal(problem: Problem) -> Error {
    problem.solve().unwrap_err().error
}

fn square(equation: Equation) -> Problem {
    Problem::new(unit_mesh(2, 4), equation)
}

#[test]
fn bad_meshes() {
    let cases = [
        (Mesh::uniform(&[], &[]), "1 to 3 axes, not 0"),
        (Mesh::uniform(&[[0.0, 1.0]; 4], &[1; 4]), "1 to 3 axes, not 4"),
        (Mesh::uniform(&[[0.0, 1.0]; 2], &[3]), "2 axes, but 1 element counts"),
        (Mesh::uniform(&[[0.0, 1.0]; 2], &[3, 0]), "along y, there must be at least one element"),
        (Mesh::uniform(&[[1.0, 0.0]], &[3]), "1.0 is followed by 0.0"),
        (Mesh::uniform(&[[0.0, f64::INFINITY]], &[3]), "a node or bound is inf"),
        (Mesh::uniform(&[[0.0, 1e-200]], &[3]), "not between"),
        (Mesh::from_nodes(vec![vec![0.0, f64::NAN, 1.0]]), "a node or bound is NaN"),
        (Mesh::from_nodes(vec![vec![0.0, 0.5, 0.5, 1.0]]), "0.5 is followed by 0.5"),
        (Mesh::from_nodes(vec![vec![0.0, 1.0, 1.0 + f64::EPSILON]]), "too short"),
    ];
    for (mesh, text) in cases {
        let error = mesh.unwrap_err();
        assert!(matches!(error, Error::Mesh { .. }) && error.to_string().contains(text), "{error}");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_mesh_too_large_is_refused_with_the_amount() {
    let needed = |error: Error| match error {
        Error::Algebra(core::Error::OutOfMemory { needed, .. }) => needed as f64,
        error => panic!("{error}"),
    };
    let cube = needed(refusal(Problem::new(unit_mesh(3, 10_000), Equation::laplacian(3))));
    assert!((1.28e14..1.3e14).contains(&cube), "two vectors of 8e12 numbers, not {cube:e}");
    assert!(needed(Mesh::uniform(&[[0.0, 1.0]], &[1 << 42]).unwrap_err()) > 1e14);
    assert!(needed(Mesh::uniform(&[[0.0, 1.0]; 3], &[usize::MAX; 3]).unwrap_err()) > 1e19);
}

#[test]
fn equations_that_are_not_elliptic() {
    let laplacian = Equation::laplacian(2);
    let cases = [
        (Equation::new(), "u_xx is 0"),
        (Equation::laplacian(1), "u_yy is 0"),
        (laplacian.clone().term(Derivative::YY, -1.0), "u_yy is -1"),
        (laplacian.clone().term(Derivative::XY, 2.0), "mixed"),
        (laplacian.clone().term(Derivative::XX, |_: f64, y: f64| 0.5 - y), "(0.0528312, 0.552831)"),
        (laplacian.term(Derivative::XY, |x: f64| 2.5 * x), "(0.802831, 0.0528312)"),
    ];
    for (equation, text) in cases {
        let error = refusal(square(equation));
        assert!(
            matches!(error, Error::NotElliptic { .. }) && error.to_string().contains(text),
            "{error}"
        );
    }
    // Every pair of axes is elliptic, and the three together are not.
    let mixed = [Derivative::XY, Derivative::XZ, Derivative::YZ];
    let cube = |a: f64| {
        Problem::new(
            unit_mesh(3, 2),
            mixed.iter().fold(Equation::laplacian(3), |all, &term| all.term(term, a)),
        )
    };
    assert!(matches!(refusal(cube(-1.2)), Error::NotElliptic { .. }));
    assert!(cube(1.2).solve().is_ok());
}

#[test]
fn values_that_are_not_finite() {
    let (plain, bad) = (square(Equation::laplacian(2)), |_: f64, y: f64| (0.6 - y).sqrt());
    let cases = [
        (
            square(Equation::laplacian(2).term(Derivative::X, bad)),
            Quantity::Coefficient(Derivative::X),
        ),
        (plain.clone().source(bad), Quantity::Source),
        (
            plain.clone().boundary(Face::X_MAX, Condition::neumann(bad)),
            Quantity::BoundaryData(Face::X_MAX),
        ),
        (
            plain.boundary(Face::X_MIN, Condition::robin(bad, 1.0, 0.0)),
            Quantity::Condition(Face::X_MIN),
        ),
    ];
    for (problem, expected) in cases {
        let Error::NonFinite { what, point, .. } = refusal(problem) else { panic!("{expected}") };
        assert_eq!(what, expected);
        assert_digits(point.coordinates()[1], 0.697169, 6);
    }
    // The equation is never evaluated on the boundary.
    let polar = square(Equation::laplacian(2).term(Derivative::X, |x: f64| 1.0 / x))
        .source(|x: f64| x.ln());
    assert!(
        polar.boundary(Face::X_MIN, Condition::robin(|_: f64, y: f64| y, 1.0, 0.0)).solve().is_ok()
    );
}

#[test]
fn missing_axes_and_empty_conditions() {
    let plain = square(Equation::laplacian(2));
    for problem in [
        square(Equation::laplacian(3)),
        plain.clone().source(|_: f64, _: f64, z: f64| z),
        plain.clone().source(along(7, f64::sin)),
        plain.clone().boundary(Face::Z_MIN, Condition::neumann(0.0)),
    ] {
        assert!(refusal(problem).to_string().ends_with("needs the axis z, which a 2-D mesh lacks"));
    }
    let error = refusal(plain.boundary(Face::Y_MAX, Condition::robin(|x: f64| x - 0.5, 0.0, 1.0)));
    assert_eq!(
        error.to_string(),
        "the condition on y_max involves neither u nor u_n at (x, y) = (0.5, 1.0)"
    );
}

#[test]
fn incompatible_neumann_data() {
    for n in [1, 3, 32] {
        let insulated = Problem::new(unit_mesh(2, n), Equation::laplacian(2))
            .boundary_all(Condition::neumann(0.0));
        let excess = |problem: Problem| match refusal(problem) {
            Error::Incompatible { excess, .. } => excess,
            error => panic!("{error}"),
        };
        assert_digits(excess(insulated.clone().source(3.0)), 3.0, 6);
        assert_digits(
            excess(insulated.clone().boundary(Face::X_MAX, Condition::neumann(2.0))),
            -2.0,
            6,
        );
        assert!(
            insulated
                .clone()
                .source(2.0)
                .boundary(Face::X_MAX, Condition::neumann(2.0))
                .solve()
                .is_ok()
        );
        assert!(insulated.clone().source(|x: f64| x.exp() + 1.0 - 1f64.exp()).solve().is_ok());
        if n == 32 {
            assert_digits(excess(insulated.source(|x: f64| (PI * x).cos() + 1e-3)), 1e-3, 4);
        }
    }
}

#[test]
fn points_outside_the_box() {
    let solution = square(Equation::laplacian(2)).solve().unwrap();
    for point in [&[0.5, 1.001][..], &[f64::NAN, 0.5], &[0.5], &[0.5; 4], &[]] {
        assert!(matches!(solution.value(point), Err(Error::Outside(_))));
    }
    assert!(matches!(
        solution.on_grid(Derivative::U, &[&[0.5], &[0.0, -1.0]]),
        Err(Error::Outside(_))
    ));
    assert!(matches!(
        solution.derivative(Derivative::Z, &[0.5; 2]),
        Err(Error::MissingAxis { .. })
    ));
    assert_eq!(solution.value(&[0.0, 1.0 + f64::EPSILON]), Ok(0.0));
}

#[test]
fn round_off_is_named_and_the_solution_is_kept() {
    let problem = Problem::new(unit_mesh(1, 50_000), Equation::laplacian(1)).source(-8.0);
    assert_eq!(
        problem.solve().unwrap().report().unwrap().reason,
        zakros_linalg_core::Reason::Rounding
    );
    let demanding = Collocation::new().rtol(1e-8).build::<f64>(&problem);
    let Failure { error, solution, .. } = demanding.unwrap().solve().unwrap_err();
    assert!(matches!(error, Error::RoundOff(_)), "{error}");
    assert!(error.report().unwrap().relative_residual > 1e-8);
    assert!((solution.unwrap().value(&[0.5]).unwrap() - 1.0).abs() < 1e-6);
}
