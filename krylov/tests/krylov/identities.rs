use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use zakros_krylov::*;
use zakros_linalg_core::{Complex, Identity, Multiply, Operator, Preconditioner, Reason, Solve};

use super::*;

type C64 = Complex<f64>;

/// The iterate after exactly this many iterations.
fn after(
    steps: usize,
    method: impl Solve,
    a: &Csr<C64>,
    m: &mut dyn Preconditioner<[C64]>,
    b: &[C64],
) -> Vec<C64> {
    let failure = method.rtol(0.0).max_iter(steps).solve(a, m, b).unwrap_err();
    assert_eq!(failure.report().map(|report| report.iterations), Some(steps));
    failure.x.unwrap()
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 24, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn equivalent_methods_have_the_same_iterates(k in 1..8usize, seed in 0..1000u64) {
        let (b, c) = (random::<C64>(30, seed), C64::new(-0.7, 0.6));
        let (hermitian, general) = (tridiagonal(30, c, c.conj()), tridiagonal(30, c, c * 0.5));
        let weights: Vec<C64> = random::<f64>(30, seed + 1).iter().map(|w| (w + 2.0).into()).collect();
        let m = &mut Multiply(Csr::from_diagonal(&weights)?);
        let pairs = [
            (after(k, Cg::new(), &hermitian, m, &b), after(k, Bicg::new(), &hermitian, m, &b)),
            (after(k, Cg::new(), &hermitian, &mut Identity, &b), after(k, Fom::new(), &hermitian, &mut Identity, &b)),
            (after(k, Minres::new(), &hermitian, &mut Identity, &b), after(k, Gmres::new(), &hermitian, &mut Identity, &b)),
            (after(k, Minres::new(), &hermitian, &mut Identity, &b), after(k, Qmr::new(), &hermitian, &mut Identity, &b)),
            (after(k, Gmres::new(), &general, m, &b), after(k, Fgmres::new(), &general, m, &b)),
            (after(k, Gmres::new().restart(3), &general, m, &b), after(k, Gcr::new().restart(3), &general, m, &b)),
            (after(k, Gmres::new(), &general, m, &b), after(k, Orthomin::new(), &general, m, &b)),
            (after(k, Bicgstab::new(), &general, m, &b), after(k, BicgstabL::new().degree(1), &general, m, &b)),
            (after(k, Lsqr::new(), &general, m, &b), after(k, Cgnr::new(), &general, m, &b)),
        ];
        for (pair, (x, y)) in pairs.iter().enumerate() {
            prop_assert!(distance(x, y) < 1e-10, "pair {pair}");
        }
    }
}

#[test]
fn flexible_methods_take_an_inner_solve() {
    let (a, b) = (tridiagonal(200, -1.2, -0.7), random::<f64>(200, 0));
    let mut inner = Gmres::new().max_iter(5).into_preconditioner(&a, Identity);
    let plain = Gmres::new().restart(200).solve(&a, &mut Identity, &b).unwrap().report;
    let fgmres = Fgmres::new().restart(200).solve(&a, &mut inner, &b).unwrap().report;
    let gcr = Gcr::new().restart(200).solve(&a, &mut inner, &b).unwrap().report;
    for report in [fgmres, gcr] {
        assert!(
            3 * report.iterations < plain.iterations && report.restarts == 0,
            "{report}; {plain}"
        );
    }
}

#[test]
fn gmres_keeps_its_basis_orthogonal_on_an_ill_conditioned_matrix() {
    // Classical Gram-Schmidt loses all orthogonality here, and cannot end within n steps.
    let diagonal: Vec<f64> = (0..60).map(|i| 0.7f64.powi(i)).collect();
    let (a, b) = (Csr::from_diagonal(&diagonal).unwrap(), vec![1.0; 60]);
    let outcome = Gmres::new().restart(60).rtol(1e-5).max_iter(60).solve(&a, &mut Identity, &b);
    assert!(outcome.is_ok(), "{outcome:?}");
}

#[test]
fn cg_names_what_is_indefinite_and_takes_either_sign() {
    let (definite, b) = (tridiagonal(2, -1.0, -1.0), [2.0, 1.0]);
    let indefinite = Csr::from_diagonal(&[1.0, -1.0]).unwrap();
    let reason = |a: &Csr<f64>, m: &Csr<f64>| match Cg::new().solve(a, &mut Multiply(m), &b) {
        Ok(solution) => solution.report.reason,
        Err(failure) => failure.report().unwrap().reason.clone(),
    };
    assert_eq!(reason(&indefinite, &definite), Reason::IndefiniteMatrix);
    assert_eq!(reason(&definite, &indefinite), Reason::IndefinitePreconditioner);
    let negative = definite.map(|value| -value).unwrap();
    assert_eq!(reason(&negative, &negative), Reason::Converged);
    assert!(Minres::new().solve(&indefinite, &mut Multiply(&negative), &b).is_ok());
}

#[test]
fn a_lanczos_breakdown_is_cured_by_a_restart() {
    // b is a left eigenvector, so after one step every residual is orthogonal to it.
    let a = Csr::from_rows(&[[1.0, 0.0, 0.0], [1.0, 2.0, 1.0], [2.0, 0.0, 5.0]]).unwrap();
    let b = [1.0, 0.0, 0.0];
    let reports = [
        Bicgstab::new().solve(&a, &mut Identity, &b),
        Cgs::new().solve(&a, &mut Identity, &b),
        Bicg::new().solve(&a, &mut Identity, &b),
        Qmr::new().solve(&a, &mut Identity, &b),
        Tfqmr::new().solve(&a, &mut Identity, &b),
    ];
    for report in reports.map(|outcome| outcome.unwrap().report) {
        assert!(report.restarts >= 1, "{report:?}");
    }
}

#[test]
fn a_drifted_residual_is_replaced() {
    // The residual of CGS peaks so high that its recurrence parts from the true residual.
    let (a, b) = (tridiagonal(300, -1.15, -0.85), vec![1.0; 300]);
    let report = Cgs::new()
        .rtol(1e-10)
        .divergence_factor(f64::INFINITY)
        .solve(&a, &mut Identity, &b)
        .unwrap()
        .report;
    assert!(report.restarts >= 1 && report.relative_residual <= 1e-10, "{report:?}");
}

#[test]
fn a_wide_system_gets_its_solution_of_least_norm() {
    let (a, b) = (Csr::from_rows(&[[1.0, 1.0, 0.0], [0.0, 1.0, 1.0]]).unwrap(), [3.0, 3.0]);
    let m = &mut Identity;
    for outcome in
        [Lsqr::new().solve(&a, m, &b), Cgnr::new().solve(&a, m, &b), Cgne::new().solve(&a, m, &b)]
    {
        assert!(distance(&outcome.unwrap().x, &[1.0, 2.0, 1.0]) < 1e-12);
    }
}

#[test]
fn least_squares_is_a_success_on_a_square_matrix_only_if_asked_for() {
    let (a, b) = (Csr::from_rows(&[[1.0, -1.0], [-1.0, 1.0]]).unwrap(), [1.0, 0.0]);
    assert!(Lsqr::new().solve(&a, &mut Identity, &b).is_err());
    let solution = Lsqr::new().least_squares(true).solve(&a, &mut Identity, &b).unwrap();
    assert_eq!(solution.report.reason, Reason::LeastSquares);
    assert!(distance(&solution.x, &[0.25, -0.25]) < 1e-12);
}

#[test]
fn a_missing_adjoint_is_an_error_of_usage() {
    let matrix = tridiagonal(5, -1.0, -0.5);
    let a = zakros_linalg_core::operator::from_fn(5, |x, y| matrix.apply(x, y).unwrap());
    let error = Qmr::new().solve(&a, &mut Identity, &[1.0; 5]).unwrap_err().error;
    assert!(matches!(error, zakros_linalg_core::Error::Unsupported(_)), "{error}");
}
