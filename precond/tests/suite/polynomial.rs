//! Jacobi, Richardson, Chebyshev and the Neumann series.

use crate::support::*;

properties!(jacobi_divides, neumann_sums_its_series, chebyshev_damps_by_its_polynomial);

fn jacobi_divides<T: Scalar>(n: usize, seed: u64) {
    let (a, r) = (sparse::<T>(n, seed), vector::<T>(n, seed));
    let mut m = Jacobi::new().omega(0.8).build(&a).unwrap();
    let expected: Vec<T> = (0..n).map(|i| T::of(0.8) * r[i] / a.get(i, i)).collect();
    assert_close(&applied(&mut m, &r), &expected, 1e-15);
    check_contract(n, &mut m);
    check_scaling(&a, |a| Jacobi::new().build(a).unwrap());
}

fn neumann_sums_its_series<T: Scalar>(n: usize, seed: u64) {
    let (a, r) = (sparse::<T>(n, seed), vector::<T>(n, seed));
    let mut jacobi = Jacobi::new().omega(0.9).build(&a).unwrap();
    let (mut term, mut sum) = (applied(&mut jacobi, &r), vec![T::zero(); n]);
    for degree in 0..4 {
        sum = plus(&sum, 1.0, &term);
        let mut m = Neumann::degree(degree).omega(0.9).build(&a).unwrap();
        assert_close(&applied(&mut m, &r), &sum, 1e-13);
        check_contract(n, &mut m);
        term = plus(&term, -1.0, &applied(&mut jacobi, &times(&a, &term)));
    }
}

fn chebyshev_damps_by_its_polynomial<T: Scalar>(n: usize, seed: u64) {
    let (degree, sign) = (1 + seed as usize % 6, if n.is_multiple_of(2) { 1.0 } else { -1.0 });
    let eigenvalues: Vec<f64> = (0..n).map(|i| 1.0 + 8.0 * random::unit(seed, i as u64)).collect();
    let a = matrix(n, |i, j| T::of(f64::from(i == j) * sign * eigenvalues[i]));
    let options = Chebyshev::new().degree(degree).bounds(5.0 * sign - 4.0, 5.0 * sign + 4.0);
    let (x, k) = (vector::<T>(n, seed), degree as f64);
    let factor = |l: f64| (k * ((5.0 - l) / 4.0).acos()).cos() / (k * 1.25f64.acosh()).cosh();
    let expected: Vec<T> = (0..n).map(|i| x[i] * T::of(1.0 - factor(eigenvalues[i]))).collect();

    let (mut m, b) = (options.build_with(&a, Identity, &x).unwrap(), times(&a, &x));
    let mut smoothed = vec![T::zero(); n];
    m.smooth(&b, &mut smoothed).unwrap();
    assert_close(&smoothed, &expected, 1e-12);
    assert_close(&applied(&mut m, &b), &expected, 1e-12);
    let mut iterate = vec![T::zero(); n];
    options.rtol(0.0).max_iter(degree).solve_in_place(&a, &mut Identity, &b, &mut iterate).ok();
    assert_close(&iterate, &expected, 1e-12);

    check_contract(n, &mut Chebyshev::new().bounds(0.2, 2.0).build(sparse::<T>(n, seed)).unwrap());
    check_scaling(&definite::<T>(n, seed), |a| Chebyshev::new().build(a.clone()).unwrap());
}

#[test]
fn chebyshev_estimates_its_bounds_at_any_scale_and_sign() {
    let (b, cos) = (vector::<f64>(900, 5), (std::f64::consts::PI / 31.0).cos());
    let poisson = grid::<f64>(&[30, 30], 0.0);
    let exact = Chebyshev::new().bounds(4.0 - 4.0 * cos, 4.0 + 4.0 * cos);
    let best = exact.solve(&poisson, &mut Identity, &b).unwrap().report.iterations;
    for factor in [1.0, -1.0, 1e170, -1e-170] {
        let a = scaled(&poisson, factor);
        let count = Chebyshev::new().solve(&a, &mut Identity, &b).unwrap().report.iterations;
        assert!(4 * count <= 5 * best, "{count} steps against {best}");
        let (_, high) = Chebyshev::new().build(&a).unwrap().bounds();
        assert!(1.0 + cos < high && high < 2.2);
    }
    let indefinite = Csr::from_diagonal(&[1.0, -2.0, 3.0]).unwrap();
    let failure =
        Chebyshev::new().solve_in_place(&indefinite, &mut Identity, &b[..3], &mut [0.; 3]);
    assert_eq!(failure.unwrap_err().report().unwrap().reason, Reason::IndefiniteMatrix);
    assert!(Chebyshev::new().bounds(-1.0, 1.0).validate().is_err());
}

#[test]
fn richardson_steps_as_asked() {
    let a = grid::<f64>(&[3], 0.0);
    let run = |method: Richardson, a: &Csr<f64>, b: &[f64], steps: usize| {
        let mut x = vec![0.0; b.len()];
        let outcome = method.max_iter(steps).solve_in_place(a, &mut Identity, b, &mut x);
        (outcome.map_or_else(|error| error.report().unwrap().reason.clone(), |r| r.reason), x)
    };
    let (fixed, minimal, c) =
        (Richardson::new(), Richardson::new().minimal_residual(), [0., 0., 4.]);
    assert_close(&run(fixed.omega(0.5), &a, &c, 2).1, &[0.0, 1.0, 2.0], 1e-15);
    assert_close(&run(minimal, &a, &c, 1).1, &[0.0, 0.0, 1.6], 1e-15);
    for s in [1.0, 1e-170, 1e170] {
        let (reason, x) = run(minimal, &scaled(&a, s), &c, 200);
        assert_eq!(reason, Reason::Converged);
        assert_close(&x, &[1.0 / s, 2.0 / s, 3.0 / s], 1e-7);
    }
    assert_eq!(run(fixed, &a, &c, 200).0, Reason::Divergence);
    let rotation = Csr::from_rows(&[[0.0, 1.0], [-1.0, 0.0]]).unwrap();
    assert_eq!(run(minimal, &rotation, &[1.0, 0.0], 200).0, Breakdown::Stabilisation.into());
}

#[test]
fn jacobi_names_a_bad_diagonal_entry() {
    let build =
        |bad| refusal(Jacobi::new().build(&Csr::from_rows(&[[1.0, 1.0], [1.0, bad]]).unwrap()));
    assert_eq!(build(0.0), Error::ZeroPivot { needed_by: "Jacobi", row: 1 });
    assert!(matches!(build(f64::INFINITY), Error::NonFinite { row: Some(1), .. }));
}
