//! Small inputs on which other solvers have failed their users, over every method they apply to.

use std::cell::Cell;

use zakros::choice::{Choice, MethodName as M, PreconditionerName as P, Settings};
use zakros::prelude::*;
use zakros::{Error, Method, Multiply, Reason, Report, Scalar, Side, Vector, operator};

use crate::distance;

fn t() -> Csr<f64> {
    Csr::from_rows(&[[2.0, -1.0, 0.0], [-1.0, 2.0, -1.0], [0.0, -1.0, 2.0]]).unwrap()
}

const C: [f64; 3] = [0.0, 0.0, 4.0];
const X: [f64; 3] = [1.0, 2.0, 3.0];

/// The methods that take any preconditioner.
fn free_methods() -> impl Iterator<Item = M> {
    let own =
        [M::Auto, M::Jacobi, M::GaussSeidel, M::Sor, M::Ssor, M::Aor, M::Multigrid, M::Direct];
    M::ALL.iter().copied().filter(move |method| !own.contains(method))
}

struct Ending<T> {
    method: M,
    outcome: Result<Report, Error>,
    x: Vec<T>,
}

impl<T> Ending<T> {
    #[track_caller]
    fn success(&self) -> &Report {
        self.outcome.as_ref().unwrap_or_else(|error| panic!("{}: {error}", self.method))
    }

    fn failure(&self) -> Option<&Report> {
        self.outcome.as_ref().expect_err(self.method.name()).report()
    }
}

/// Every method, with no preconditioner unless it brings its own.
fn by_every_method<T: Scalar>(a: &Csr<T>, b: &[T], x0: &[T], rtol: f64) -> Vec<Ending<T>> {
    let solve = |&method: &M| {
        let m = if free_methods().any(|free| free == method) { P::None } else { P::Auto };
        let (mut choice, mut x) =
            (Choice::auto().method(method).preconditioner(m).rtol(rtol), x0.to_vec());
        Ending { method, outcome: choice.solve_in_place(&a.clone().into(), b, &mut x), x }
    };
    M::ALL.iter().map(solve).collect()
}

fn relative_residual(a: &Csr<f64>, b: &[f64], x: &[f64]) -> f64 {
    let mut r = b.to_vec();
    a.triplets().for_each(|(i, j, value)| r[i] -= value * x[j]);
    r.norm() / b.norm()
}

#[test]
fn a_zero_right_side_gives_zero_at_once() {
    for x0 in [[0.0; 3], [5.0; 3]] {
        for ending in by_every_method(&t(), &[0.0; 3], &x0, 1e-8) {
            assert_eq!((ending.success().iterations, &ending.x[..]), (0, &[0.0; 3][..]));
        }
    }
}

#[test]
fn a_guess_that_is_the_solution_is_left_alone() {
    for ending in by_every_method(&t(), &C, &X, 1e-8) {
        assert_eq!((ending.success().iterations, &ending.x[..]), (0, &X[..]));
    }
}

#[test]
fn a_multiple_of_the_identity_is_solved() {
    let (a, b) = (Csr::from_diagonal(&[3.0; 3]).unwrap(), [3.0, 6.0, 9.0]);
    for ending in by_every_method(&a, &b, &[0.0; 3], 1e-8) {
        ending.success();
        assert!(distance(&ending.x, &X) <= 1e-8, "{}", ending.method);
    }
    for method in [M::Bicgstab, M::BicgstabL, M::Tfqmr] {
        let products = Cell::new(0);
        let counted = operator::from_fn(3, |x, y| {
            products.set(products.get() + 1);
            a.apply(x, y).unwrap();
        });
        let solution =
            method.method(Settings::default()).solve(&counted, &mut Identity, &b).unwrap();
        // Half a step, and the check of the true residual.
        assert_eq!((solution.report.iterations, products.get()), (1, 2), "{method}");
    }
}

#[test]
fn the_size_of_the_right_side_changes_nothing() {
    let plain = by_every_method(&t(), &C, &[0.0; 3], 1e-8);
    for s in [1e-20, 1e-170, 1e170] {
        for (ending, plain) in
            by_every_method(&t(), &C.map(|c| s * c), &[0.0; 3], 1e-8).iter().zip(&plain)
        {
            assert_eq!(
                ending.success().iterations,
                plain.success().iterations,
                "{} at {s}",
                ending.method
            );
            assert!(distance(&ending.x, &X.map(|x| s * x)) < 1e-7, "{} at {s}", ending.method);
        }
    }
}

#[test]
fn a_lopsided_preconditioner_cannot_hide_the_residual() {
    let (a, b) = (Csr::from_rows(&[[2.0, 1.0], [1.0, 3.0]]).unwrap(), [3.0, 4.0]);
    let mut m = Multiply(Csr::from_diagonal(&[1.0, 1e-12]).unwrap());
    for (method, side) in
        free_methods().flat_map(|method| [(method, Side::Left), (method, Side::Right)])
    {
        let mut x = [0.0; 2];
        match method.method(Settings::default()).side(side).solve_in_place(&a, &mut m, &b, &mut x) {
            Ok(_) => assert!(distance(&x, &[1.0, 1.0]) < 1e-7, "{method}, {side:?}: {x:?}"),
            Err(error) => {
                let (told, truth) =
                    (error.report().unwrap().relative_residual, relative_residual(&a, &b, &x));
                assert!(
                    (told / truth - 1.0).abs() < 1e-6,
                    "{method}, {side:?}: {told} for {truth}"
                );
            }
        }
    }
}

#[test]
fn an_unreachable_tolerance_is_not_claimed() {
    let entries = (0..64).map(|k| (k / 8, k % 8, 1.0 / (k / 8 + k % 8 + 1) as f64));
    let (hilbert, mut b) = (Csr::from_triplets(8, 8, entries).unwrap(), [0.0; 8]);
    b[7] = 1.0;
    for ending in by_every_method(&hilbert, &b, &[0.0; 8], 1e-12) {
        let (report, truth) =
            (ending.failure().unwrap(), relative_residual(&hilbert, &b, &ending.x));
        let rounding = 8.0 * f64::EPSILON * ending.x.norm();
        assert!(
            (report.relative_residual - truth).abs() <= rounding + 1e-12 * truth,
            "{}: {report}",
            ending.method
        );
        // The others are too slow, or diverge, and never come near the limit of the arithmetic.
        if matches!(
            ending.method,
            M::Auto
                | M::Cg
                | M::Minres
                | M::Gmres
                | M::Fgmres
                | M::Fom
                | M::Gcr
                | M::Bicg
                | M::Qmr
                | M::Direct
        ) {
            assert_eq!(report.reason, Reason::Stagnation, "{}", ending.method);
            assert!(report.relative_residual < 1e-5, "{}: {report}", ending.method);
        }
    }
}

#[test]
fn a_residual_that_only_rounds_to_zero_is_not_believed() {
    // 3 x rounds to 1 for this x, but falls short of it by 2^-54.
    let (a, mut x) = (Csr::from_diagonal(&[3.0]).unwrap(), [1.0 / 3.0]);
    let error =
        Cg::new().rtol(1e-17).solve_in_place(&a, &mut Identity, &[1.0], &mut x).unwrap_err();
    assert_eq!(error.report().unwrap().relative_residual, 2f64.powi(-54));
    assert!(Cg::new().rtol(0.0).solve_in_place(&a, &mut Identity, &[1.5], &mut x).is_ok());
}

#[test]
fn a_singular_system_with_no_solution_ends_finite() {
    let a = Csr::from_rows(&[[1.0, -1.0], [-1.0, 1.0]]).unwrap();
    for ending in by_every_method(&a, &[1.0, 0.0], &[0.0; 2], 1e-8) {
        assert!(ending.x.max_norm().is_finite(), "{}", ending.method);
        let Some(report) = ending.failure() else {
            assert!(matches!(ending.outcome, Err(Error::Singular { .. })), "{:?}", ending.outcome);
            continue;
        };
        assert!(report.relative_residual > 0.707, "{}: {report}", ending.method);
        let minimises = ending.method.method(Settings::default()).properties().minimal_residual;
        // `auto` preconditions, which may add a large multiple of the null vector.
        if minimises && ending.method != M::Auto
            || matches!(ending.method, M::Minres | M::Lsqr | M::Cgnr)
        {
            assert!(
                report.relative_residual < 0.7072 && ending.x.norm() < 2.0,
                "{}: {report}",
                ending.method
            );
        }
    }
}

#[test]
fn a_rotation_is_solved_or_its_breakdown_is_named() {
    let a = Csr::from_rows(&[[0.0, 1.0], [-1.0, 0.0]]).unwrap();
    for ending in by_every_method(&a, &[1.0, 0.0], &[0.0; 2], 1e-8) {
        match ending.method {
            M::Auto
            | M::Gmres
            | M::Fgmres
            | M::Fom
            | M::Idrs
            | M::Cgnr
            | M::Cgne
            | M::Lsqr
            | M::Direct => {
                ending.success();
                assert!(distance(&ending.x, &[0.0, 1.0]) < 1e-8, "{}", ending.method);
            }
            M::Bicgstab
            | M::BicgstabL
            | M::Bicg
            | M::Cgs
            | M::Qmr
            | M::Tfqmr
            | M::Gcr
            | M::Orthomin => {
                let report = ending.failure().unwrap();
                assert!(
                    matches!(report.reason, Reason::Breakdown(_)),
                    "{}: {report}",
                    ending.method
                );
                assert!(report.iterations < 3 && report.to_string().contains("try GMRES"));
            }
            _ => assert!(
                ending.outcome.is_err() || distance(&ending.x, &[0.0, 1.0]) < 1e-8,
                "{}",
                ending.method
            ),
        }
    }
}

#[test]
fn leftover_nan_in_the_guess_is_refused() {
    for ending in by_every_method(&t(), &C, &[f64::NAN, 0.0, 0.0], 1e-8) {
        assert!(
            ending
                .outcome
                .unwrap_err()
                .to_string()
                .starts_with("non-finite input: the initial guess")
        );
    }
}

#[test]
fn complex_inner_products_are_conjugated() {
    let (one, i) = (Complex::<f64>::ONE, Complex::<f64>::I);
    let a = Csr::from_diagonal(&[2.0 * one, 3.0 * one]).unwrap();
    for ending in by_every_method(&a, &[one, i], &[Complex::ZERO; 2], 1e-8) {
        ending.success();
        assert!(distance(&ending.x, &[one / 2.0, i / 3.0]) < 1e-7, "{}", ending.method);
    }
}

/// GMRES with each preconditioner that a stored matrix can have.
fn by_every_preconditioner(
    a: &Csr<f64>,
    b: &[f64],
) -> impl Iterator<Item = (P, Result<Vec<f64>, Error>)> {
    P::ALL.iter().filter(|m| !matches!(m, P::Gmg | P::Bdp)).map(|&m| {
        let outcome = Choice::auto().method(M::Gmres).preconditioner(m).solve(&a.clone().into(), b);
        (m, outcome.map(|solution| solution.x).map_err(Error::from))
    })
}

#[test]
fn a_large_identity_needs_no_dense_solve() {
    let ones = vec![1.0; 200_000];
    for (m, x) in by_every_preconditioner(&Csr::from_diagonal(&ones).unwrap(), &ones) {
        assert!(distance(&x.unwrap(), &ones) <= 1e-8, "{m}");
    }
}

#[test]
fn a_zero_diagonal_entry_is_named_or_overcome() {
    let beside = (1..12).flat_map(|i| [(i, i - 1, -1.0), (i - 1, i, -1.0)]);
    let diagonal = (0..12).map(|i| (i, i, if i == 5 { 0.0 } else { 2.0 }));
    let a = Csr::from_triplets(12, 12, beside.chain(diagonal)).unwrap();
    for (m, outcome) in by_every_preconditioner(&a, &[1.0; 12]) {
        match outcome {
            Ok(x) => assert!(relative_residual(&a, &[1.0; 12], &x) <= 1e-8, "{m}"),
            Err(error) => assert!(error.to_string().contains("row 6 "), "{m}: {error}"),
        }
    }
}

#[test]
fn unsorted_columns_and_a_swapped_diagonal() {
    let reversed = Csr::new(2, vec![0, 2, 4], vec![1, 0, 0, 1], vec![1.0, 4.0, 1.0, 3.0]).unwrap();
    for (m, x) in by_every_preconditioner(&reversed, &[5.0, 4.0]) {
        assert!(distance(&x.unwrap(), &[1.0, 1.0]) < 1e-7, "{m}");
    }
    let swap = Csr::from_rows(&[[0.0, 1.0], [1.0, 0.0]]).unwrap();
    for (m, outcome) in by_every_preconditioner(&swap, &[2.0, 1.0]) {
        match outcome {
            Ok(x) => assert!(m != P::Ilu && distance(&x, &[1.0, 2.0]) < 1e-7, "{m}"),
            Err(error) => assert!(
                !matches!(m, P::Ilut | P::Ilu2 | P::Auto) && error.to_string().contains("row 1 "),
                "{m}: {error}"
            ),
        }
    }
}

#[test]
fn a_singular_coarse_matrix_is_an_error_or_solved() {
    let (a, b) = (Csr::from_rows(&[[1.0, -1.0], [-1.0, 1.0]]).unwrap(), [1.0, -1.0]);
    assert!(matches!(SparseLu::new(&a), Err(Error::Singular { .. })));
    for (m, outcome) in by_every_preconditioner(&a, &b) {
        match outcome {
            Ok(x) => assert!((x[0] - x[1] - 1.0).abs() < 1e-7, "{m}"),
            Err(error) => {
                assert!(m != P::Auto && !matches!(error, Error::NonFinite { .. }), "{m}: {error}")
            }
        }
    }
}
