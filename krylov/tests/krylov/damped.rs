//! `DampedLsqr` against the normal equations.

use std::ops::ControlFlow;

use zakros_krylov::DampedLsqr;
use zakros_krylov::damped::Ending;
use zakros_linalg_core::{Csr, Error};

/// `A^T A + I` is `[3 1; 1 6]`, whose inverse is `[6 -1; -1 3] / 17`.
fn fit(method: DampedLsqr, x: &mut [f64]) -> Result<zakros_krylov::damped::Fit, Error> {
    let a = Csr::from_rows(&[[1.0, 0.0], [1.0, 1.0], [0.0, 2.0]])?;
    method.fit(&a, &[1.0, 2.0, 3.0], x, &mut |_| ControlFlow::Continue(()))
}

#[test]
fn it_minimises_from_its_guess_and_finds_the_variances() {
    let (mut method, mut x) = (DampedLsqr::default(), [1.0, -1.0]);
    (method.damping, method.finds_variances) = (1.0, true);
    let fit = fit(method, &mut x).unwrap();
    assert_eq!((fit.ending, fit.iterations), (Ending::LeastSquares, 2));
    // A^T b + x0 is (4, 7).
    assert!(super::distance(&x, &[1.0, 1.0]) < 1e-14);
    assert!(super::distance(&fit.variances, &[6.0 / 17.0, 3.0 / 17.0]) < 1e-14);
    assert!((fit.residual_norm - 1.0).abs() + (fit.matrix_norm - 3.0).abs() < 1e-14);
}

#[test]
fn limits_and_bad_input_are_no_success() {
    let mut method = DampedLsqr::default();
    method.max_iter = 1;
    assert_eq!(fit(method, &mut [0.0; 2]).unwrap().ending, Ending::IterationLimit);
    assert!(matches!(
        fit(method, &mut [0.0, f64::NAN]),
        Err(Error::NonFinite { row: Some(1), .. })
    ));
    method.damping = f64::NAN;
    assert!(matches!(fit(method, &mut [0.0; 2]), Err(Error::Invalid(_))));
}
