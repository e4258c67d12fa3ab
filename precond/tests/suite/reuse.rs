//! Refreshing and cloning what has been built.

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::mpsc;

use crate::support::*;

properties!(a_refresh_by_level_is_a_new_build, a_refresh_by_threshold_keeps_its_choices);

/// Other values on the same pattern, which are Hermitian if those of `a` are.
fn changed<T: Scalar>(a: &Csr<T>) -> Csr<T> {
    let factor = |i: usize, j: usize| 3.0 + entry::<f64>(9, i.min(j), i.max(j));
    a.with_values(a.triplets().map(|(i, j, value)| value * T::of(factor(i, j))).collect()).unwrap()
}

/// `M^-1 r` and `M^-H r` for a fixed `r`.
fn results<T: Scalar>(m: &mut impl Preconditioner<[T]>) -> Vec<T> {
    let r = vector::<T>(m.size().unwrap(), 5);
    [applied(m, &r), written(r.len(), |z| m.apply_adjoint(&r, z))].concat()
}

fn check_refresh<T: Scalar>(
    a: &Csr<T>,
    build: impl Fn(&Csr<T>) -> Result<IncompleteFactors<T>, Error>,
) {
    let mut m = build(a).unwrap();
    let (before, mut clone) = (results(&mut m), m.clone());
    for new in [changed(a), scaled(a, -1e100)] {
        m.refresh(&new).unwrap();
        assert_eq!(results(&mut m), results(&mut build(&new).unwrap()));
    }
    assert_eq!(results(&mut clone), before);
}

fn a_refresh_by_level_is_a_new_build<T: Scalar>(n: usize, seed: u64) {
    for (level, single) in [(0, false), (1, true), (3, false)] {
        let (lu, cholesky) = (Ilu::level(level), IncompleteCholesky::level(level).shift(0.1));
        check_refresh(&sparse::<T>(n, seed), |a| lu.single_precision(single).build(a));
        check_refresh(&definite::<T>(n, seed), |a| cholesky.single_precision(single).build(a));
    }
    let a = sparse::<T>(n, seed);
    let build = |a: &Csr<T>| {
        Preprocess::new().order(Order::MinimumDegree).build(a, |b| Ilu::level(1).build(b)).unwrap()
    };
    let mut m = build(&a);
    m.refresh(&changed(&a)).unwrap();
    assert_eq!(results(&mut m), results(&mut build(&changed(&a))));
}

fn a_refresh_by_threshold_keeps_its_choices<T: Scalar>(n: usize, seed: u64) {
    let (a, x) = (scrambled::<T>(n, seed), vector::<T>(n, seed));
    for options in [Ilut::new(), Ilut::new().matching(false).pivot_tolerance(1.0)] {
        // Factors that drop nothing stay exact.
        let mut m = options.drop(0.0).fill(f64::INFINITY).build(&a).unwrap();
        let (before, mut clone) = (results(&mut m), m.clone());
        m.refresh(&changed(&a)).unwrap();
        assert_close(&applied(&mut m, &times(&changed(&a), &x)), &x, 1e-8);
        check_factors(n, &mut m);
        assert_eq!(results(&mut clone), before);
    }
    // Factors that drop much are the same for a multiple of the matrix.
    let mut m = Ilut::new().drop(0.05).fill(f64::INFINITY).build(&a).unwrap();
    let (mut expected, stored) = (results(&mut m), m.stored_entries());
    m.refresh(&scaled(&a, 1e-40)).unwrap();
    expected.scale(T::of(1e40));
    assert_close(&results(&mut m), &expected, 1e-9);
    assert_eq!(m.stored_entries(), stored);
}

#[test]
fn a_refresh_on_threads_is_a_new_build() {
    let a = grid::<f64>(&[70, 70, 12], 0.5);
    let pool = rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap();
    pool.install(|| check_refresh(&a, |a| Ilu::level(0).build(a)));
}

#[test]
fn a_failed_refresh_keeps_the_old_factors() {
    let rows = |rows: [[f64; 3]; 3]| Csr::from_rows(&rows).unwrap();
    let a = rows([[2.0, 1.0, 0.0], [1.0, 2.0, 0.0], [0.0, 0.0, 2.0]]);
    let moved = rows([[2.0, 0.0, 1.0], [0.0, 2.0, 0.0], [1.0, 0.0, 2.0]]);
    let others = [moved, grid(&[3], 0.0), matrix(3, |i, j| f64::from(i == j))];
    let (singular, nan) = (a.map(|_| 1.0).unwrap(), a.map(|_| f64::NAN).unwrap());
    macro_rules! check {
        ($options:expr $(, $bad:expr => $error:pat)?) => {{
            let mut m = $options.build(&a).unwrap();
            let before = results(&mut m);
            for other in &others {
                assert!(refusal(m.refresh(other)).to_string().contains("another pattern"));
            }
            assert!(matches!(m.refresh(&grid(&[4], 0.0)), Err(Error::SizeMismatch { .. })));
            assert!(matches!(m.refresh(&nan), Err(Error::NonFinite { .. })));
            $(assert!(matches!(m.refresh($bad), Err($error)));)?
            assert_eq!(results(&mut m), before);
            m
        }};
    }
    check!(Ilu::level(1), &singular => Error::ZeroPivot { row: 1, .. });
    let unsymmetric = a.with_values(vec![2.0, 1.0, -1.0, 2.0, 2.0]).unwrap();
    check!(IncompleteCholesky::level(0), &unsymmetric => Error::NotDefinite { .. });
    // As in a new build, a singular matrix still gets threshold factors.
    check!(Ilut::new()).refresh(&singular).unwrap();
}

/// Clones give the same bits as the original, on two threads at once and after it is gone.
fn check_clones(m: Result<impl Preconditioner<[f64]> + Clone + Send, Error>) {
    let mut m = m.unwrap();
    let (early, expected, late) = (m.clone(), results(&mut m), m.clone());
    drop(m);
    std::thread::scope(|scope| {
        for mut clone in [early, late] {
            let expected = &expected;
            scope.spawn(move || (0..20).for_each(|_| assert_eq!(&results(&mut clone), expected)));
        }
    });
}

#[test]
fn every_preconditioner_can_be_cloned() {
    let (a, lines) = (grid::<f64>(&[10, 10], 0.0), Partition::uniform(100, 10).unwrap());
    let (ilu, jacobi) = (|a: &Csr<f64>| Ilu::level(0).build(a), Jacobi::new().build(&a).unwrap());
    check_clones(ilu(&a));
    check_clones(Ilut::new().build(&a));
    check_clones(Ok(jacobi.clone()));
    for relaxation in [Relaxation::jacobi(), Relaxation::ssor(1.2).multicolour(true)] {
        check_clones(relaxation.build(&a));
        check_clones(relaxation.build_blocks(&a, &lines));
    }
    check_clones(BlockJacobi::size(50).build(&a));
    check_clones(Chebyshev::new().build(&a));
    check_clones(Neumann::degree(2).build(a.clone()));
    check_clones(Schwarz::restricted().build(&a));
    check_clones(BandedLu::new(&a));
    check_clones(CyclicReduction::new(&a, &lines));
    check_clones(Inclusions::new(&a, &[1.0; 100]).unwrap().build());
    check_clones(ilu(&a).map(|m| Additive::new(m, jacobi.clone())));
    check_clones(ilu(&a).map(|m| Multiplicative::new(&a, m, jacobi.clone())));
    let fields = Fields::new(100, [(0..100).step_by(2), (1..100).step_by(2)]).unwrap();
    check_clones(FieldSplit::lower().build(&a, &fields, |_, block| ilu(block)));
    check_clones(Schur::full().build(&a, &fields, SparseLu::new, ilu));
}

#[test]
fn factors_keep_their_auto_traits() {
    fn has_all<M: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe>() {}
    has_all::<Preprocessed<f64, IncompleteFactors<f64>>>();
    has_all::<Subdomains<C64, IncompleteFactors<C64>>>();
    has_all::<(BandedLu<f64>, CyclicReduction<f64>, Projectors<f64>, InverseDiagonal<[f64]>)>();
    has_all::<SchurComplement<f64, Identity, FieldSolvers<f64, Identity>>>();
}

/// A solver that cannot be cloned. It says when it has started, and then waits for leave to end.
struct Paused(mpsc::Sender<()>, mpsc::Receiver<()>);

impl Preconditioner<[f64]> for Paused {
    fn apply(&mut self, r: &[f64], z: &mut [f64]) -> Result<(), Error> {
        self.0.send(()).unwrap();
        let _ = self.1.recv();
        Identity.apply(r, z)
    }
}

#[test]
fn clones_take_turns_with_solvers_that_cannot_be_cloned() {
    let ((start, started), (resume, resumed)) = (mpsc::channel(), mpsc::channel());
    let solver = std::sync::Mutex::new(Some(Paused(start, resumed)));
    let (a, whole) = (grid::<f64>(&[2], 0.0), Partition::uniform(2, 2).unwrap());
    let take = |_: &Csr<f64>| Ok(solver.lock().unwrap().take().unwrap());
    let mut m = Relaxation::jacobi().build_blocks_with(&a, &whole, take).unwrap();
    let mut clone = m.clone();
    let other = std::thread::spawn(move || applied(&mut clone, &[1.0, 2.0]));
    started.recv().unwrap();
    assert!(matches!(m.apply(&[1.0; 2], &mut [0.0; 2]), Err(Error::Unsupported(_))));
    drop(resume);
    assert_eq!(other.join().unwrap(), applied(&mut m, &[1.0, 2.0]));
}
