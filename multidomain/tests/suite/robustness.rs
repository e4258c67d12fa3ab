//! The default's count on hard problems with no known solution.

use crate::support::*;

/// `-k laplacian(u) = 1`.
fn heated(mesh: Mesh, k: f64) -> Subdomain {
    let equation = Equation::laplacian(mesh.dimension());
    Subdomain::collocation(mesh, equation).source(-1.0 / k).conductivity(k)
}

#[test]
fn checkerboards_of_any_contrast() {
    for k in [1e-4, 0.3, 1.0, 3.0, 10.0, 1e4] {
        for [black, white] in [[4, 4], [4, 7], [7, 4]] {
            let square = |mesh, is_black| heated(mesh, if is_black { k } else { 1.0 });
            assert_level(&[1, 8], |f| board(3, [black * f, white * f], square));
        }
    }
}

#[test]
fn the_count_does_not_grow_with_the_number_of_subdomains() {
    assert_level(&[4, 8, 16], |n| board(n, [4, 5], |mesh, _| heated(mesh, 1.0)));
    let random = |mesh: Mesh, _| {
        let k = 1e2f64.powf((12.9898 * mesh.nodes(0)[0] + 78.233 * mesh.nodes(1)[0].powi(2)).sin());
        heated(mesh, k)
    };
    assert_level(&[4, 8, 16], |n| board(n, [4, 5], random));
}

#[test]
fn thin_layers() {
    for contrast in [1.0, 100.0] {
        assert_level(&[1, 2, 4, 8], |factor| {
            let layer = |j: usize| {
                let y = [j, j + 1].map(|j| j as f64 / 16.0);
                heated(
                    mesh(([[0.0, 1.0], y], [12 + j % 3, 1]), factor),
                    if j.is_multiple_of(2) { 1.0 } else { contrast },
                )
            };
            (0..16).map(layer).collect()
        });
    }
}

#[test]
fn different_physics_on_either_side() {
    let others = [
        Equation::laplacian(2).term(Derivative::U, -1e4),
        Equation::laplacian(2).term(Derivative::X, 100.0),
        Equation::laplacian(2).term(Derivative::X, -100.0),
        Equation::laplacian(2).term(Derivative::YY, 100.0),
        Equation::laplacian(2)
            .term(Derivative::X, |_: f64, y: f64| 30.0 * (y - 1.0))
            .term(Derivative::Y, |x: f64| 30.0 * (1.0 - x)),
    ];
    for other in others {
        let square = |mesh, is_black| {
            if is_black {
                heated(mesh, 1.0)
            } else {
                Subdomain::collocation(mesh, other.clone()).source(1.0)
            }
        };
        assert_level(&[1, 2], |f| board(2, [12 * f, 16 * f], square));
    }
}

#[test]
fn a_floating_island_that_conducts_well_has_the_level_of_its_heat_balance() {
    // All the island's heat, which is 1, leaves through the poor conductor on its left.
    for k in [1e4, 1e-4] {
        let insulated = |cell, k| heated(mesh(cell, 1), k).boundary_all(Boundary::neumann(0.0));
        let wall = insulated(([[0.0, 1.0]; 2], [9, 13]), 1.0 / k)
            .source(0.0)
            .boundary(Face::X_MIN, Boundary::dirichlet(0.0));
        let solution = solve(&[wall, insulated(([[1.0, 2.0], [0.0, 1.0]], [6, 7]), 1.0)]);
        assert!((solution.value(&[2.0, 0.4]).unwrap() / (k + 0.5) - 1.0).abs() < 1e-7);
    }
}

#[test]
fn a_solution_that_vanishes_on_the_interface_converges() {
    let odd = |x| heated(mesh(([x, [0.0, 1.0]], [8, 8]), 1), 1.0).source(|x: f64| x);
    assert!(solve(&[[-1.0, 0.0], [0.0, 1.0]].map(odd)).value(&[0.0, 0.5]).unwrap().abs() < 1e-12);
    let still = solve(&board(2, [3, 4], |mesh, _| heated(mesh, 1.0).source(0.0)));
    assert_eq!((count(&still), still.max_nodal_error(0.0)), (0, 0.0));
}

#[test]
fn the_scale_of_the_data_and_of_the_conductivities_does_not_matter() {
    for &scheme in Scheme::ALL {
        let run = |scale: f64| {
            let parts = board(2, [2, 3], |mesh, _| heated(mesh, scale).source(scale));
            solve_by(InterfaceRelaxation::new().scheme(scheme), &parts).value(&[0.8, 1.1]).unwrap()
                / scale
        };
        for scale in [1e-170, 1e170] {
            assert!((run(scale) / run(1.0) - 1.0).abs() < 1e-6, "{scheme} {scale}");
        }
    }
}

/// A rod of two boxes through which a unit flux passes, and whose right end is tied to 300.
fn tied_rod(weakness: f64) -> [Subdomain; 2] {
    let part = |x| Subdomain::collocation(mesh(([x], [4]), 1), Equation::laplacian(1));
    let tie = Boundary::robin(weakness, 1.0, 300.0 * weakness - 1.0);
    [
        part([0.0, 1.0]).boundary(Face::X_MIN, Boundary::neumann(1.0)),
        part([1.0, 2.0]).boundary(Face::X_MAX, tie),
    ]
}

#[test]
fn a_weak_robin_condition_fixes_the_level_or_gets_a_warning() {
    for exponent in [7, 9, 10, 11, 13, 15, 20, 300] {
        let relaxation = InterfaceRelaxation::new().estimate(false);
        let solved = relaxation.build(&tied_rod(0.1f64.powi(exponent)));
        let solution = solved.ok().and_then(|mut solver| solver.solve().ok());
        let error = solution.as_ref().map(|u| (u.value(&[2.0]).unwrap() - 300.0).abs());
        let is_right = error.is_some_and(|error| error < 0.01);
        let is_doubted = solution.is_none_or(|u| !u.warnings().is_empty());
        assert!(is_right || exponent > 10 && is_doubted, "1e-{exponent}: {error:?}");
    }
}

#[test]
fn a_loose_tolerance_cannot_hide_the_level() {
    for (weakness, rtol) in [(1e-6, 1e-4), (1e-7, 1e-6), (1e-4, 1e-2), (1.0, 1e-2)] {
        let relaxation = InterfaceRelaxation::new().rtol(rtol).estimate(false);
        let u = relaxation.build(&tied_rod(weakness)).unwrap().solve().unwrap();
        let (error, is_doubted) =
            ((u.value(&[2.0]).unwrap() - 300.0).abs(), !u.warnings().is_empty());
        assert_eq!(error > 30.0, is_doubted, "{weakness}: {error}");
    }
}

#[test]
fn a_weak_term_in_u_fixes_the_level() {
    let c = 3e-9;
    let cubics = |mesh| {
        Subdomain::collocation(mesh, Equation::laplacian(1).term(Derivative::U, -c))
            .source(-7.0 * c)
    };
    let differences = |mesh| {
        Subdomain::differences(mesh, zakros_multigrid::Equation::new().reaction(c)).source(7.0 * c)
    };
    for part in [&cubics as &dyn Fn(Mesh) -> Subdomain, &differences] {
        let insulated = |x| part(mesh(([x], [4]), 1)).boundary_all(Boundary::neumann(0.0));
        let u = solve(&[[0.0, 1.0], [1.0, 2.0]].map(insulated)).value(&[0.3]).unwrap();
        assert!((u - 7.0).abs() < 1e-3, "{u}");
    }
}

#[test]
fn the_rounding_in_an_incompressible_flow_does_not_fix_the_level() {
    let flow = Equation::laplacian(2)
        .term(Derivative::X, |x: f64| 3.0 * 0.1 * x)
        .term(Derivative::Y, |_: f64, y: f64| -0.3 * y)
        .term(Derivative::U, 3.0 * 0.1 - 0.3);
    let part = |x| {
        let own = Subdomain::collocation(mesh(([x, [0.0, 1.0]], [4, 4]), 1), flow.clone());
        own.source(|x: f64| -0.3 * x)
            .boundary_all(Boundary::neumann(0.0))
            .boundary(Face::X_MIN, Boundary::neumann(1.0))
            .boundary(Face::X_MAX, Boundary::neumann(-1.0))
    };
    let solution = solve(&[[0.0, 1.0], [1.0, 2.0]].map(part));
    assert!(solution.floats() && solution.max_nodal_error(|x: f64| 1.0 - x) < 1e-6);
}
