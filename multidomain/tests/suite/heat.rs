//! The heat balance, materials that jump inside a box, periods, and the estimate.

use zakros_collocation::Condition;

use crate::support::*;

/// Boxes that make a unit of heat in each unit of volume, and lose `u` through their outer faces.
fn cooled<const D: usize>(cells: &[Cell<D>]) -> Vec<Subdomain> {
    let part = |(number, &cell): (usize, &Cell<D>)| {
        let k = [1.0, 30.0, 0.5][number % 3];
        Subdomain::collocation(mesh(cell, 1), Equation::diffusion(D, -k))
            .source(1.0)
            .boundary_all(Condition::robin(1.0, k, 0.0))
    };
    cells.iter().enumerate().map(part).collect()
}

#[track_caller]
fn assert_balanced<const D: usize>(cells: &[Cell<D>]) {
    let solution = solve_by(InterfaceRelaxation::new().rtol(1e-11).estimate(false), &cooled(cells));
    let lost = solution
        .cells()
        .iter()
        .flat_map(|cell| cell.outer.iter().map(|&face| cell.mesh.face_integral(face, &cell.u)));
    let made: f64 =
        cells.iter().map(|cell| cell.0.iter().map(|[low, high]| high - low).product::<f64>()).sum();
    assert!((lost.sum::<f64>() / made - 1.0).abs() < 1e-9, "{cells:?}");
}

#[test]
fn heat_balances_whatever_the_meshes() {
    for [a, b, c] in [[1, 1, 1], [3, 7, 2], [11, 2, 5]] {
        assert_balanced(&[
            ([[0.0, 1.0]; 2], [a, b]),
            ([[0.13, 0.21], [1.0, 2.0]], [c, a]),
            ([[0.21, 1.7], [1.0, 1.3]], [b, c]),
        ]);
        assert_balanced(&[
            ([[0.0, 1.0]; 3], [a, c, 2]),
            ([[0.3, 0.45], [0.6, 1.2], [1.0, 2.0]], [b, 2, c]),
        ]);
    }
}

#[test]
fn a_box_is_cut_where_a_closure_s_conductivity_jumps() {
    let k = |x: f64, _: f64| if (x - 0.5).abs() < 0.123 { 0.1 } else { 1.0 };
    let bar = Subdomain::collocation(mesh(([[0.0, 1.0]; 2], [5, 2]), 1), Equation::diffusion(2, k))
        .boundary(Face::X_MAX, Condition::neumann(1.0));
    let solution = InterfaceRelaxation::new().periodic(1).build(&[bar]).unwrap().solve().unwrap();
    assert!(
        (solution.value(&[1.0, 0.3]).unwrap() - (0.754 + 2.46)).abs() < 1e-10
            && solution.warnings().is_empty()
    );
    let slopes = solution.piece(0).unwrap().slopes(0, &[&[0.9, 0.5, 0.1], &[0.7]]).unwrap();
    assert!(slopes.iter().zip([1.0, 10.0, 1.0]).all(|(found, slope)| (found - slope).abs() < 1e-9));
}

#[test]
fn the_estimate_is_near_the_error() {
    for factor in [1, 6] {
        let solution = solve(&three_rectangles(factor));
        let ratio = solution.estimate().unwrap().error / solution.max_nodal_error(peak);
        assert!((0.3..10.0).contains(&ratio), "{ratio}");
    }
}

#[test]
fn a_tolerance_grades_the_meshes_into_a_corner() {
    let u = |x: f64, y: f64| {
        x.hypot(y).powf(2.0 / 3.0) * (2.0 / 3.0 * y.atan2(x).rem_euclid(2.0 * PI)).sin()
    };
    let part = |cell| {
        Subdomain::collocation(mesh(cell, 1), Equation::laplacian(2))
            .boundary_all(Condition::dirichlet(u))
    };
    let shape =
        [([[-1.0, 0.0], [-1.0, 1.0]], [3, 5]), ([[0.0, 1.0], [0.0, 1.0]], [2, 2])].map(part);
    let solution = InterfaceRelaxation::new().build(&shape).unwrap().solve_to(1e-3).unwrap();
    for r in (0..12).map(|k| 0.7 * 0.4f64.powi(k)) {
        assert!((solution.value(&[-r, r]).unwrap() - u(-r, r)).abs() < 1e-3);
    }
}
