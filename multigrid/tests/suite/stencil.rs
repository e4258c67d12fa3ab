//! Stencils against their matrices, and equations against known solutions.

use proptest::prelude::*;
use zakros_linalg_core::{
    Complex, Csr, Diagonal, Error, Operator, Preconditioner, Scalar, SparseLu, ToCsr, Vector,
};

use zakros_multigrid::*;

use crate::support::*;

fn check_against_matrix<T: Scalar>(a: &Stencil<T>, matrix: &Csr<T>) {
    let (x, b) = (random_vector::<T>(a.nrows(), 1), random_vector(a.nrows(), 2));
    let (mut found, mut expected) = (x.clone(), times(matrix, &x));
    let dot = a.apply_dot(&x, &mut found).unwrap();
    assert!(gap(&found, &expected) < 1e-13);
    assert!(gap(&[dot], &[x.dot(&expected)]) < 1e-11);
    assert!(gap(&times(&a.to_csr().unwrap(), &x), &expected) < 1e-13);
    assert!(gap(&a.diagonal().unwrap(), &matrix.diagonal().unwrap()) < 1e-13);
    a.residual(&b, &x, &mut found).and(matrix.residual(&b, &x, &mut expected)).unwrap();
    assert!(gap(&found, &expected) < 1e-13);
    a.apply_adjoint(&x, &mut found).and(matrix.apply_adjoint(&x, &mut expected)).unwrap();
    assert!(gap(&found, &expected) < 1e-13);
}

proptest! {
    #![proptest_config(config(60))]

    #[test]
    fn a_stencil_is_its_matrix(shape in shapes(), is_box: bool, mirrored: [bool; 3], seed in 0..99u64) {
        let (a, matrix) = mirrored_stencil::<f64>(&shape, is_box, mirrored, seed);
        check_against_matrix(&a, &matrix);
        let (a, matrix) = mirrored_stencil::<Complex<f64>>(&shape, is_box, mirrored, seed);
        check_against_matrix(&a, &matrix);
    }

    #[test]
    fn constants_and_functions_give_the_same_equation(
        shape in shapes(), upwind: bool, wind in prop::sample::select(vec![0.0, 7.0, -7.0]), seed in 0..99u64
    ) {
        let grid = uneven_grid(&shape, seed);
        let build = |wrap: fn(f64) -> Coefficient<'static, f64>| {
            let equation = Equation::new().diffusion(wrap(3.0)).reaction(wrap(2.0)).upwind(upwind);
            let equation = if wind == 0.0 { equation } else { equation.convection(0, wrap(wind)) };
            let robin = equation.boundary(Face::High(0), Boundary::Robin(2.0));
            robin.boundary(Face::Low(shape.len() - 1), Boundary::Neumann).build(&grid).unwrap()
        };
        let (constant, varying) = (build(Into::into), build(|c| Coefficient::from_fn(move |_| c)));
        let matrix = varying.operator().to_csr().unwrap();
        check_against_matrix(constant.operator(), &matrix);
        prop_assert_eq!(matrix.is_hermitian(), wind == 0.0);
        prop_assert_eq!(constant.operator().is_hermitian(), wind == 0.0);
    }
}

/// Without convection, the two links of an edge are computed and stored once. A convection that is
/// zero but given as a function makes the equation compute both.
#[test]
fn variable_diffusion_is_the_same_with_a_convection_of_zero() {
    for shape in [&[1][..], &[40], &[9, 21], &[9, 1], &[5, 7, 19], &[5, 1, 16]] {
        let k = Coefficient::from_fn(|[x, y, z]| 1.0 + x + (x * y + z).sin());
        let still = Equation::new().diffusion(k).boundary(Face::Low(0), Boundary::Robin(2.0));
        let grid = uneven_grid(shape, 1);
        let shared = still.build(&grid).unwrap();
        let calm = |equation: Equation<'static, f64>, axis| {
            equation.convection(axis, Coefficient::from_fn(|_| 0.0))
        };
        let apart = (0..shape.len()).fold(still, calm).build(&grid).unwrap();
        check_against_matrix(shared.operator(), &apart.operator().to_csr().unwrap());
    }
}

#[test]
fn poisson_is_the_usual_five_point_stencil() {
    let grid = Grid::unit(&[4, 5000]).unwrap();
    let (x, y) = (25.0, 5001.0 * 5001.0);
    let entries: Vec<_> = grid.star().into_iter().zip([2.0 * (x + y), -x, -x, -y, -y]).collect();
    let matrix = Stencil::constant(&grid, &entries).unwrap().to_csr().unwrap();
    assert_eq!([0, 1, 5000].map(|j| matrix.get(0, j)), [2.0 * (x + y), -y, -x]);
    check_against_matrix(&Stencil::poisson(&[4, 5000]).unwrap(), &matrix);
}

/// The largest error at a node, for `u = exp(x - y / 2 + z / 3)` with every term and kind of face.
fn error_on(dimension: usize, cells: usize, upwind: bool) -> f64 {
    let slopes = &[1.0, -0.5, 1.0 / 3.0][..dimension];
    let u = |p: [f64; 3]| slopes.iter().zip(p).map(|(s, x)| s * x).sum::<f64>().exp();
    let equation = Equation::new()
        .diffusion(Coefficient::from_fn(|p| 1.0 + p[0]))
        .convection(0, Coefficient::from_fn(|p| 2.0 + p[1]))
        .reaction(3.0)
        .upwind(upwind)
        .boundary(Face::High(0), Boundary::Robin(2.0));
    let neumann = Face::Low(dimension - 1);
    let squares: f64 = slopes.iter().map(|s| s * s).sum();
    let f = |p: [f64; 3]| u(p) * (-(1.0 + p[0]) * squares - 1.0 + (2.0 + p[1]) + 3.0);
    let g = |face: Face, p| match face {
        Face::High(0) => 3.0 * u(p),
        _ if face == neumann => -slopes[dimension - 1] * u(p),
        _ => u(p),
    };
    let nodes = (0..=cells).map(|i| i as f64 / cells as f64).map(|t| 0.5 * (t + t * t));
    let grid = Grid::from_nodes(&vec![nodes.collect::<Vec<_>>(); dimension]).unwrap();
    let problem = equation.boundary(neumann, Boundary::Neumann).build(&grid).unwrap();
    let b = problem.right_side(f, g).unwrap();
    let mut x = b.clone();
    SparseLu::new(problem.operator()).unwrap().apply(&b, &mut x).unwrap();
    let mut faces = (0..dimension).flat_map(|axis| [Face::Low(axis), Face::High(axis)]);
    let exact: Vec<_> = faces.try_fold(grid, Grid::with_face).unwrap().points().map(u).collect();
    gap(&problem.nodal_values(&x, g).unwrap(), &exact)
}

#[test]
fn equations_are_solved_to_second_order_or_first_with_upwinding() {
    for (dimension, cells) in [(1, 64), (2, 16), (3, 6)] {
        let order = |upwind| {
            (error_on(dimension, cells, upwind) / error_on(dimension, 2 * cells, upwind)).log2()
        };
        assert!(order(false) > 1.85, "{dimension}-D: {}", order(false));
        assert!((0.7..1.4).contains(&order(true)), "{dimension}-D: {}", order(true));
    }
}

#[test]
fn bad_grids_stencils_and_data_are_refused_by_name() {
    let message = |error: Error| error.to_string();
    assert!(message(Grid::unit(&[]).unwrap_err()).contains("1 to 3 axes"));
    assert!(message(Grid::unit(&[3, 0]).unwrap_err()).contains("axis 1"));
    assert!(message(Grid::unit(&[usize::MAX; 3]).unwrap_err()).contains("at most"));
    assert!(message(Grid::uniform(&[(1.0, 0.0, 3)]).unwrap_err()).contains("ascending"));
    assert!(message(Grid::from_nodes(&[[0.0, f64::NAN, 1.0]]).unwrap_err()).contains("finite"));
    let grid = Grid::unit(&[3, 3]).unwrap();
    let constant =
        |offset| message(Stencil::constant(&grid, &[([0; 3], 1.0), (offset, 1.0)]).unwrap_err());
    assert!(constant([2, 0, 0]).contains("nearest neighbour"));
    assert!(constant([0, 0, 1]).contains("in 2-D"));
    assert!(constant([0, 0, 0]).contains("twice"));
    assert!(
        message(Equation::new().convection(2, 1.0).build(&grid).unwrap_err()).contains("no axis 2")
    );
    let hole = Coefficient::from_fn(|p| 1.0 / (p[0] - 0.5));
    let refused = Equation::new().reaction(hole).build(&grid).unwrap_err();
    assert_eq!(refused, Error::NonFinite { what: "the stencil", row: Some(3) });
    let (problem, mut b) = (Equation::new().build(&grid).unwrap(), [1.0; 9]);
    let refused = problem.add_boundary_data(&mut b, |_, p| 1.0 / (1.0 - p[1])).unwrap_err();
    assert_eq!(
        (refused, b),
        (Error::NonFinite { what: "the boundary data", row: Some(2) }, [1.0; 9])
    );
}
