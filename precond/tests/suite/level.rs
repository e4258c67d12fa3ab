//! ILU(k) and incomplete Cholesky.

use zakros_krylov::Cg;

use crate::support::*;

properties!(ilu_matches_dense_elimination, cholesky_is_ilu_with_adjoint_halves);

/// `L U` by elimination on a full array with a level for each entry, and the entries kept.
fn plain_ilu<T: Scalar>(a: &Csr<T>, most: usize) -> (Csr<T>, usize) {
    let n = a.nrows();
    let (mut lu, mut level) = (vec![T::zero(); n * n], vec![1000; n * n]);
    a.triplets().for_each(|(i, j, value)| (lu[i * n + j], level[i * n + j]) = (value, 0));
    for i in 0..n {
        for k in 0..i {
            if level[i * n + k] <= most {
                lu[i * n + k] = lu[i * n + k] / lu[k * n + k];
                for j in k + 1..n {
                    lu[i * n + j] = lu[i * n + j] - lu[i * n + k] * lu[k * n + j];
                    level[i * n + j] =
                        level[i * n + j].min(level[i * n + k] + level[k * n + j] + 1);
                }
            }
        }
        (i * n..i * n + n).filter(|&at| level[at] > most).for_each(|at| lu[at] = T::zero());
    }
    let l = |i: usize, k: usize| if i == k { T::one() } else { lu[i * n + k] };
    let product = matrix(n, |i, j| (0..=i.min(j)).map(|k| l(i, k) * lu[k * n + j]).sum());
    (product, level.iter().filter(|&&level| level <= most).count())
}

fn ilu_matches_dense_elimination<T: Scalar>(n: usize, seed: u64) {
    let (a, x) = (sparse::<T>(n, seed), vector::<T>(n, seed));
    for level in 0..4 {
        let ((product, kept), ilu) = (plain_ilu(&a, level), Ilu::level(level));
        let (mut m, r) = (ilu.build(&a).unwrap(), times(&product, &x));
        assert_close(&applied(&mut m, &r), &x, 1e-12);
        assert_eq!(m.stored_entries(), Some(kept));
        check_factors(n, &mut m);
        let mut single = ilu.single_precision(true).build(&a).unwrap();
        assert_close(&applied(&mut single, &r), &x, 1e-6);
        check_factors(n, &mut single);
    }
    check_scaling(&a, |a| Ilu::level(1).single_precision(true).build(a).unwrap());
    let mut complete = Ilu::level(usize::MAX).build(&a).unwrap();
    assert_close(&applied(&mut complete, &times(&a, &x)), &x, 1e-12);
}

fn cholesky_is_ilu_with_adjoint_halves<T: Scalar>(n: usize, seed: u64) {
    let (a, r, level) = (definite::<T>(n, seed), vector::<T>(n, seed), seed as usize % 3);
    let mut m = IncompleteCholesky::level(level).build(&a).unwrap();
    assert_close(&applied(&mut m, &r), &solved(&plain_ilu(&a, level).0, &r), 1e-12);
    let right = written(n, |z| m.apply_half(Half::Right, &r, z));
    assert_close(&written(n, |z| m.apply_half(Half::LeftAdjoint, &r, z)), &right, 1e-14);
    check_factors(n, &mut m);
    check_scaling(&a, |a| IncompleteCholesky::level(level).build(a).unwrap());
}

#[test]
fn cholesky_shifts_past_a_breakdown() {
    // Kershaw's matrix is definite, but its last IC(0) pivot is -5.
    let rows = [[3., -2., 0., 2.], [-2., 3., -2., 0.], [0., -2., 3., -2.], [2., 0., -2., 3.]];
    let last = [0.0, 0.0, 0.0, 1.0];
    for sign in [1.0, -1.0] {
        let a = scaled(&Csr::from_rows(&rows).unwrap(), sign);
        assert!(sign * applied(&mut Ilu::level(0).build(&a).unwrap(), &last)[3] < 0.0);
        let mut m = IncompleteCholesky::level(0).build(&a).unwrap();
        assert!(sign * applied(&mut m, &last)[3] > 0.0);
        assert!(Cg::new().solve(&a, &mut m, &last).unwrap().report.iterations <= 4);
    }
}

#[test]
fn cholesky_names_the_row_that_is_not_definite() {
    for (rows, at) in
        [([[1., 0.], [0., -1.]], 1), ([[2., 1.], [0., 2.]], 0), ([[1., 1e9], [1e9, 1.]], 1)]
    {
        let error = refusal(IncompleteCholesky::level(0).build(&Csr::from_rows(&rows).unwrap()));
        assert!(matches!(error, Error::NotDefinite { row, .. } if row == at), "{error}");
    }
}

#[test]
fn stored_zeros_stay_in_the_pattern() {
    let arrow = matrix(3, |i, j| if i == j { 4.0 } else { f64::from(i * j == 0) });
    let padded = Csr::from_triplets(3, 3, arrow.triplets().chain([(1, 2, 0.0), (2, 1, 0.0)]));
    let (mut m, x) = (Ilu::level(0).build(&padded.unwrap()).unwrap(), [1.0, 2.0, 3.0]);
    assert_close(&applied(&mut m, &times(&arrow, &x)), &x, 1e-15);
}

#[test]
fn bad_input_is_named() {
    let build = |rows: &[[f64; 2]]| refusal(Ilu::level(0).build(&Csr::from_rows(rows).unwrap()));
    assert_eq!(build(&[[0., 1.], [1., 0.]]), Error::ZeroPivot { needed_by: "ILU", row: 0 });
    assert_eq!(build(&[[1., -1.], [-1., 1.]]), Error::ZeroPivot { needed_by: "ILU", row: 1 });
    assert!(matches!(build(&[[1., 0.], [f64::NAN, 1.]]), Error::NonFinite { row: Some(1), .. }));
    assert!(matches!(build(&[[1., 0.]]), Error::NotSquare { .. }));
}

#[test]
fn unsorted_rows_are_factored() {
    let a = Csr::new(2, vec![0, 2, 4], vec![0, 1, 1, 0], vec![4.0f32, 1.0, 3.0, 1.0]).unwrap();
    assert_close(&applied(&mut Ilu::level(0).build(&a).unwrap(), &[5.0, 4.0]), &[1.0, 1.0], 1e-6);
}

#[test]
fn threads_change_no_bit() {
    for (sides, level) in [(&[80, 80, 12][..], 0), (&[1100, 70], 1)] {
        let a = grid::<f64>(sides, 0.5);
        check_threads(a.nrows(), || Ilu::level(level).build(&a).unwrap());
    }
}

#[test]
fn solves_nested_in_a_busy_pool_finish() {
    use rayon::prelude::*;
    let (a, r) = (grid::<f64>(&[80, 80, 8], 0.5), vector::<f64>(51_200, 0));
    let solve = |_| applied(&mut Ilu::level(0).build(&a).unwrap(), &r);
    let pool = rayon::ThreadPoolBuilder::new().num_threads(5).build().unwrap();
    let all: Vec<_> = pool.install(|| (0..12).into_par_iter().map(solve).collect());
    assert!(all.iter().all(|z| *z == all[0]));
}

#[test]
fn large_factors_are_rounded_only_where_that_costs_no_iterations() {
    // With `side` 1 the matrix is tridiagonal, and its factors are exact.
    for (side, is_rounded) in [(500, true), (1, false)] {
        let n = 400_000;
        let beside = [1, side].into_iter().flat_map(|step| (step..n).map(move |i| (i, i - step)));
        let entries = beside.flat_map(|(i, j)| [(i, j, -1.1), (j, i, -0.9)]);
        let a = Csr::from_triplets(n, n, entries.chain((0..n).map(|i| (i, i, 4.3)))).unwrap();
        let b: Vec<f64> = (0..n).map(|i| (i as f64).sin()).collect();
        let [usual, full] = [Ilu::level(0), Ilu::level(0).single_precision(false)].map(|ilu| {
            zakros_krylov::Gmres::new()
                .rtol(1e-12)
                .solve(&a, &mut ilu.build(&a).unwrap(), &b)
                .unwrap()
        });
        assert_eq!(usual.report.iterations, full.report.iterations);
        assert_eq!(usual.x != full.x, is_rounded);
    }
}
