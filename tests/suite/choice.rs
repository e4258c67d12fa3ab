//! Solvers by name, and `auto`.

use std::ops::ControlFlow;

use zakros::choice::{Choice, Event, Matrix, MethodName as M, PreconditionerName as P};
use zakros::operator::Shifted;
use zakros::prelude::*;
use zakros::{Error, Reason};

use crate::{model, random, stored};

fn shifted(a: &Csr<f64>, share: f64) -> Csr<f64> {
    let diagonal = (0..a.nrows()).map(|i| (i, i, share * a.get(i, i)));
    Csr::from_triplets(a.nrows(), a.ncols(), a.triplets().chain(diagonal)).unwrap()
}

/// The pairs that were tried, of which the last converged.
fn tried(mut choice: Choice<'_>, a: impl Into<Matrix<f64>>) -> Vec<(M, P)> {
    let a = a.into();
    choice.solve(&a, &random(a.nrows())).unwrap();
    choice.attempts().iter().map(|attempt| (attempt.method, attempt.preconditioner)).collect()
}

#[test]
fn auto_goes_by_symmetry_diagonal_and_cost() {
    let (small, large) = (stored("poisson2d:20"), stored("poisson3d:30"));
    let auto = |a: &Csr<f64>| tried(Choice::auto(), a.clone());
    assert_eq!(auto(&small), [(M::Direct, P::None)]);
    assert_eq!(auto(&large), [(M::Cg, P::Amg)]);
    assert_eq!(auto(&large.map(|value| -1e-30 * value).unwrap()), [(M::Cg, P::Amg)]);
    assert_eq!(auto(&shifted(&large, 1.0)), [(M::Cg, P::Jacobi)]);
    assert_eq!(auto(&stored("convection3d:30")), [(M::Gmres, P::Amg)]);
    assert_eq!(tried(Choice::auto(), model("variable3d:20")), [(M::Cg, P::Gmg)]);

    let rotated = small.triplets().map(|(i, j, value)| ((i + 57) % 400, j, value));
    assert_eq!(auto(&Csr::from_triplets(400, 400, rotated).unwrap()), [(M::Direct, P::None)]);
    let tall = small.triplets().chain((0..400).map(|j| (400 + j, j, 500.0)));
    assert_eq!(auto(&Csr::from_triplets(800, 400, tall).unwrap()), [(M::Lsqr, P::None)]);
}

#[test]
fn auto_turns_to_a_direct_solve_when_multigrid_fails() {
    // It is indefinite, but too slightly for its rows to show that.
    let a = stored("poisson2d:220");
    assert_eq!(tried(Choice::auto(), shifted(&a, -0.3)), [(M::Direct, P::None)]);
    let pairs = tried(Choice::auto(), shifted(&a, -9e-4));
    assert_eq!(pairs, [(M::Cg, P::Amg), (M::Direct, P::None)]);
}

#[test]
fn auto_leaves_a_slow_pair_early() {
    // Aggregation on constants needs hundreds of iterations for the square of the Laplacian.
    let k = stored("poisson2d:150");
    let a = Matrix::from(zakros::sparse::product(&k, &k).unwrap());
    let (a, mut choice) =
        (a.with_near_null_space(vec![vec![1.0; 22_500]]).unwrap(), Choice::auto());
    choice.solve(&a, &random(22_500)).unwrap();
    let counts = choice.attempts().iter().map(|attempt| attempt.report().unwrap().iterations);
    assert!(
        counts.sum::<usize>() < 30 && choice.kept().unwrap().method == M::Direct,
        "{:?}",
        choice.attempts()
    );
}

#[test]
fn what_is_named_is_never_overridden() {
    let a: Matrix<f64> = shifted(&stored("poisson2d:40"), -0.3).into();
    let b = random(a.nrows());
    let mut by_cg = Choice::auto().method(M::Cg);
    assert!(by_cg.solve(&a, &b).is_err());
    assert!(by_cg.attempts().iter().all(|attempt| attempt.method == M::Cg));
    let pairs = tried(Choice::auto().preconditioner(P::Jacobi), a);
    assert!(pairs.len() > 1 && pairs.iter().all(|pair| pair.1 == P::Jacobi), "{pairs:?}");
}

#[test]
fn after_a_failure_the_closest_iterate_is_returned() {
    // Two equal rows, under different entries of b.
    let regular = shifted(&stored("poisson2d:20"), -0.3);
    let rows: Vec<u32> = (0..400).map(|i| if i == 1 { 0 } else { i }).collect();
    let a: Matrix<f64> =
        zakros::sparse::submatrix(&regular, &rows, &Vec::from_iter(0..400)).unwrap().into();
    let (b, mut choice) = (random(400), Choice::auto());
    let failure = choice.solve(&a, &b).unwrap_err();
    let mut r = vec![0.0; 400];
    a.residual(&b, failure.x.as_ref().unwrap(), &mut r).unwrap();
    let residuals =
        choice.attempts().iter().filter_map(|attempt| Some(attempt.report()?.residual_norm));
    assert!(choice.attempts().len() > 3);
    let least = residuals.fold(f64::INFINITY, f64::min);
    assert!((zakros::Vector::norm(&r[..]) / least - 1.0).abs() < 1e-9);
}

#[test]
fn limits_and_monitors_hold_for_all_attempts_together() {
    let (a, b) = (model("poisson2d:50"), random(2500));
    let mut capped = Choice::auto().max_iter(2);
    assert_eq!(capped.solve(&a, &b).unwrap_err().report().unwrap().reason, Reason::IterationLimit);
    assert_eq!(capped.attempts().len(), 1);

    let at_once = |event| {
        if matches!(event, Event::Attempt(..)) {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    };
    let failure = Choice::auto().monitor(at_once).solve(&a, &b).unwrap_err();
    assert_eq!(
        failure.report().map(|report| (&report.reason, report.iterations)),
        Some((&Reason::Interrupted, 0))
    );
}

#[test]
fn every_pair_solves_or_lists_what_can() {
    for name in ["poisson2d:6", "inclusions:1:4:3"] {
        let a = model(name);
        let b = random(a.nrows());
        for (&method, &m) in
            M::ALL.iter().flat_map(|method| P::ALL.iter().map(move |m| (method, m)))
        {
            match Choice::auto().method(method).preconditioner(m).solve(&a, &b).map_err(Error::from)
            {
                Ok(_) => {}
                Err(Error::Invalid(message)) => {
                    assert!(message.contains("choose from auto, "), "{message}")
                }
                Err(error) => panic!("{method} + {m} on {name}: {error}"),
            }
        }
    }
}

#[test]
fn a_wrong_name_lists_the_right_ones() {
    assert_eq!("Gauss_Seidel".parse(), Ok(M::GaussSeidel));
    assert!("gmress".parse::<M>().unwrap_err().to_string().contains("auto, cg, minres, gmres"));
    assert!("ilu0".parse::<P>().unwrap_err().to_string().contains("ilu, ilut"));
}

#[test]
fn sor_estimates_its_factor() {
    let (a, b) = (model("poisson2d:30"), random(900));
    let count = |method: M| Choice::auto().method(method).solve(&a, &b).unwrap().report.iterations;
    assert!(10 * count(M::Sor) < count(M::GaussSeidel));
}

#[test]
fn other_libraries_matrices_and_closures_compose() {
    let a = stored("convection2d:12");
    let (b, mut m) = (random(144), Ilu::level(0).build(&a).unwrap());
    let expected = Gmres::new().solve(&a, &mut m, &b).unwrap().x;
    let by_rows: sprs::CsMat<f64> = zakros::FromCsr::from_csr(a.clone()).unwrap();
    let by_columns: faer::sparse::SparseColMat<usize, f64> =
        zakros::FromCsr::from_csr(a.clone()).unwrap();
    let closure = zakros::operator::from_fn(144, |x, y| a.apply(x, y).unwrap());
    let operators: [&dyn Operator<Vector = [f64]>; 3] =
        [&by_rows, &by_columns, &Shifted::new(closure, 0.0).unwrap()];
    for operator in operators {
        assert!(
            crate::distance(&Gmres::new().solve(operator, &mut m, &b).unwrap().x, &expected)
                < 1e-12
        );
    }
    assert!(crate::distance(&zakros::solve(&by_columns, &b).unwrap().x, &expected) < 1e-6);
}

#[test]
fn results_are_the_same_bits_on_any_threads() {
    for (name, method, m) in [
        ("poisson3d:45", M::Cg, P::Gmg),
        ("convection3d:45", M::Gmres, P::Ilu),
        ("inclusions:36:4:1e3", M::Cg, P::Amg),
        ("inclusions:36:4:1e3", M::Bicgstab, P::Bdp),
    ] {
        let on = |threads: usize| {
            rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
                let a = model(name);
                let (b, mut x) = (random(a.nrows()), vec![0.0; a.nrows()]);
                let mut choice = Choice::auto().method(method).preconditioner(m).max_iter(12);
                (choice.solve_in_place(&a, &b, &mut x), x)
            })
        };
        assert!(on(1) == on(3), "{name}");
    }
}
