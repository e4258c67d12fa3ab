//! Textbook efficiency on Poisson's equation.

use zakros_linalg_core::{Operator, Preconditioner, Solve, Vector};
use zakros_precond::Richardson;

use super::*;
use crate::support::gap;
use zakros_multigrid::{Boundary, CoarseOperator, Cycle, Face, GridSmoother, Restriction};

/// The worst reduction of the residual in any of twelve stationary (1,1) cycles on `A x = 0`.
fn contraction(shape: &[usize], options: Geometric) -> f64 {
    let a = Stencil::<f64>::poisson(shape).unwrap();
    let mut m = options.sweeps(1, 1).symmetric(false).coarse_size(1).build(&a).unwrap();
    let (mut x, mut z) = (random_vector(a.nrows(), 1), vec![0.0; a.nrows()]);
    let norms = [(); 13].map(|()| {
        let r = times(&a, &x);
        m.apply(&r, &mut z).unwrap();
        x.axpy(-1.0, &z);
        r.norm()
    });
    norms.windows(2).map(|pair| pair[1] / pair[0]).fold(0.0, f64::max)
}

#[test]
fn v_1_1_contracts_alike_at_every_size() {
    let sizes = [
        (1, 0.12, &[100, 1023, 100_000][..]),
        (2, 0.12, &[7, 31, 100, 129, 250, 511]),
        (3, 0.25, &[7, 20, 33, 63]),
    ];
    for (dimension, bound, sizes) in sizes {
        for &n in sizes {
            let factor = contraction(&vec![n; dimension], Geometric::new());
            assert!(factor <= bound, "{n}^{dimension}: {factor}");
        }
    }
}

#[test]
fn every_smoother_restriction_and_coarse_operator_contracts() {
    let plain = Geometric::new();
    let injection = plain.restriction(Restriction::Injection);
    let choices = [
        (plain.cycle(Cycle::W), 0.15),
        (plain.cycle(Cycle::F), 0.15),
        (plain.smoother(GridSmoother::Line), 0.25),
        (plain.smoother(GridSmoother::Chebyshev), 0.25),
        (plain.coarse_operator(CoarseOperator::Galerkin), 0.25),
        (plain.restriction(Restriction::HalfWeighting), 0.5),
        (injection.smoother(GridSmoother::RedBlack), 0.5),
        (injection, 0.5),
    ];
    for (options, bound) in choices {
        for shape in [&[63, 63][..], &[50, 50], &[31, 31, 31]] {
            let factor = contraction(shape, options);
            assert!(factor <= bound, "{shape:?}, {options:?}: {factor}");
        }
    }
}

#[test]
fn cg_does_not_mind_the_size_of_the_grid() {
    let count =
        |shape: &[usize]| iterations(&Stencil::<f64>::poisson(shape).unwrap(), Geometric::new());
    let (square, cube) = (count(&[127; 2]), count(&[127; 3]));
    assert!(square <= 7 && cube <= 7, "{square}, {cube}");
    for shape in [[100; 2], [129; 2], [250; 2], [1, 999], [999, 2]] {
        assert!(count(&shape) <= square + 3, "{shape:?}");
    }
    for shape in [[100; 3], [129; 3], [250, 20, 9], [2, 1, 400], [40, 40, 1]] {
        assert!(count(&shape) <= cube + 3, "{shape:?}");
    }
}

#[test]
fn one_pass_of_full_multigrid_reaches_the_discretisation_error() {
    let u = |[x, y, z]: [f64; 3]| (2.0 * x + y - z).exp();
    let shapes = [&[1000][..], &[127, 127], &[200, 200], &[31, 31, 31], &[50, 50, 50]];
    for (shape, condition) in
        shapes.into_iter().flat_map(|s| [(s, Boundary::Dirichlet), (s, Boundary::Neumann)])
    {
        let equation = Equation::new().boundary(Face::High(0), condition);
        let problem = equation.build(&Grid::unit(shape).unwrap()).unwrap();
        let is_slope = |face| (face, condition) == (Face::High(0), Boundary::Neumann);
        let g = |face, p| if is_slope(face) { 2.0 * u(p) } else { u(p) };
        let b = problem.right_side(|p| -(3.0 + shape.len() as f64) * u(p), g).unwrap();
        let a = problem.operator();
        let exact: Vec<_> = a.grid().points().map(u).collect();
        let mut m = Geometric::new().cycle(Cycle::Full).coarse_size(9).build(a).unwrap();
        let converged = Richardson::new().rtol(1e-13).solve(a, &mut m, &b).unwrap().x;
        let mut x = b.clone();
        m.apply(&b, &mut x).unwrap();
        let ratio = gap(&x, &exact) / gap(&converged, &exact);
        assert!(ratio <= 2.0, "{shape:?}, {condition:?}: {ratio}");
    }
}
