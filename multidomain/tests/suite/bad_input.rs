//! Refusals, each of which names its cause.

use crate::support::*;

fn square(x: f64, y: f64) -> Subdomain {
    Subdomain::collocation(mesh(([[x, x + 1.0], [y, y + 1.0]], [4; 2]), 1), Equation::laplacian(2))
}

/// A solver of the user's own, which takes only the mesh that it was given.
struct Uncut(Hermite);

impl Discretisation for Uncut {
    fn points(&self, nodes: &[f64]) -> Vec<f64> {
        self.0.points(nodes)
    }

    fn order(&self) -> usize {
        self.0.order()
    }

    fn build(
        &self,
        setup: &Setup<'_>,
    ) -> Result<Box<dyn SubdomainSolver>, zakros_collocation::Error> {
        self.0.build(setup)
    }
}

fn refusal(subdomains: &[Subdomain]) -> Error {
    InterfaceRelaxation::new()
        .build(subdomains)
        .and_then(|mut solver| Ok(solver.solve()?))
        .unwrap_err()
}

#[test]
fn bad_geometry_names_the_subdomains() {
    let with = |x, y| refusal(&[square(0.0, 0.0), square(1.0, 0.0), square(x, y)]);
    assert_eq!(with(1.5, 0.5).to_string(), "subdomains 2 and 3 overlap");
    assert_eq!(with(0.0, 0.0), Error::Overlap(0, 2));
    assert_eq!(with(2.0 - 1e-6, 0.0), Error::Overlap(1, 2));
    assert_eq!(with(2.0 + 1e-6, 0.0), Error::Disconnected(0, 2));
    assert_eq!(with(2.0, 1.0), Error::Disconnected(0, 2));
    let uncut = |x, y| {
        Subdomain::new(square(x, y).mesh().clone(), Uncut(Hermite::new(Equation::laplacian(2))))
    };
    assert_eq!(
        refusal(&[square(0.0, 0.0), uncut(1.0, 0.0), uncut(2.0, 0.99)]),
        Error::Unresolved(1, 2)
    );
}

#[test]
fn bounds_that_differ_by_rounding_meet() {
    let solver = InterfaceRelaxation::new()
        .build(&[square(1.3 + 1e-15, 0.3), square(0.3, 0.1 + 0.2)])
        .unwrap();
    assert_eq!(solver.interfaces().collect::<Vec<_>>(), [[1, 0]]);
}

#[test]
fn a_bad_subdomain_is_named() {
    let (good, line) = (square(1.0, 0.0), mesh(([[1.0, 2.0]], [4]), 1));
    let saddle = Equation::laplacian(2).term(Derivative::YY, -1.0);
    let differences =
        Subdomain::differences(good.mesh().clone(), zakros_multigrid::Equation::new());
    for (bad, words) in [
        (good.clone().conductivity(0.0), "conductivity"),
        (good.clone().conductivity(f64::NAN), "conductivity"),
        (Subdomain::collocation(line, Equation::laplacian(1)), "has 1 axes"),
        (Subdomain::collocation(good.mesh().clone(), saddle), "not elliptic"),
        (good.clone().source(f64::NAN), "the right side"),
        (differences.source(f64::NAN), "the right side"),
        (good.clone().source(|_: f64, _: f64, z: f64| z), "needs an axis"),
        (good.clone().boundary(Face::Z_MIN, Boundary::neumann(0.0)), "z_min"),
        (good.clone().boundary_all(Boundary::robin(0.0, 0.0, 1.0)), "x_max involves neither"),
        (
            good.clone().boundary(Face::Y_MAX, Boundary::dirichlet(f64::INFINITY)),
            "y_max is NaN or infinite at [1.0, 1.0]",
        ),
    ] {
        let message = refusal(&[square(0.0, 0.0), bad]).to_string();
        assert!(message.contains("subdomain 2") && message.contains(words), "{message}");
    }
    assert!(matches!(refusal(&[]), Error::Invalid(_)));
}

#[test]
fn outer_data_are_not_read_on_an_interface() {
    let tall =
        Subdomain::collocation(mesh(([[0.0, 1.0], [0.0, 2.0]], [4; 2]), 1), Equation::laplacian(2));
    let above = |_: f64, y: f64| if y >= 1.0 { 0.0 } else { f64::NAN };
    assert!(
        solve(&[
            tall.boundary(Face::X_MAX, Boundary::dirichlet(above)),
            square(1.0, 0.0).source(1.0)
        ])
        .flux_jump()
            <= 1e-8
    );
}

#[test]
fn unbalanced_neumann_data_are_refused() {
    let parts = [0.0, 1.0].map(|x| square(x, 0.0).boundary_all(Boundary::neumann(0.0)).source(1.0));
    assert!(matches!(refusal(&parts), Error::Incompatible { .. }));
    let unreachable = InterfaceRelaxation::new().rtol(0.0).build(&parts).unwrap().solve();
    assert!(matches!(unreachable.unwrap_err().error, Error::Incompatible { .. }));
}

#[test]
fn bad_options_are_refused() {
    let (default, with) =
        (InterfaceRelaxation::new(), |scheme| InterfaceRelaxation::new().scheme(scheme));
    for relaxation in [
        default.rtol(-1.0),
        default.parameter(1.0),
        with(Scheme::Geo).parameter(-0.1),
        with(Scheme::Rob).parameter(f64::NAN),
        with(Scheme::Ave).parameter(1.0),
        with(Scheme::Sho).accelerated(true),
    ] {
        assert!(relaxation.build(&[square(0.0, 0.0), square(1.0, 0.0)]).is_err(), "{relaxation:?}");
    }
    assert!(Scheme::ALL.iter().all(|&scheme| scheme.name().parse() == Ok(scheme)));
    assert!("jacobi".parse::<Scheme>().unwrap_err().to_string().contains("geo, ave"));
    assert!(solve(&[square(0.0, 0.0)]).value(&[2.0, 0.5]).is_err());
}
