//! What every hierarchy promises, whatever its options.

use zakros_linalg_core::{Complex, Error, Preconditioner, Vector};

use super::robustness::on_gauss_points;
use super::*;
use crate::support::{gap, random_stencil};
use zakros_multigrid::{CoarseOperator, Coefficient, Cycle, GridSmoother, Restriction};

fn graded_cube(cells: usize) -> Stencil<f64> {
    let grid = Grid::from_nodes(&vec![graded(cells, |t| t * t * t); 3]).unwrap();
    Equation::new().build(&grid).unwrap().operator().clone()
}

fn variants() -> [Geometric; 5] {
    let plain = Geometric::new().single_precision(false).coarse_size(8);
    let smoothers = [GridSmoother::RedBlack, GridSmoother::Line, GridSmoother::Chebyshev];
    let [a, b, c] = smoothers.map(|smoother| plain.smoother(smoother));
    [plain, a, b, c, plain.coarse_operator(CoarseOperator::Galerkin)]
}

/// Checks `u.dot(M v) = (M^H u).dot(v)`, with `M` itself for `M^H` if it should be symmetric.
#[track_caller]
fn check_adjoint<T: Scalar>(a: &Stencil<T>, options: Geometric, is_symmetric: bool) {
    let mut m = options.build(a).unwrap();
    let [u, v, mut mu, mut mv] = [1, 2, 3, 4].map(|seed| random_vector::<T>(a.nrows(), seed));
    let dot = m.apply_dot(&v, &mut mv).unwrap();
    assert!(gap(&[dot], &[v.dot(&mv)]) < 1e-12);
    if is_symmetric { m.apply(&u, &mut mu) } else { m.apply_adjoint(&u, &mut mu) }.unwrap();
    assert!(gap(&[mu.dot(&v)], &[u.dot(&mv)]) < 1e-9, "{m}");
}

#[test]
fn a_symmetric_operator_gets_a_symmetric_cycle() {
    let a = graded_cube(14);
    assert!(
        variants()[0]
            .build(&a)
            .unwrap()
            .to_string()
            .contains("13 x 13 x 13, x-lines, y-lines, z-lines, planes")
    );
    for options in variants() {
        for cycle in [Cycle::V, Cycle::W, Cycle::F] {
            check_adjoint(&a, options.cycle(cycle), true);
        }
    }
}

#[test]
fn any_cycle_has_its_adjoint() {
    let windy =
        on_gauss_points((3, graded(6, |t| t * t * t)), |p| 1.0 + 9.0 * p[0], [9.0, 5.0, 0.0], true);
    let complex = random_stencil::<Complex<f64>>(&[14, 11], true, 1).0;
    for options in variants() {
        for cycle in [Cycle::V, Cycle::F, Cycle::Full] {
            check_adjoint(&windy, options.cycle(cycle).sweeps(2, 1), false);
            check_adjoint(&complex, options.cycle(cycle), false);
        }
    }
}

#[test]
fn the_number_of_threads_changes_no_bit() {
    let wavy = Equation::new().diffusion(Coefficient::from_fn(|p| 2.0 + (9.0 * p[0] * p[1]).sin()));
    let solve = || {
        [
            on_unit_grid(wavy.clone(), &[300, 301]),
            graded_cube(43),
            Stencil::poisson(&[70, 33, 40]).unwrap(),
        ]
        .map(|a| {
            let (mut m, b) = (Geometric::new().build(&a).unwrap(), random_vector(a.nrows(), 1));
            Cg::new().solve(&a, &mut m, &b).unwrap().x
        })
    };
    let on = |threads| {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(solve)
    };
    assert!(on(1) == on(3));
}

#[test]
fn the_scale_and_sign_of_the_system_do_not_matter() {
    let cycle = |a_scale: f64, r_scale: f64| {
        let k = Coefficient::from_fn(move |p| a_scale * (1.0 + p[0] * p[1]));
        [k, a_scale.into()].map(|k| {
            let a = on_unit_grid(Equation::new().diffusion(k), &[40, 40]);
            let (mut r, mut z) = (random_vector(1600, 1), vec![0.0; 1600]);
            r.scale(r_scale);
            let mut m = Geometric::new().build(&a).unwrap();
            assert!(m.summary().single_precision);
            m.apply(&r, &mut z).unwrap();
            z.scale(a_scale / r_scale);
            z
        })
    };
    for (a, r) in [(1e170, 1e170), (-1e-170, 1e-170), (1.0, 1e-170), (-1e170, 1.0)] {
        assert!(gap(&cycle(a, r).concat(), &cycle(1.0, 1.0).concat()) < 1e-4, "{a:e}, {r:e}");
    }
}

#[test]
fn single_precision_systems_are_solved_too() {
    assert!(iterations(&Stencil::<f32>::poisson(&[60, 60]).unwrap(), Geometric::new()) <= 5);
}

#[test]
fn bad_options_and_operators_are_refused() {
    let (plain, a) = (Geometric::new(), Stencil::<f64>::poisson(&[30, 30]).unwrap());
    let lines = plain.smoother(GridSmoother::Line).restriction(Restriction::Injection);
    for options in [plain.omega(2.0), plain.omega(f64::NAN), plain.sweeps(0, 0), lines] {
        assert!(matches!(options.build(&a), Err(Error::Invalid(_))));
    }
    let hollow = |p, row: &mut [f64]| {
        row.copy_from_slice(&[f64::from(p != [1, 2, 0]), -0.25, -0.25, -0.25, -0.25])
    };
    let hollow = Stencil::from_fn(a.grid(), &a.grid().star(), hollow).unwrap();
    assert!(matches!(plain.build(&hollow), Err(Error::ZeroPivot { row: 32, .. })));
    let mut m = plain.restriction(Restriction::HalfWeighting).build(&a).unwrap();
    assert!(matches!(m.apply(&[0.0; 3], &mut [0.0; 3]), Err(Error::SizeMismatch { .. })));
    assert!(matches!(m.apply_adjoint(&[1.0; 900], &mut [0.0; 900]), Err(Error::Unsupported(_))));
}

/// The Laplacian in a uniform magnetic field, which turns the phase by `flux` around each cell.
fn magnetic(shape: &[usize], flux: f64) -> Stencil<Complex<f64>> {
    let grid = Grid::unit(shape).unwrap();
    Stencil::from_fn(&grid, &grid.star(), |[i, j, _], row: &mut [Complex<f64>]| {
        let link = |turn: f64| -Complex::from_polar(1.0, turn);
        let turn = |i: usize| flux * if shape.len() == 1 { i } else { j } as f64;
        row.fill(link(0.0));
        row[..3].copy_from_slice(&[
            (2.0 * shape.len() as f64).into(),
            link(-turn(i)),
            link(turn(i + 1)),
        ]);
    })
    .unwrap()
}

#[test]
fn a_hermitian_operator_with_complex_links_gets_a_hermitian_cycle() {
    for shape in [&[60][..], &[24, 21], &[9, 8, 10]] {
        let a = magnetic(shape, 0.02);
        assert!(a.is_hermitian());
        variants().into_iter().for_each(|options| check_adjoint(&a, options, true));
    }
}
