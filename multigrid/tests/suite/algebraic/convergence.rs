//! Iteration counts and complexities on the kinds of matrix that AMG is for.

use zakros_krylov::{Cg, Gmres};
use zakros_linalg_core::kernels::random;
use zakros_linalg_core::{Complex, Csr, Solve, Vector};
use zakros_precond::{Chebyshev, Relaxation, Richardson};

use super::problems::*;
use zakros_multigrid::{Amg, Cycle, SmoothedAggregation};

#[test]
fn poisson_takes_few_iterations_at_every_size_and_in_any_order() {
    for shape in [&[3000][..], &[30, 30], &[150, 130], &[10, 10, 10], &[24, 25, 26]] {
        assert_all_converge(&poisson(shape), 11);
    }
    assert_all_converge(&shuffled(&poisson(&[130, 130])), 11);
}

#[test]
fn anisotropy_and_convection_need_no_options() {
    assert_all_converge(&stencil(&[80, 80], true, |axis, _| [1.0, 1000.0][axis]), 11);
    for peclet in [0.1, 10.0, 1e4] {
        assert_all_converge(&convection(80, peclet), 15);
    }
}

#[test]
fn sign_scale_and_scalar_type_change_nothing() {
    let a = poisson(&[40, 40]);
    let counts = assert_all_converge(&a, 11);
    for factor in [-1.0, 2f64.powi(565), -(2f64.powi(-565))] {
        assert_eq!(assert_all_converge(&a.map(|v| factor * v).unwrap(), 11), counts);
        assert_all_converge(&a.map(|v| Complex::new(0.6, 0.8) * factor * v).unwrap(), 11);
    }
    assert_all_converge(&a.map(|v| 1e20 * v as f32).unwrap(), 6);
    assert_all_converge(&a.map(|v| Complex::from(v as f32)).unwrap(), 6);
}

#[test]
fn complex_shifts_and_phases() {
    let a = poisson(&[50, 50]);
    assert_all_converge(
        &changed(&a, |i, j, v| Complex::new(v, if i == j { 0.05 } else { 0.0 })),
        11,
    );
    // The smooth vectors of this Hermitian matrix carry its phases.
    let phase = |i: usize| Complex::cis(6.0 * random::unit(3, i as u64));
    let twisted = changed(&a, |i, j, v| phase(i) * v * phase(j).conj());
    let smooth: Vec<_> = (0..a.nrows()).map(phase).collect();
    let mut m = SmoothedAggregation::new().build_with(&twisted, &[smooth]).unwrap();
    assert!(iterations(&twisted, &mut m) <= 12);
}

#[test]
fn singular_neumann_problems_converge() {
    let a = stencil(&[70, 70], false, |axis, _| [0.1, 0.3][axis]);
    assert_all_converge(&a, 12);
    assert!(
        iterations(&a, &mut Amg::new().single_precision(true).coarse_size(1).build(&a).unwrap())
            <= 12
    );
    // Each of these 200 pieces shrinks to one point, whose diagonal is rounding noise.
    assert_all_converge(&stencil(&[7, 5, 200], false, |axis, _| [0.1, 0.3, 0.0][axis]), 12);
}

#[test]
fn a_large_neumann_problem_converges_in_single_precision() {
    let a = stencil(&[260, 250], false, |_, _| 0.1);
    for m in [Amg::new().build(&a), SmoothedAggregation::new().build(&a)] {
        let mut m = m.unwrap();
        assert!(m.summary().single_precision && iterations(&a, &mut m) <= 13, "{m}");
    }
}

/// No diagonal entry of any level shows the small eigenvalue. Only the last level as a whole does.
#[test]
fn a_nearly_singular_matrix_keeps_double_precision() {
    let neumann = stencil(&[210, 210], false, |_, _| 1.0);
    let a = changed(&neumann, |i, j, v| if i == j { v + 1e-10 } else { v });
    let mut m = Amg::new().build(&a).unwrap();
    assert!(!m.summary().single_precision);
    let (x, mut b) = (vec![1.0; a.nrows()], random_vector::<f64>(a.nrows(), 3));
    let mean = b.dot(&x) / x.len() as f64;
    b.axpy(1e-6 - mean, &x);
    let solution = Gmres::new().max_iter(15).solve(&a, &mut m, &b).unwrap();
    let level = solution.x.dot(&x) / x.len() as f64;
    assert!((level / 1e4 - 1.0).abs() < 1e-3, "{level}");
}

/// The smoother's two blocks meet in the middle, and it may damp the rows there.
#[test]
fn a_change_of_unit_costs_no_more_where_the_blocks_meet() {
    let count = |lines: usize| {
        let unit = |i: usize| if i < 240 * lines { 1.0 } else { 1e-8 };
        let a = changed(&poisson(&[240, 240]), |i, j, v| v * (unit(i) * unit(j)));
        let b: Vec<f64> = (0..a.nrows()).map(unit).collect();
        let mut m = Amg::new().build(&a).unwrap();
        Cg::new().solve(&a, &mut m, &b).unwrap().report.iterations
    };
    let (there, elsewhere) = (count(120), count(110));
    assert!(2 * there <= 3 * elsewhere, "{there} against {elsewhere}");
}

#[test]
fn large_3d_problems_are_coarsened_aggressively_and_cycled_in_single_precision() {
    let a = poisson(&[40, 40, 40]).map(|v| 1e-170 * v).unwrap();
    let mut m = Amg::new().build(&a).unwrap();
    assert!(
        m.summary().single_precision && m.summary().operator_complexity().unwrap() < 1.5,
        "{m}"
    );
    let mut double = Amg::new().single_precision(false).build(&a).unwrap();
    assert_eq!(iterations(&a, &mut m), iterations(&a, &mut double));
    assert!(iterations(&a, &mut m) <= 15);
}

/// Each point depends only on its upstream neighbours, which come before it or after it.
#[test]
fn an_aggressive_level_thins_a_flow_in_either_direction() {
    let along = convection(60, 100.0);
    for a in [along.transpose().unwrap(), along] {
        let coarse = |levels: usize| {
            let m = Amg::new().aggressive_levels(levels).build(&a).unwrap();
            m.coarse_levels(&a).unwrap().swap_remove(0).prolongation
        };
        let (ordinary, thinned) = (coarse(0), coarse(1));
        assert!(3 * thinned.ncols() <= 2 * ordinary.ncols(), "{}", thinned.ncols());
        let reached = |p: &Csr<f64>| (0..p.nrows()).filter(|&i| !p.row(i).0.is_empty()).count();
        assert!(reached(&thinned) >= reached(&ordinary));
    }
}

#[test]
fn a_penalty_on_the_boundary_keeps_double_precision() {
    let a = changed(&poisson(&[210, 210]), |i, j, v| if i == j && i < 210 { 1e40 } else { v });
    assert!(!Amg::new().build(&a).unwrap().summary().single_precision);
    let refusal = Amg::new().single_precision(true).build(&a).unwrap_err();
    assert!(refusal.to_string().contains("single precision cannot hold"));
}

#[test]
fn a_block_size_keeps_coupled_unknowns_apart() {
    let (a, coupling) = (poisson(&[40, 40]), [[2.0, -1.0], [-1.0, 2.0]]);
    let blocks = a.triplets().flat_map(|(i, j, v)| {
        (0..4).map(move |k| (2 * i + k / 2, 2 * j + k % 2, v * coupling[k / 2][k % 2]))
    });
    let a = Csr::from_triplets(3200, 3200, blocks).unwrap();
    let count =
        |size| iterations(&a, &mut SmoothedAggregation::new().block_size(size).build(&a).unwrap());
    assert!(2 * count(2) < count(1), "{} {}", count(2), count(1));
}

#[test]
fn dependent_near_null_space_vectors_add_no_unknowns() {
    let a = poisson(&[30, 30]);
    let summary = |vectors: &[Vec<f64>]| {
        SmoothedAggregation::new().build_with(&a, vectors).unwrap().summary()
    };
    let (one, two) = (summary(&[vec![1.0; 900]]), summary(&[vec![1e-200; 900], vec![-3e200; 900]]));
    assert_eq!(one.levels[1], two.levels[1]);
}

#[test]
fn every_cycle_is_a_solver() {
    let (a, b) = (poisson(&[60, 60]), random_vector(3600, 2));
    let counts = [Cycle::V, Cycle::F, Cycle::W, Cycle::Full].map(|cycle| {
        let mut m = Amg::new().cycle(cycle).build(&a).unwrap();
        Richardson::new().solve(&a, &mut m, &b).unwrap().report.iterations
    });
    assert!(counts[0] <= 12 && counts.iter().all(|&count| count <= counts[0]), "{counts:?}");
}

#[test]
fn any_smoother_fits() {
    let a = poisson(&[60, 60]);
    let m = Amg::new().build(&a).unwrap();
    let mut chebyshev =
        m.with_smoother(&a, |a| Chebyshev::new().degree(2).ratio(4.0).build(a.clone())).unwrap();
    let mut ssor = m.with_smoother(&a, |a| Relaxation::ssor(1.0).build(a)).unwrap();
    assert!(iterations(&a, &mut chebyshev) <= 10 && iterations(&a, &mut ssor) <= 10);
}

#[test]
fn refreshing_follows_the_values_and_a_failure_changes_nothing() {
    let a = poisson(&[50, 50]);
    let later = changed(&a, |i, j, v| -7.0 * if i == j { v + 0.3 } else { v });
    let r = random_vector(2500, 1);
    for (name, m) in set_ups(&a) {
        let mut m = m.unwrap();
        let (first, stale) = (applied(&mut m, &r), iterations(&later, &mut m));
        m.refresh(&later).unwrap();
        assert!(2 * iterations(&later, &mut m) < stale, "{name}");
        m.refresh(&a).unwrap();
        assert!(m.refresh(&poisson(&[9])).is_err() && m.refresh(&a.map(|_| 0.0).unwrap()).is_err());
        assert!(applied(&mut m, &r) == first, "{name}");
    }
}
