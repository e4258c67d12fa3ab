//! ILUT and second-order ILU.

use zakros_krylov::{Cg, Gmres};

use crate::support::*;

properties!(without_dropping_it_is_exact, dropping_matches_dense_elimination, the_fill_is_bounded);

fn without_dropping_it_is_exact<T: Scalar>(n: usize, seed: u64) {
    let (a, x) = (scrambled::<T>(n, seed), vector::<T>(n, seed));
    let exact = Ilut::new().drop(0.0).fill(f64::INFINITY);
    for options in [exact, exact.matching(false), exact.matching(false).pivot_tolerance(1.0)] {
        let mut m = options.build(&a).unwrap();
        assert_close(&applied(&mut m, &times(&a, &x)), &x, 1e-8);
        check_factors(n, &mut m);
    }
    check_scaling(&a, |a| Ilut::new().build(a).unwrap());
}

/// `L D U` by columns on a full array, never multiplying two entries that are below `drop`.
fn plain_threshold<T: Scalar>(a: &Csr<T>, drop: f64, second_drop: f64) -> Csr<T> {
    let n = a.nrows();
    let mut w: Vec<Vec<T>> = (0..n).map(|i| (0..n).map(|j| a.get(i, j)).collect()).collect();
    for k in 0..n {
        let pivot = w[k][k];
        let size = |value: T| abs(value) / abs(pivot).sqrt();
        for (i, j) in (k + 1..n).flat_map(|i| (k + 1..n).map(move |j| (i, j))) {
            let (l, u) = (w[i][k], w[k][j]);
            if size(l).min(size(u)) > second_drop && size(l).max(size(u)) > drop {
                w[i][j] -= l * u / pivot;
            }
        }
        for (i, j) in (k + 1..n).flat_map(|i| [(i, k), (k, i)]) {
            w[i][j] = if size(w[i][j]) > drop { w[i][j] } else { T::zero() };
        }
    }
    matrix(n, |i, j| (0..=i.min(j)).map(|k| w[i][k] * w[k][j] / w[k][k]).sum())
}

fn dropping_matches_dense_elimination<T: Scalar>(n: usize, seed: u64) {
    // A unit diagonal with nothing larger is equilibrated and matched already.
    let (a, x) = (sparse::<T>(n, seed), vector::<T>(n, seed));
    let a = matrix(n, |i, j| if i == j { T::one() } else { a.get(i, j) * T::of(0.25) });
    for (options, second_drop) in [(Ilut::new(), 0.05), (Ilut::second_order(), 0.0025)] {
        let options = options.drop(0.05).fill(f64::INFINITY).pivot_tolerance(0.0);
        let mut m = options.order(Order::Natural).build(&a).unwrap();
        let r = times(&plain_threshold(&a, 0.05, second_drop), &x);
        assert_close(&applied(&mut m, &r), &x, 1e-12);
    }
}

fn the_fill_is_bounded<T: Scalar>(n: usize, seed: u64) {
    let a = scrambled::<T>(n, seed);
    for (options, fill) in [(Ilut::new(), 1.0), (Ilut::second_order(), 1.25)] {
        let mut m = options.drop(1e-6).fill(fill).build(&a).unwrap();
        assert!(m.stored_entries().unwrap() as f64 <= fill * a.nnz() as f64);
        check_factors(n, &mut m);
    }
}

#[test]
fn it_pivots_with_or_without_the_matching() {
    let swap = Csr::from_rows(&[[0.0, 1.0], [1.0, 0.0]]).unwrap();
    for matching in [true, false] {
        let mut m = Ilut::new().matching(matching).build(&swap).unwrap();
        assert_eq!(applied(&mut m, &[2.0, 1.0]), [1.0, 2.0]);
    }
}

#[test]
fn the_default_copes_with_indefinite_and_saddle_point_matrices() {
    let laplacian = grid::<f64>(&[40, 40], 0.0);
    let shifted = laplacian.triplets().chain((0..1600).map(|i| (i, i, -1.01)));
    let constraints =
        (0..800).flat_map(|k| [(1600 + k, 2 * k, 1e-4), (1600 + k, 2 * k + 1, -1e-4)]);
    let saddle =
        laplacian.triplets().chain(constraints.flat_map(|(i, j, v)| [(i, j, v), (j, i, v)]));
    for a in [Csr::from_triplets(1600, 1600, shifted), Csr::from_triplets(2400, 2400, saddle)] {
        let a = a.unwrap();
        let (mut m, b) = (Ilut::new().build(&a).unwrap(), times(&a, &vector(a.nrows(), 0)));
        Gmres::new().max_iter(30).solve(&a, &mut m, &b).unwrap();
    }
}

#[test]
fn second_order_factors_serve_cg_and_are_better() {
    let (a, b) = (grid::<f64>(&[60, 60], 0.0), vector::<f64>(3600, 0));
    let [first, second] = [Ilut::new(), Ilut::second_order()].map(|options| {
        let mut m = options.drop(0.01).build(&a).unwrap();
        Cg::new().solve(&a, &mut m, &b).unwrap().report.iterations
    });
    assert!(second < first, "{second} against {first}");
}

#[test]
fn singular_matrices_are_named_or_solved() {
    let no_matching = Csr::from_rows(&[[1.0, 0.0, 0.0], [2.0, 0.0, 0.0], [1.0, 1.0, 1.0]]).unwrap();
    assert!(matches!(refusal(Ilut::new().build(&no_matching)), Error::Singular { row: Some(_) }));
    let neumann = Csr::from_rows(&[[1.0, -1.0], [-1.0, 1.0]]).unwrap();
    let x: Vec<f64> = applied(&mut Ilut::new().build(&neumann).unwrap(), &[1.0, -1.0]);
    assert!((x[0] - x[1] - 1.0).abs() < 1e-12);
}

#[test]
fn options_out_of_range_are_refused() {
    let (a, ilut) = (grid::<f64>(&[3], 0.0), Ilut::new());
    for options in [ilut.drop(-1.0), ilut.drop(f64::NAN), ilut.fill(0.5), ilut.pivot_tolerance(2.0)]
    {
        assert!(matches!(refusal(options.build(&a)), Error::Invalid(_)));
    }
}
