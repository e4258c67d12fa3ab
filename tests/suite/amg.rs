//! Algebraic multigrid on the inclusions problem and on public matrices.

use std::path::PathBuf;

use zakros::gallery::Model;
use zakros::kernels::random;
use zakros::krylov::{Cg, Gmres};
use zakros::multigrid::{AlgebraicMultigrid, Amg, SmoothedAggregation};
use zakros::{Complex, Csr, Error, Operator, Scalar, Solve, matrix_market};

/// The published runs start from a random vector with `b = 0`, which `b = A x` from zero equals.
#[test]
fn inclusions_take_at_most_twelve_iterations_at_any_contrast() {
    for size in ["32:2", "64:2", "32:4"] {
        for contrast in ["1e2", "1e6", "1e2:random", "1e6:random"] {
            let name = format!("inclusions:{size}:{contrast}");
            let a = name.parse::<Model>().unwrap().build::<f64>().unwrap();
            let x: Vec<f64> = (0..a.nrows() as u64).map(|i| random::unit(1, i)).collect();
            let mut b = x.clone();
            a.apply(&x, &mut b).unwrap();
            let mut m = Amg::new().build(&a).unwrap();
            let report = Cg::new().rtol(1e-12).solve(&a, &mut m, &b).unwrap().report;
            assert!(report.iterations <= 12, "{name}: {report}");
        }
    }
}

fn public<T: Scalar>(name: &str) -> Csr<T> {
    let folder = PathBuf::from(std::env::var_os("ZAKROS_TEST_DATA").unwrap());
    matrix_market::read(folder.join(format!("matrices/{name}.mtx"))).unwrap()
}

/// The iterations to 1e-8 for `x_i = 1 + i / n`, by CG if `a` is Hermitian and else by GMRES.
fn iterations<T: Scalar>(a: &Csr<T>, m: Result<AlgebraicMultigrid<T>, Error>) -> usize {
    let n = a.nrows();
    let x: Vec<T> = (0..n).map(|i| T::of(1.0 + i as f64 / n as f64)).collect();
    let (mut b, mut m) = (x.clone(), m.unwrap());
    a.apply(&x, &mut b).unwrap();
    let solution = match a.is_hermitian() {
        true => Cg::new().solve(a, &mut m, &b),
        false => Gmres::new().solve(a, &mut m, &b),
    };
    solution.map_err(|failure| failure.error).unwrap().report.iterations
}

fn assert_within<T: Scalar>(name: &str, most: [usize; 2]) {
    let a = public::<T>(name);
    let counts =
        [Amg::new().build(&a), SmoothedAggregation::new().build(&a)].map(|m| iterations(&a, m));
    assert!(counts[0] <= most[0] && counts[1] <= most[1], "{name}: {counts:?}");
}

#[test]
#[cfg_attr(not(test_data), ignore = "set ZAKROS_TEST_DATA")]
fn suitable_matrices_converge_quickly() {
    for name in [
        "1138_bus",
        "add20",
        "gr_30_30",
        "jpwh_991",
        "orsirr_1",
        "pyamg_recirc_flow",
        "pyamg_unit_square",
        "sherman1",
        "watt_2",
    ] {
        assert_within::<f64>(name, [20, 30]);
    }
    // Structures, here without their rigid-body modes: two thirds of the iterations of Jacobi.
    for (name, jacobi) in [("bcsstk03", 129), ("bcsstk16", 182), ("nos3", 228), ("pyamg_bar", 125)]
    {
        assert_within::<f64>(name, [2 * jacobi / 3; 2]);
    }
    assert_within::<Complex<f64>>("mhd1280b", [23, 23]);
    assert_within::<Complex<f64>>("pyamg_helmholtz_2D", [70, 70]);
}

#[test]
#[cfg_attr(not(test_data), ignore = "set ZAKROS_TEST_DATA")]
fn unsuitable_matrices_get_a_typed_error() {
    for (name, cause) in [
        ("bayer10", "zero diagonal"),
        ("fidap_ex6", "zero diagonal"),
        ("hangGlider_2", "zero diagonal"),
        ("west0479", "zero diagonal"),
        ("lp_e226", "square"),
        ("sherman5", "does not suit"),
        ("bcspwr10", "does not suit"),
    ] {
        let a = public::<f64>(name);
        for outcome in [Amg::new().build(&a), SmoothedAggregation::new().block_size(1).build(&a)] {
            assert!(outcome.expect_err(name).to_string().contains(cause), "{name}");
        }
    }
}

#[test]
#[cfg_attr(not(test_data), ignore = "set ZAKROS_TEST_DATA")]
fn rigid_body_modes_halve_the_iterations_on_an_elastic_bar() {
    let (a, modes) = (public::<f64>("pyamg_bar"), public::<f64>("pyamg_bar_nullspace"));
    let column = |k: usize| (0..a.nrows()).map(|i| modes.get(i, k)).collect();
    let modes: Vec<Vec<f64>> = (0..modes.ncols()).map(column).collect();
    let options = SmoothedAggregation::new().block_size(3);
    let with = iterations(&a, options.build_with(&a, &modes));
    let without = iterations(&a, options.build(&a));
    assert!(with <= 20 && 2 * with <= without, "{with} and {without}");
}
