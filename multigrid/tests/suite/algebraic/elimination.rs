//! The exact elimination of half the points of a large five-point matrix.

use zakros_linalg_core::{Complex, Csr, Scalar};
use zakros_multigrid::{AlgebraicMultigrid, Amg, Cycle};

use super::problems::*;
use crate::support::{gap, times};

const SHAPE: [usize; 2] = [240, 211];

fn is_eliminated<T: Scalar>(m: &AlgebraicMultigrid<T>) -> bool {
    m.to_string().contains("exact elimination")
}

/// A five-point matrix whose couplings all differ.
fn uneven() -> Csr<f64> {
    let sizes = random_vector::<f64>(SHAPE[0] * SHAPE[1], 3);
    changed(&poisson(&SHAPE), |i, j, value| value * ((2.0 + sizes[i]) * (2.0 + sizes[j])))
}

#[test]
fn over_a_direct_solve_it_is_the_inverse() {
    fn assert_inverts<T: Scalar>(a: &Csr<T>) {
        let mut m = Amg::new().max_levels(2).single_precision(false).build(a).unwrap();
        let x = random_vector::<T>(a.nrows(), 1);
        assert!(is_eliminated(&m) && gap(&applied(&mut m, &times(a, &x)), &x) < 1e-9, "{m}");
    }
    let (a, turn) = (uneven(), |i: usize| Complex::from_polar(1.0, i as f64));
    assert_inverts(&a);
    assert_inverts(&changed(&a, |i, j, value| turn(i) * value * turn(j).conj()));
    // Stored zeros join no points, and a row that is too long stays on the next level.
    let zeros = (2..a.nrows()).flat_map(|i| [(i, i - 2, 0.0), (i - 2, i, 0.0)]);
    let long = (1..20).flat_map(|k| [(0, 1000 * k, 1e-3), (1000 * k, 0, 1e-3), (0, 0, 1.0)]);
    let entries = a.triplets().chain(zeros).chain(long);
    assert_inverts(&Csr::from_triplets(a.nrows(), a.ncols(), entries).unwrap());
}

#[test]
fn it_takes_no_more_iterations_than_a_smoothed_level() {
    let a = poisson(&SHAPE);
    let usual = iterations(&a, &mut Amg::new().aggressive_levels(0).build(&a).unwrap());
    for cycle in [Cycle::V, Cycle::W, Cycle::F] {
        let mut m = Amg::new().cycle(cycle).build(&a).unwrap();
        assert!(is_eliminated(&m) && iterations(&a, &mut m) <= usual, "{m}");
    }
}

#[test]
fn new_values_and_full_multigrid_get_a_smoother() {
    let a = poisson(&SHAPE);
    let drifted = changed(&a, |i, j, value| if i == j { value + (i % 3) as f64 } else { value });
    let mut m = Amg::new().build(&a).unwrap();
    m.refresh(&drifted).unwrap();
    assert!(!is_eliminated(&m) && iterations(&drifted, &mut m) < 15, "{m}");

    let mut full = Amg::new().cycle(Cycle::Full).build(&a).unwrap();
    let x = random_vector::<f64>(a.nrows(), 1);
    assert!(!is_eliminated(&full) && gap(&applied(&mut full, &times(&a, &x)), &x) < 0.1, "{full}");
}

#[test]
fn it_is_left_out_where_it_would_cost_time_or_overrule_an_option() {
    let even = poisson(&SHAPE);
    let dominated = changed(&even, |i, j, value| if i == j { 100.0 } else { value });
    let anisotropic = stencil(&SHAPE, true, |axis, _| [1.0, 1e-3][axis]);
    for a in [dominated, anisotropic, convection(230, 1.0), poisson(&[38; 3]), poisson(&[99, 99])] {
        assert!(!is_eliminated(&Amg::new().build(&a).unwrap()));
    }
    for options in [Amg::new().aggressive_levels(0), Amg::new().truncation(0.1, 3)] {
        assert!(!is_eliminated(&options.build(&even).unwrap()));
    }
}
