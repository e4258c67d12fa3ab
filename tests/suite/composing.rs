//! What a new user writes first: options in any order, and other libraries' matrices and vectors.

use std::ops::ControlFlow;

use zakros::choice::{Choice, Matrix, MethodName, PreconditionerName};
use zakros::krylov::{BicgstabL, Orthomin};
use zakros::precond::{Chebyshev, Correction};
use zakros::prelude::*;
use zakros::{Error, FromCsr, MaybeStored, Smoother, operator};

use crate::{distance, random};

/// A matrix with a known solution, and its right side.
fn system(convection: f64) -> (Csr<f64>, Vec<f64>, Vec<f64>) {
    let equation = zakros::multigrid::Equation::new().convection(0, convection);
    let grid = zakros::multigrid::Grid::unit(&[20, 20]).unwrap();
    let a = equation.build(&grid).unwrap().operator().to_csr().unwrap();
    let (x, mut b) = (random(400), vec![f64::zero(); 400]);
    a.apply(&x, &mut b).unwrap();
    (a, x, b)
}

#[test]
fn options_and_monitors_work_in_any_order() -> Result<(), Error> {
    let (a, _, b) = system(10.0);
    let usual = Gmres::new().restart(7).rtol(1e-13).solve(&a, &mut Identity, &b)?.report;
    assert!(usual.relative_residual <= 1e-13 && usual.restarts >= usual.iterations / 7 - 1);
    assert_eq!(Gmres::new().rtol(1e-13).restart(7).solve(&a, &mut Identity, &b)?.report, usual);
    let mapped = Gmres::new().rtol(1e-13).map_method(|method| method.restart(7));
    assert_eq!(mapped.solve(&a, &mut Identity, &b)?.report, usual);
    let mut calls = 0;
    let counting = Gmres::new().monitor(|_| {
        calls += 1;
        ControlFlow::Continue(())
    });
    assert_eq!(counting.rtol(1e-13).restart(7).solve(&a, &mut Identity, &b)?.report, usual);
    assert_eq!(calls, usual.iterations + 1);

    macro_rules! commutes {
        ($($method:ident.$option:ident $values:tt),*) => {$(
            let (first, last) = ($method::new().$option $values.rtol(0.5), $method::new().rtol(0.5).$option $values);
            assert_eq!(format!("{first:?}"), format!("{last:?}"));
            assert_ne!(format!("{first:?}"), format!("{:?}", $method::new().rtol(0.5)));
        )*};
    }
    commutes!(
        Fgmres.restart(3),
        Orthomin.keep(3),
        BicgstabL.degree(3),
        Idrs.shadows(3),
        Richardson.omega(0.5),
        Richardson.minimal_residual(),
        Chebyshev.bounds(1.0, 2.0)
    );
    Ok(())
}

#[test]
fn faer_and_ndarray_vectors_serve_as_right_sides() -> Result<(), Error> {
    let (a, x, b) = system(0.0);
    let column = faer::Col::from_fn(400, |i| b[i]);
    let rows = faer::Mat::from_fn(2, 400, |_, j| b[j]);
    let (array, table) =
        (ndarray::Array1::from(b.clone()), ndarray::Array2::from_shape_fn((400, 2), |(i, _)| b[i]));
    let (strided_column, strided_array) = (rows.row(1).transpose(), table.column(1));
    for b in [column.entries(), strided_column.entries(), array.entries(), strided_array.entries()]
    {
        assert!(distance(&Cg::new().solve(&a, &mut Identity, &b)?.x, &x) < 1e-6);
    }
    assert_eq!(column.entries().as_ptr(), column.as_ptr());
    Ok(())
}

#[test]
fn a_choice_takes_sprs_and_faer_matrices() -> Result<(), Error> {
    let (a, x, b) = system(10.0);
    let by_sprs = sprs::CsMat::<f64>::from_csr(a.clone())?.to_csc();
    let by_faer = faer::sparse::SparseColMat::<usize, f64>::from_csr(a.clone())?;
    for matrix in [Matrix::new(&by_sprs.view())?, (&by_sprs).try_into()?, (&by_faer).try_into()?] {
        assert!(distance(&Choice::auto().solve(&matrix, &b)?.x, &x) < 1e-6);
    }
    Ok(())
}

#[test]
fn a_sum_of_matrices_goes_to_any_set_up() -> Result<(), Error> {
    let (k, x, mut b) = system(0.0);
    let m = Csr::from_diagonal(&[f64::one(); 400])?;
    b.iter_mut().zip(&x).for_each(|(b, x)| *b = x + 0.01 * *b);
    let a = &m + 0.01 * &k;
    let all: [&mut dyn Preconditioner<[f64]>; 3] =
        [&mut Ilu::level(0).build(&a)?, &mut Jacobi::new().build(&a)?, &mut Amg::new().build(&a)?];
    for preconditioner in all {
        assert!(distance(&Cg::new().solve(&a, preconditioner, &b)?.x, &x) < 1e-6);
    }
    Ok(())
}

#[test]
fn jacobi_is_a_smoother() -> Result<(), Error> {
    let a = Csr::from_rows(&[[2.0, 1.0], [1.0, 4.0]])?;
    let (b, mut x) = ([5.0, 1.0], [1.0, 1.0]);
    Jacobi::new().omega(0.5).build(&a)?.smooth(&b, &mut x)?;
    assert_eq!(x, [1.5, 0.5]);

    let foreign = sprs::CsMat::<f64>::from_csr(a)?;
    let mut jacobi = Jacobi::new().build(&foreign)?;
    assert!(jacobi.smooth(&b, &mut x).unwrap_err().to_string().contains("Correction::new"));
    Correction::new(&foreign, jacobi).smooth(&b, &mut x)?;
    assert_eq!(x, [2.25, -0.125]);

    let (a, x, b) = system(0.0);
    let mut m = Amg::new().build(&a)?.with_smoother(&a, |a| Jacobi::new().omega(0.7).build(a))?;
    let solution = Cg::new().solve(&a, &mut m, &b)?;
    assert!(solution.report.iterations < 15 && distance(&solution.x, &x) < 1e-6);
    Ok(())
}

#[test]
fn auto_solves_with_a_closure() -> Result<(), Error> {
    let shift = |a: Csr<f64>| (&a + -100.0 * &Csr::from_diagonal(&[1.0; 400])?).to_csr();
    let cases = [
        (system(0.0).0, MethodName::Cg),
        (shift(system(0.0).0)?, MethodName::Minres),
        (system(10.0).0, MethodName::Gmres),
    ];
    for (a, method) in cases {
        let closure = operator::from_fn(400, |x, y| a.apply(x, y).unwrap());
        let (x, mut b, mut choice) = (random(400), vec![0.0; 400], Choice::auto());
        a.apply(&x, &mut b)?;
        assert!(distance(&zakros::solve(&closure, &b)?.x, &x) < 1e-5);
        choice.solve_matrix_free(&closure, &b)?;
        assert_eq!(choice.kept().unwrap().method, method);
        let refusal =
            choice.preconditioner(PreconditionerName::Ilu).solve_matrix_free(&closure, &b);
        assert!(refusal.unwrap_err().to_string().contains("ilu needs the entries"));
    }
    Ok(())
}

#[test]
fn auto_solves_with_an_operator_of_the_users_own() -> Result<(), Error> {
    struct Doubling;
    impl MaybeStored for Doubling {}
    impl Operator for Doubling {
        type Vector = [f64];
        fn nrows(&self) -> usize {
            2
        }
        fn ncols(&self) -> usize {
            2
        }
        fn apply(&self, x: &[f64], y: &mut [f64]) -> Result<(), Error> {
            (y[0], y[1]) = (2.0 * x[0], 2.0 * x[1]);
            Ok(())
        }
    }
    assert_eq!(zakros::solve(&Doubling, &[2.0, 6.0])?.x, [1.0, 3.0]);
    Ok(())
}
