use std::ops::ControlFlow;
use std::time::Duration;

use zakros_krylov::{Bicgstab, BicgstabL, Cg, Cgs, Gmres};
use zakros_linalg_core::solver::Componentwise;
use zakros_linalg_core::{
    Criterion, Error, Identity, Method, Multiply, Operator, Reason, Report, Solve,
};

use super::*;

const N: usize = 100;
const RTOL: f64 = 1e-5;

fn report(outcome: Result<Report, Error>) -> Report {
    outcome.unwrap_or_else(|error| error.report().unwrap().clone())
}

/// Each of the seven tests holds at the iterate returned, and did not hold one iteration before.
fn stops_at_the_first_iterate_that_passes(method: impl Method + Copy) {
    let (a, b, x0) = (tridiagonal(N, -0.9, -0.6), random::<f64>(N, 0), vec![30.0; N]);
    let weights: Vec<f64> = random::<f64>(N, 1).iter().map(|w| 1.0 + 0.3 * w).collect();
    let m = Csr::from_diagonal(&weights).unwrap();
    let image = |a: &Csr<f64>, x: &[f64]| {
        let mut y = vec![0.0; N];
        a.apply(x, &mut y).map(|()| y).unwrap()
    };
    let residual = |x: &[f64]| image(&a, x).iter().zip(&b).map(|(y, b)| b - y).collect::<Vec<_>>();
    let componentwise = |x: &[f64]| {
        let sizes: Vec<f64> = x.iter().map(|x| x.abs()).collect();
        let (r, weight) = (residual(x), image(&a.map(f64::abs).unwrap(), &sizes));
        (0..N).map(|i| r[i].abs() / (weight[i] + b[i].abs())).fold(0.0, f64::max)
    };
    let measure = |criterion: Option<Criterion>, x: &[f64], before: &[f64]| match criterion {
        None => componentwise(x),
        Some(Criterion::Residual) => residual(x).norm() / b.norm(),
        Some(Criterion::InitialResidual) => residual(x).norm() / residual(&x0).norm(),
        Some(Criterion::BackwardError(norm)) => residual(x).norm() / (norm * x.norm() + b.norm()),
        Some(Criterion::ForwardError(norm)) => residual(x).norm() * norm / x.norm(),
        Some(Criterion::Preconditioned) => image(&m, &residual(x)).norm() / image(&m, &b).norm(),
        Some(_) => {
            x.iter().zip(before).map(|(x, y)| (x - y).abs()).fold(0.0, f64::max) / x.max_norm()
        }
    };
    let criteria = [
        Criterion::Residual,
        Criterion::InitialResidual,
        Criterion::BackwardError(3.5),
        Criterion::ForwardError(2.0),
        Criterion::Preconditioned,
        Criterion::StepSize,
    ];
    for criterion in criteria.map(Some).into_iter().chain([None]) {
        let solve = |max_iter: usize| {
            let solver = method.rtol(RTOL).max_iter(max_iter);
            let mut solver = match criterion {
                Some(criterion) => solver.criterion(criterion).reusable(),
                None => solver.reusable().stopping_test(Componentwise::new(&a).unwrap()),
            };
            let mut x = x0.clone();
            (report(solver.solve_in_place(&a, &mut Multiply(&m), &b, &mut x)), x)
        };
        let (last, x) = solve(1000);
        let success = if criterion == Some(Criterion::StepSize) {
            Reason::SmallStep
        } else {
            Reason::Converged
        };
        assert_eq!(last.reason, success, "{criterion:?}");
        let [(_, before), (_, earlier)] = [1, 2].map(|back| solve(last.iterations - back));
        assert!(measure(criterion, &x, &before) <= RTOL, "{criterion:?}");
        assert!(measure(criterion, &before, &earlier) > RTOL, "{criterion:?}");
    }
}

#[test]
fn the_seven_stopping_tests() {
    stops_at_the_first_iterate_that_passes(Gmres::new().restart(7));
    stops_at_the_first_iterate_that_passes(Bicgstab::new());
    stops_at_the_first_iterate_that_passes(BicgstabL::new());
}

fn reason_of(solver: impl Solve, a: &Csr<f64>) -> (Reason, usize) {
    let (b, mut x) = (vec![1.0; a.nrows()], vec![0.0; a.nrows()]);
    let report = report(solver.solve_in_place(a, &mut Identity, &b, &mut x));
    (report.reason, report.iterations)
}

#[test]
fn limits_end_a_solve_with_their_own_reason() {
    let a = tridiagonal(N, -1.0, -1.0);
    assert_eq!(reason_of(Cg::new().max_iter(7), &a), (Reason::IterationLimit, 7));
    assert_eq!(reason_of(Cg::new().max_iter(0), &a), (Reason::IterationLimit, 0));
    assert_eq!(reason_of(Cg::new().time_limit(Duration::ZERO), &a), (Reason::TimeLimit, 0));
    assert_eq!(reason_of(Cg::new().atol(10.0), &a), (Reason::Converged, 0));
    // On this system the residual of CG jumps, and is back below |b| only at the end.
    assert_eq!(reason_of(Cg::new().stagnation_window(10), &a), (Reason::Stagnation, 10));
    assert_eq!(reason_of(Cg::new(), &a), (Reason::Converged, N / 2));
    assert_eq!(reason_of(Cgs::new().divergence_factor(10.0), &a).0, Reason::Divergence);
}

#[test]
fn stagnation_ends_a_solve_long_before_the_cap() {
    let shift = Csr::from_triplets(N, N, (0..N).map(|i| ((i + 1) % N, i, 1.0))).unwrap();
    let mut b = vec![0.0; N];
    b[0] = 1.0;
    let failure = Gmres::new().solve(&shift, &mut Identity, &b).unwrap_err();
    let report = failure.report().unwrap();
    assert_eq!((&report.reason, report.iterations), (&Reason::Stagnation, 30));
    let (reason, iterations) = reason_of(Cg::new().rtol(1e-20), &tridiagonal(N, -0.9, -0.9));
    assert!(reason == Reason::Stagnation && iterations < 1000, "{reason} after {iterations}");
}

#[test]
fn a_monitor_sees_every_iteration_and_may_stop() {
    let (a, mut seen) = (tridiagonal(N, -1.0, -1.0), Vec::new());
    let outcome = Gmres::new()
        .restart(2)
        .monitor(|progress| {
            seen.push(progress.iteration);
            if progress.iteration == 5 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        })
        .solve(&a, &mut Identity, &[1.0; N]);
    assert_eq!(outcome.unwrap_err().report().unwrap().reason, Reason::Interrupted);
    assert_eq!(seen, [0, 1, 2, 3, 4, 5]);
}

#[test]
fn options_out_of_range_are_refused() {
    let (a, b) = (tridiagonal(3, -1.0, -1.0), [1.0; 3]);
    let gmres = Gmres::new();
    for solver in [
        gmres.restart(0).into_solver(),
        gmres.rtol(-1.0),
        gmres.rtol(f64::NAN),
        gmres.atol(f64::INFINITY),
        gmres.criterion(Criterion::ForwardError(0.0)),
        gmres.stagnation_window(0),
    ] {
        assert!(matches!(
            solver.solve(&a, &mut Identity, &b).unwrap_err().error,
            Error::Invalid(_)
        ));
    }
}
