//! The defaults on hard equations.

use std::f64::consts::PI;

use zakros_linalg_core::{Complex, Vector};

use super::*;
use zakros_multigrid::{Boundary, Coefficient, Face};

const SHAPES: [&[usize]; 2] = [&[130, 130], &[36, 36, 36]];

#[track_caller]
fn check<T: Scalar>(a: &Stencil<T>, options: Geometric, most: usize) {
    let count = iterations(a, options);
    assert!(count <= most, "{count} iterations with\n{}", options.build(a).unwrap());
}

#[track_caller]
fn check_equation<T: Scalar>(equation: Equation<'_, T>, most: usize) {
    for shape in SHAPES {
        check(&on_unit_grid(equation.clone(), shape), Geometric::new(), most);
    }
}

#[test]
fn anisotropy_is_met_by_semi_coarsening_or_else_by_lines_and_planes() {
    for shape in SHAPES {
        for (axis, k) in (0..shape.len()).flat_map(|axis| [(axis, 1e3), (axis, 1e-3)]) {
            let a = on_unit_grid(Equation::new().diffusion_along(axis, k), shape);
            check(&a, Geometric::new(), 8);
            check(&a, Geometric::new().semi_coarsening(false), 10);
        }
    }
}

#[test]
fn coefficients_may_vary_and_anisotropy_change_direction() {
    let wavy = |p: [f64; 3]| (3.0 * (7.0 * p[0] * p[1] + p[2]).sin()).exp();
    check_equation(Equation::new().diffusion(Coefficient::from_fn(wavy)), 8);
    let turning = |p: [f64; 3]| (7.0 * (3.0 * p[0] + 6.0 * p[1]).sin()).exp();
    check_equation(Equation::new().diffusion_along(0, Coefficient::from_fn(turning)), 15);
    let layers = |p: [f64; 3]| if (23.0 * p[1]).sin() > 0.0 { 1e6 } else { 1.0 };
    check_equation(Equation::new().diffusion(Coefficient::from_fn(layers)), 10);
}

#[test]
fn neumann_and_robin_faces_cost_no_more() {
    let closed = Equation::new().boundaries(Boundary::Neumann);
    check_equation(closed.clone(), 7);
    check_equation(closed.clone().reaction(1.0), 7);
    check_equation(closed.boundary(Face::Low(1), Boundary::Dirichlet), 7);
    check_equation(Equation::new().boundaries(Boundary::Robin(5.0)), 7);
}

#[test]
fn a_pure_neumann_problem_is_solved_up_to_a_constant() {
    let closed = Equation::new().boundaries(Boundary::Neumann);
    let problem =
        closed.build(&Grid::from_nodes(&vec![graded(90, |t| t + t * t); 2]).unwrap()).unwrap();
    let u = |[x, y, _]: [f64; 3]| (x + y).sin();
    let slope = |face, p: [f64; 3]| {
        (p[0] + p[1]).cos() * if matches!(face, Face::Low(_)) { -1.0 } else { 1.0 }
    };
    let mut b = problem.right_side(|p| 2.0 * u(p), slope).unwrap();
    assert!(problem.make_compatible(&mut b).unwrap() < 1e-3);
    let a = problem.operator();
    let x = Cg::new().max_iter(10).solve(a, &mut Geometric::new().build(a).unwrap(), &b).unwrap().x;
    let errors: Vec<_> = a.grid().points().zip(&x).map(|(p, value)| value - x[0] - u(p)).collect();
    assert!(errors.max_norm() < 1e-3);
    let mut unbalanced = problem.right_side(|_| 1.0, |_, _| 0.0).unwrap();
    assert!(problem.make_compatible(&mut unbalanced).unwrap() > 0.99);
}

#[test]
fn convection_may_dominate() {
    for (speed, most) in [(1e2, 8), (1e4, 8), (-1e6, 3)] {
        check_equation(
            Equation::new().convection(0, speed).convection(1, -speed / 2.0).upwind(true),
            most,
        );
    }
    let [across, along] =
        [(1, 1e3), (0, -1e3)].map(|(a, s)| Coefficient::from_fn(move |p| s * (p[a] - 0.5)));
    check_equation(Equation::new().convection(0, across).convection(1, along).upwind(true), 9);
}

#[test]
fn reactions_may_be_negative_or_complex() {
    check_equation(Equation::new().reaction(-100.0).convection(0, 1.0), 12);
    check_equation(Equation::new().reaction(1e6), 4);
    let turned =
        Equation::new().diffusion(Complex::new(-1.0, 2.0)).reaction(Complex::new(100.0, 300.0));
    check_equation(turned, 8);
}

#[test]
fn mixed_derivatives_take_a_nine_point_stencil() {
    let corners = [([1, 1, 0], -0.3), ([-1, -1, 0], -0.3), ([1, -1, 0], 0.3), ([-1, 1, 0], 0.3)];
    let grid = Grid::unit(&[130, 130]).unwrap();
    let star = grid.star().into_iter().zip([4.0, -1.0, -1.0, -1.0, -1.0]);
    check(
        &Stencil::constant(&grid, &star.chain(corners).collect::<Vec<_>>()).unwrap(),
        Geometric::new(),
        9,
    );
}

/// Plain differences for `k laplacian(u) + wind . grad u` on the Gauss points of a graded mesh, with
/// the conditions folded into the diagonal. With `is_closed` the high faces are Neumann faces.
pub(super) fn on_gauss_points(
    (dimension, mesh): (usize, Vec<f64>),
    k: fn([f64; 3]) -> f64,
    wind: [f64; 3],
    is_closed: bool,
) -> Stencil<f64> {
    let inside =
        |e: &[f64]| [-1.0, 1.0].map(|s| e[0] + (e[1] - e[0]) * (0.5 + s * 3f64.sqrt() / 6.0));
    let x: Vec<f64> =
        [0.0].into_iter().chain(mesh.windows(2).flat_map(inside)).chain([1.0]).collect();
    let grid = Grid::from_nodes(&vec![&x; dimension]).unwrap();
    let fill = |p: [usize; 3], row: &mut [f64]| {
        let k = k(p.map(|i| x[i + 1]));
        for (axis, &i) in p[..dimension].iter().enumerate() {
            let (l, h, is_last) = (x[i + 1] - x[i], x[i + 2] - x[i + 1], i + 3 == x.len());
            let [down, up] = match is_closed && is_last {
                true => [k / (l * (0.5 * l + h)), 0.0],
                false => [
                    (2.0 * k - wind[axis] * h) / (l * (l + h)),
                    (2.0 * k + wind[axis] * l) / (h * (l + h)),
                ],
            };
            row[0] -= down + up;
            row[1 + 2 * axis] = if i == 0 { 0.0 } else { down };
            row[2 + 2 * axis] = if is_last { 0.0 } else { up };
        }
    };
    Stencil::from_fn(&grid, &grid.star(), fill).unwrap()
}

#[test]
fn plain_differences_on_graded_meshes_need_no_preparation() {
    let gradings: [fn(f64) -> f64; 4] =
        [|t| t, |t| t * t, |t| 0.5 - 0.5 * (PI * t).cos(), |t| t.powi(4)];
    for (dimension, cells) in [(2, 64), (3, 16)] {
        for grading in gradings {
            let mesh = || (dimension, graded(cells, grading));
            let jump = |p: [f64; 3]| if p[0] + p[1] > 0.8 { 1e3 } else { 1.0 };
            check(&on_gauss_points(mesh(), |_| 1.0, [0.0; 3], false), Geometric::new(), 7);
            check(
                &on_gauss_points(mesh(), |p| -1.0 - p[0] * p[1], [0.0; 3], true),
                Geometric::new(),
                7,
            );
            check(&on_gauss_points(mesh(), jump, [0.0; 3], false), Geometric::new(), 8);
        }
    }
    for mesh in [(2, graded(64, |t| t)), (2, graded(64, |t| t * t)), (3, graded(32, |t| t))] {
        check(&on_gauss_points(mesh, |_| 1.0, [100.0, 50.0, 0.0], false), Geometric::new(), 12);
    }
}
