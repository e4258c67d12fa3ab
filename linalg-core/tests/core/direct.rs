use proptest::prelude::*;
use zakros_linalg_core::direct::Analysis;
use zakros_linalg_core::{Error, Operator, Preconditioner, SparseCholesky, SparseLu, dense};
use zakros_linalg_core::{SparseLdl, sparse};

use super::*;

#[test]
fn a_zero_pivot_is_a_typed_error() {
    let singular = Csr::from_rows(&[[1.0, -1.0], [-1.0, 1.0]]).unwrap();
    assert!(matches!(SparseLu::new(&singular), Err(Error::Singular { .. })));
    assert!(matches!(SparseCholesky::new(&singular), Err(Error::NotDefinite { .. })));
    let empty_row = Csr::from_rows(&[[1.0, 1.0], [0.0, 0.0]]).unwrap();
    assert_eq!(SparseLu::new(&empty_row).err(), Some(Error::Singular { row: Some(1) }));
    let empty_column = empty_row.transpose().unwrap();
    assert!(matches!(SparseLu::new(&empty_column), Err(Error::Singular { .. })));
}

/// A band of this half-width, with a dominant diagonal but for row `odd`.
fn band(n: usize, width: usize, odd: usize) -> Csr<f64> {
    let value = move |i: usize, j: usize| match (i == j, i == odd) {
        (true, false) => 4.0 * width as f64,
        _ => -1.0,
    };
    let row = move |i: usize| {
        (i.saturating_sub(width)..n.min(i + width + 1)).map(move |j| (i, j, value(i, j)))
    };
    Csr::from_triplets(n, n, (0..n).flat_map(row)).unwrap()
}

#[test]
fn cholesky_names_the_row_in_small_and_large_fronts() {
    for (n, width, odd) in [(12, 1, 5), (400, 150, 77)] {
        let error = SparseCholesky::new(&band(n, width, odd)).err();
        assert!(matches!(error, Some(Error::NotDefinite { row, .. }) if row == odd), "{error:?}");
    }
}

#[test]
fn large_and_negative_definite_matrices_are_inverted() {
    let a = band(5000, 3, usize::MAX).map(|value| -value).unwrap();
    let (x, mut b, mut found) = (random_vector(5000, 0), vec![0.0; 5000], vec![0.0; 5000]);
    a.apply(&x, &mut b).unwrap();
    SparseLu::new(&a).unwrap().apply(&b, &mut found).unwrap();
    assert_close(&found, &widen(&x), 3.0);
    SparseCholesky::new(&a).unwrap().apply(&b, &mut found).unwrap();
    assert_close(&found, &widen(&x), 3.0);
}

#[test]
fn the_pseudo_inverse_drops_the_null_space() {
    let inverse = dense::pseudo_inverse(2, &[1.0, -1.0, -1.0, 1.0], 1e-12).unwrap();
    assert_close(&inverse, &widen(&[0.25, -0.25, -0.25, 0.25]), 1.0);
}

/// Solves for known vectors with the matrix, its adjoint and several right sides at once.
fn largest_error<T: Scalar>(a: &Csr<T>, m: &mut dyn Preconditioner<[T]>) -> f64 {
    let n = a.nrows();
    let exact: Vec<Vec<T>> = (0..11).map(|seed| random_vector(n, seed)).collect();
    let (mut b, mut found) = (exact.clone(), exact.clone());
    exact.iter().zip(&mut b).for_each(|(x, b)| a.apply(x, b).unwrap());
    a.apply_adjoint(&exact[0], &mut b[0]).unwrap();
    m.apply_adjoint(&b[0], &mut found[0]).unwrap();
    let mut outputs: Vec<&mut [T]> = found[1..].iter_mut().map(|x| &mut x[..]).collect();
    m.apply_many(&b[1..].iter().map(|b| &b[..]).collect::<Vec<_>>(), &mut outputs).unwrap();
    let errors: Vec<f64> = found
        .iter_mut()
        .zip(&exact)
        .map(|(x, exact)| x.axpy_norm(-T::one(), exact) / exact.norm())
        .collect();
    errors.max_norm()
}

/// A well-conditioned matrix whose large entries lie anywhere but on the diagonal.
fn scrambled<T: Scalar>(n: usize, per_row: usize, seed: u64) -> Csr<T> {
    let noise = random_matrix::<T>(n, n, per_row, seed);
    let large = T::of(2.0 * noise.infinity_norm() + 1.0);
    let shifted = (0..n).map(|i| (i, (i + 1 + seed as usize % n) % n, large));
    Csr::from_triplets(n, n, noise.triplets().chain(shifted)).unwrap()
}

/// `[H B'; B 0]`, where `B'` is the adjoint or the transpose, and `H` is nonzero in a share of its rows.
fn saddle<T: Scalar>(n: usize, per_row: usize, seed: u64, conjugates: bool) -> Csr<T> {
    let mirror = |a: &Csr<T>| if conjugates { a.adjoint() } else { a.transpose() }.unwrap();
    let (b, half) =
        (scrambled::<T>(n, per_row, seed), random_matrix::<T>(n, n, seed as usize % 3, !seed));
    let h = sparse::sum(&[(T::one(), &half), (T::one(), &mirror(&half))]).unwrap();
    let (above, below) = (mirror(&b), b.triplets().map(|(i, j, value)| (n + i, j, value)));
    let entries =
        h.triplets().chain(below).chain(above.triplets().map(|(i, j, value)| (i, n + j, value)));
    Csr::from_triplets(2 * n, 2 * n, entries).unwrap()
}

fn check_all<T: Scalar>(n: usize, per_row: usize, seed: u64) {
    let (general, bound) = (scrambled::<T>(n, per_row, seed), 1e-10_f64.max(1e3 * T::precision()));
    assert!(largest_error(&general, &mut SparseLu::new(&general).unwrap()) < bound);
    let definite = sparse::product(&general.adjoint().unwrap(), &general).unwrap();
    assert!(largest_error(&definite, &mut SparseCholesky::new(&definite).unwrap()) < bound);
    for conjugates in [true, false] {
        let a = saddle::<T>(n, per_row, seed, conjugates);
        assert!(largest_error(&a, &mut SparseLdl::new(&a).unwrap()) < bound);
        assert!(largest_error(&a, &mut SparseLu::new(&a).unwrap()) < bound);
    }
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn every_factorisation_inverts_its_kind(n in 1..150usize, per_row in 0..6usize, seed in 0..1000u64) {
        check_all::<f64>(n, per_row, seed);
        check_all::<C64>(n, per_row, seed);
        check_all::<f32>(n, per_row, seed);
    }
}

/// The seven-point Laplacian on a cube, less `shift` on its diagonal, with `wind` along one axis.
fn cube(side: usize, shift: f64, wind: f64) -> Csr<f64> {
    let n = side.pow(3);
    let pairs = [1, side, side * side].into_iter().flat_map(|step| {
        (0..n).filter(move |i| !(i / step).is_multiple_of(side)).map(move |i| (i, i - step))
    });
    let beside = pairs.flat_map(|(i, j)| [(i, j, -1.0 - wind), (j, i, -1.0 + wind)]);
    Csr::from_triplets(n, n, (0..n).map(|i| (i, i, 6.0 - shift)).chain(beside)).unwrap()
}

#[test]
fn delayed_pivots_give_the_same_bits_on_any_threads() {
    // The diagonal is so weak that most pivots are of order 2, off the diagonal, or put off.
    for a in [cube(18, 5.999, 0.0), cube(18, 5.7, 0.02)] {
        on_any_threads(|| {
            let mut factors = Analysis::new(&a).unwrap().factorise(&a).unwrap();
            let error = largest_error(&a, &mut factors);
            assert!(error < 1e-7, "{error}");
            (error, factors.stored_entries())
        });
    }
}

#[test]
fn dissection_lowers_the_cost_on_a_cube_and_the_analysis_foresees_the_factors() {
    let a = cube(36, 0.0, 0.3);
    let mut analysis = Analysis::new(&a).unwrap();
    let before = analysis.multiplications();
    analysis.improve().unwrap();
    assert!(analysis.multiplications() < before, "{analysis:?} after {before}");
    let mut factors = analysis.factorise(&a).unwrap();
    let share = factors.stored_entries().unwrap() as f64 / analysis.entries() as f64;
    assert!((0.99..1.2).contains(&share) && largest_error(&a, &mut factors) < 1e-12, "{share}");
}

#[test]
fn dense_rows_and_their_many_neighbours_cause_no_fill() {
    let (n, dense) = (20_000, 30);
    let links = (dense..n).flat_map(|i| (0..dense).flat_map(move |j| [(i, j, 1.0), (j, i, 1.0)]));
    let a = Csr::from_triplets(n, n, (0..n).map(|i| (i, i, 1e5)).chain(links)).unwrap();
    let mut factors = SparseLdl::new(&a).unwrap();
    assert!(factors.stored_entries().unwrap() < a.nnz() && largest_error(&a, &mut factors) < 1e-12);
}

#[test]
fn a_refresh_takes_new_values_and_leaves_clones_alone() {
    let (old, new) = (cube(6, 0.0, 0.0), cube(6, 5.5, 0.0));
    let mut factors = SparseLdl::new(&old).unwrap();
    let mut clone = factors.clone();
    factors.refresh(&new).unwrap();
    for wrong in [cube(5, 0.0, 0.0), cube(6, 0.0, 0.5)] {
        assert!(matches!(factors.refresh(&wrong), Err(Error::Invalid(_))));
    }
    assert!(largest_error(&new, &mut factors) < 1e-10 && largest_error(&old, &mut clone) < 1e-13);
    assert!(matches!(
        SparseCholesky::new(&old).unwrap().refresh(&new),
        Err(Error::NotDefinite { .. })
    ));
}

#[test]
fn a_matrix_with_no_rows_is_factorised() {
    let none = Csr::<f64>::from_diagonal(&[]).unwrap();
    assert_eq!(SparseLu::new(&none).unwrap().apply(&[], &mut []), Ok(()));
    assert_eq!(SparseCholesky::new(&none).unwrap().stored_entries(), Some(0));
}
