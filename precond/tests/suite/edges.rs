//! Inputs that other solvers get wrong, on everything in the crate.

use zakros_krylov::Gmres;

use crate::support::*;

type Built<T> = Result<Box<dyn Preconditioner<[T]>>, Error>;

fn boxed<T: Scalar>(m: Result<impl Preconditioner<[T]> + 'static, Error>) -> Built<T> {
    m.map(|m| Box::new(m) as _)
}

/// Those that read every entry. The others see only the diagonal.
const READING_ALL: usize = 11;

fn every<T: Scalar>(a: &Csr<T>) -> Vec<Built<T>> {
    let pairs = Partition::uniform(a.nrows(), 2).unwrap();
    vec![
        boxed(Relaxation::ssor(1.2).multicolour(true).build(a)),
        boxed(Relaxation::aor(0.5, 0.9).build_blocks(a, &pairs)),
        boxed(BlockJacobi::size(2).build(a)),
        boxed(Ilu::level(1).single_precision(true).build(a)),
        boxed(IncompleteCholesky::level(0).build(a)),
        boxed(Ilut::new().build(a)),
        boxed(Ilut::second_order().order(Order::Bandwidth).build(a)),
        boxed(Schwarz::restricted().build(a)),
        boxed(Preprocess::new().equilibrate(true).build(a, BandedLu::new)),
        boxed(BandedLu::new(a)),
        boxed(CyclicReduction::new(a, &pairs)),
        boxed(Jacobi::new().build(a)),
        boxed(Neumann::degree(2).build(a.clone())),
        boxed(Chebyshev::new().build(a.clone())),
    ]
}

fn solves_at_any_scale<T: Scalar>(scales: [f64; 3], tolerance: f64) {
    let x = [1.0, 2.0, 3.0].map(T::of);
    for scale in scales {
        let a = scaled(&grid::<T>(&[3], 0.0), scale);
        for m in every(&a) {
            let solution = Gmres::new().solve(&a, &mut m.unwrap(), &times(&a, &x)).unwrap();
            assert_close(&solution.x, &x, tolerance);
        }
    }
}

#[test]
fn every_scalar_type_at_any_scale() {
    solves_at_any_scale::<f64>([1.0, 1e170, -1e-170], 1e-7);
    solves_at_any_scale::<C64>([1.0, -1e170, 1e-170], 1e-7);
    solves_at_any_scale::<f32>([1.0, 1e25, -1e-25], 1e-4);
    solves_at_any_scale::<Complex<f32>>([1.0, -1e25, 1e-25], 1e-4);
}

#[test]
fn an_empty_matrix_is_fine() {
    for m in every(&Csr::<f64>::from_diagonal(&[]).unwrap()) {
        let mut m = m.unwrap();
        assert_eq!((m.apply(&[], &mut []), m.apply_adjoint(&[], &mut [])), (Ok(()), Ok(())));
    }
}

#[test]
fn bad_matrices_are_refused() {
    let built = |rows: &[[f64; 2]]| every(&Csr::from_rows(rows).unwrap()).into_iter().map(refusal);
    assert!(built(&[[1.0, 2.0]]).all(|error| matches!(error, Error::NotSquare { .. })));
    assert_eq!(built(&[[0.0, 0.0], [0.0, 0.0]]).count(), READING_ALL + 3);
    for error in built(&[[2.0, 0.0], [f64::NAN, 2.0]]).take(READING_ALL) {
        assert!(matches!(error, Error::NonFinite { row: Some(1), .. }));
    }
}

fn check_solver(method: impl Solve) {
    let a = grid::<f64>(&[3], 0.0);
    let run = |a: &Csr<f64>, b: [f64; 3], mut x: [f64; 3]| {
        let outcome = method.solve_in_place(a, &mut Jacobi::new().build(a).unwrap(), &b, &mut x);
        (outcome.map(|report| report.iterations), x)
    };
    assert_eq!(run(&a, [0.0; 3], [5.0; 3]), (Ok(0), [0.0; 3]));
    assert_eq!(run(&a, [0.0, 0.0, 4.0], [1.0, 2.0, 3.0]), (Ok(0), [1.0, 2.0, 3.0]));
    assert!(matches!(run(&a, [1.0; 3], [f64::NAN; 3]).0, Err(Error::NonFinite { .. })));
    let count = run(&a, [0.0, 0.0, 4.0], [0.0; 3]).0.unwrap();
    for s in [1e-20, 1e-170, 1e170] {
        let (outcome, x) = run(&a, [0.0, 0.0, 4.0 * s], [0.0; 3]);
        assert_eq!(outcome, Ok(count));
        assert_close(&x, &[s, 2.0 * s, 3.0 * s], 1e-7);
    }
    let (outcome, x) = run(&Csr::from_diagonal(&[3.0; 3]).unwrap(), [3.0, 6.0, 9.0], [0.0; 3]);
    assert!(outcome.is_ok());
    assert_close(&x, &[1.0, 2.0, 3.0], 1e-8);
    let singular = Csr::from_rows(&[[1., -1., 0.], [-1., 1., 0.], [0., 0., 1.]]).unwrap();
    let (outcome, x) = run(&singular, [1.0, 0.0, 0.0], [0.0; 3]);
    assert!(outcome.unwrap_err().report().is_some() && x.max_norm().is_finite());
}

#[test]
fn the_solvers_end_honestly() {
    check_solver(Richardson::new());
    check_solver(Richardson::new().minimal_residual());
    check_solver(Chebyshev::new());
    check_solver(Chebyshev::new().bounds(0.25, 1.75));
}

#[test]
fn debug_output_is_a_summary() {
    let m = Ilu::level(0).build(&grid::<f64>(&[3], 0.0)).unwrap();
    assert_eq!(
        format!("{m:?}"),
        "IncompleteFactors { size: Some(3), stored_entries: Some(7), .. }"
    );
}
