use proptest::prelude::*;
use zakros_linalg_core::faer::Mat;
use zakros_linalg_core::faer::sparse::{
    SparseColMat, SparseColMatRef, SparseRowMat, SymbolicSparseColMatRef,
};
use zakros_linalg_core::sprs::{CsMat, CsMatI};
use zakros_linalg_core::{Diagonal, Error, FromCsr, Operator, ToCsr};

use super::*;

/// The product, the adjoint product, the residual and, if square, the fused product and its dot.
fn products<T: Scalar>(a: &dyn Operator<Vector = [T]>) -> Vec<T> {
    let (rows, cols) = (a.nrows(), a.ncols());
    let (x, b, stale) = (random_vector::<T>(cols, 1), random_vector::<T>(rows, 2), T::of(f64::NAN));
    let mut out = [rows, cols, rows].map(|len| vec![stale; len]).to_vec();
    a.apply(&x, &mut out[0]).unwrap();
    a.apply_adjoint(&b, &mut out[1]).unwrap();
    a.residual(&b, &x, &mut out[2]).unwrap();
    if rows == cols {
        let mut y = vec![stale; rows];
        let dot = a.apply_dot(&x, &mut y).unwrap();
        out.extend([y, vec![dot / T::of(rows.max(1) as f64)]]);
    }
    out.concat()
}

fn plain_products<T: Scalar>(a: &Csr<T>) -> Vec<C64> {
    let (rows, cols) = (a.nrows(), a.ncols());
    let (x, b) = (widen(&random_vector::<T>(cols, 1)), widen(&random_vector::<T>(rows, 2)));
    let (mut y, mut back) = (vec![C64::ZERO; rows], vec![C64::ZERO; cols]);
    for (i, j, value) in a.triplets() {
        y[i] += value.cast::<C64>() * x[j];
        back[j] += value.cast::<C64>().conj() * b[i];
    }
    let mut out = vec![y.clone(), back, b.iter().zip(&y).map(|(b, y)| b - y).collect()];
    if rows == cols {
        let dot: C64 = x.iter().zip(&y).map(|(x, y)| x.conj() * y).sum();
        out.extend([y, vec![dot / rows.max(1) as f64]]);
    }
    out.concat()
}

fn check<T: Scalar>(stored: &(impl Diagonal<Vector = [T]> + ToCsr), a: &Csr<T>) {
    let scale = 1.0 + a.infinity_norm().max(a.transpose().unwrap().infinity_norm());
    assert_close(&products(stored), &plain_products(a), scale);
    assert_eq!(&stored.to_csr().unwrap(), a);
    let diagonal: Vec<T> = (0..a.nrows().min(a.ncols())).map(|i| a.get(i, i)).collect();
    assert_eq!(stored.diagonal().unwrap(), diagonal);
    let outcome = stored.apply(&random_vector(a.ncols() + 1, 0), &mut random_vector(a.nrows(), 0));
    assert!(matches!(outcome, Err(Error::SizeMismatch { .. })));
}

fn check_every_storage<T: Scalar + Default>(a: &Csr<T>) {
    check(a, a);
    let by_rows = CsMat::from_csr(a.clone()).unwrap();
    check(&by_rows, a);
    check(&by_rows.to_csc().view(), a);
    check(&CsMatI::<T, u32, u64>::from_csr(a.clone()).unwrap(), a);
    check(&SparseColMat::<usize, T>::from_csr(a.clone()).unwrap(), a);
    check(&SparseRowMat::<u32, T>::from_csr(a.clone()).unwrap().as_ref(), a);
    check(&Mat::from_csr(a.clone()).unwrap(), a);
    check(&Mat::from_csr(a.transpose().unwrap()).unwrap().transpose(), a);
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn every_storage_matches_plain_loops(rows in 0..120usize, cols in 0..120usize, square: bool, per_row in 0..40usize, seed: u64) {
        let cols = if square { rows } else { cols };
        check_every_storage(&random_matrix::<f64>(rows, cols, per_row, seed));
        check_every_storage(&random_matrix::<Complex<f32>>(rows, cols, per_row, seed));
    }

    #[test]
    fn a_matrix_plus_its_adjoint_is_hermitian(n in 2..30usize, seed: u64) {
        let a = random_matrix::<C64>(n, n, 3, seed);
        let sum = Csr::from_triplets(n, n, a.triplets().chain(a.adjoint().unwrap().triplets())).unwrap();
        prop_assert!(sum.is_hermitian() && !a.is_hermitian());
    }
}

#[test]
fn large_products_are_right_and_the_same_on_any_threads() {
    let a = random_matrix::<f64>(50_003, 50_003, 7, 5);
    let by_columns = SparseColMat::<u32, f64>::from_csr(a.clone()).unwrap();
    check(&a, &a);
    check(&by_columns, &a);
    on_any_threads(|| (products(&a), products(&by_columns)));
}

#[test]
fn runs_of_rows_of_one_length_match_plain_loops() {
    for width in 1..12 {
        let band = (0..700)
            .flat_map(|i| (i..700.min(i + width + usize::from(i % 90 == 0))).map(move |j| (i, j)));
        check_every_storage(
            &Csr::from_triplets(
                700,
                700,
                band.map(|(i, j)| (i, j, random::scalar::<f64>(i as u64, j as u64))),
            )
            .unwrap(),
        );
    }
}

#[test]
fn a_slice_of_a_sprs_matrix_is_an_operator() {
    let a = random_matrix::<f64>(9, 6, 3, 1);
    let middle =
        a.triplets().filter(|entry| (2..7).contains(&entry.0)).map(|(i, j, v)| (i - 2, j, v));
    let whole = CsMat::from_csr(a.clone()).unwrap();
    check(&whole.slice_outer(2..7), &Csr::from_triplets(5, 6, middle).unwrap());
}

#[test]
fn a_faer_matrix_may_be_unsorted_and_have_gaps() {
    let pattern = SymbolicSparseColMatRef::new_unsorted_checked(
        2,
        2,
        &[0usize, 3, 4],
        Some(&[2, 1]),
        &[1, 0, 0, 1],
    );
    let stored = SparseColMatRef::new(pattern, &[3.0, 1.0, 99.0, 4.0]);
    check(&stored, &Csr::from_rows(&[[1.0, 0.0], [3.0, 4.0]]).unwrap());
}

#[test]
fn construction_sorts_and_sums_or_refuses() {
    let a = Csr::new(2, vec![0, 2, 5], vec![1, 0, 1, 0, 1], vec![1.0, 4.0, 1.0, 1.0, 2.0]).unwrap();
    assert_eq!(a, Csr::from_rows(&[[4.0, 1.0], [1.0, 3.0]]).unwrap());
    for (offsets, indices) in
        [(vec![], vec![]), (vec![0, 2, 1], vec![0]), (vec![0, 1], vec![2]), (vec![1, 1], vec![0])]
    {
        let values = vec![1.0; indices.len()];
        assert!(matches!(Csr::new(2, offsets, indices, values), Err(Error::Invalid(_))));
    }
    assert!(Csr::from_triplets(2, 2, [(2, 0, 1.0)]).is_err());
    assert!(Csr::from_entries(2, 2, &[(2, 0, 1.0)]).is_err());
    assert!(Csr::from_entries(2, 2, &[(0, 2, 1.0)]).is_err());
    assert!(Csr::<f64>::from_triplets(usize::MAX, 1, []).is_err());
}

#[test]
fn disorder_is_found_beside_empty_rows() {
    for (indices, sorted) in [([2, 0, 1], [2, 0, 1]), ([0, 2, 1], [0, 1, 2])] {
        let a = Csr::new(3, vec![0, 0, 1, 1, 1, 3, 3], indices.into(), vec![1.0; 3]).unwrap();
        assert_eq!(a.indices(), sorted);
    }
}

#[test]
fn an_entry_without_a_mirror_is_unsymmetric_unless_it_is_zero() {
    for (i, j) in [(0, 2), (2, 0)] {
        let with = |value| Csr::from_triplets(3, 3, [(0, 1, 2.0), (1, 0, 2.0), (i, j, value)]);
        assert_eq!(with(1.0).unwrap().first_unsymmetric_row(), Some(i));
        assert!(with(0.0).unwrap().is_hermitian());
    }
}

#[test]
fn a_precise_residual_keeps_what_rounding_would_lose() {
    let n = 40_000;
    let entries = (0..n).flat_map(|i| [(i, 0, 1e20), (i, 1, i as f64), (i, 2, -1e20)]);
    let a = Csr::from_triplets(n, 3, entries).unwrap();
    let (mut r, mut spare) = (vec![0.0; n], vec![0.0; n]);
    assert!(a.precise_residual(&vec![0.5; n], &[1.0; 3], &mut r, &mut spare).unwrap());
    assert!(r.iter().enumerate().all(|(i, &r)| r == 0.5 - i as f64));
}

#[test]
fn an_index_that_sprs_let_through_is_an_error() {
    use zakros_linalg_core::{ToCsr, sprs};
    // The larger size takes the threaded paths.
    for (n, by_rows) in [(3, true), (3, false), (100_000, true), (100_000, false)] {
        let mut triplets = sprs::TriMat::new((n, n));
        (0..n).for_each(|i| triplets.add_triplet(i, i, 1.0));
        let place = triplets.find_locations(1, 1)[0];
        let (i, j) = if by_rows { (1, 1 << 40) } else { (1 << 40, 1) };
        triplets.set_triplet(place, i, j, 1.0);
        let a: sprs::CsMat<f64> = if by_rows { triplets.to_csr() } else { triplets.to_csc() };
        let (x, mut y, mut spare) = (vec![1.0; n], vec![0.0; n], vec![0.0; n]);
        for outcome in [
            a.apply(&x, &mut y),
            a.apply_adjoint(&x, &mut y),
            a.apply_dot(&x, &mut y).map(drop),
            a.residual(&x, &x, &mut y),
            a.precise_residual(&x, &x, &mut y, &mut spare).map(drop),
            ToCsr::to_csr(&a).map(drop),
        ] {
            assert!(outcome.unwrap_err().to_string().contains(&format!("({i}, {j})")));
        }
    }
}

/// Diagonals with a gap in every 150th row, and ten ragged rows in every 700.
/// Stretches of rows have the same values, and others do not.
fn with_runs<T: Scalar>(width: usize) -> Csr<T> {
    let (n, values) = (9000, random_vector::<T>(9000 + width, 3));
    let places = (0..n).flat_map(|i| {
        (usize::from(i % 150 == 0 || (i % 700 < 10 && i % 2 == 1))..width).map(move |k| (i, k))
    });
    let entry = |(i, k): (usize, usize)| (i, i + 5 * k, values[k + i / 100 % 2 * i]);
    Csr::from_triplets(n, n, places.map(entry).filter(|entry| entry.1 < n)).unwrap()
}

/// From its third product on, a `Csr` uses the runs among its rows. sprs's matrices never do.
fn check_runs<T: Scalar + Default>(width: usize) {
    let mut a = with_runs::<T>(width);
    for _ in 0..2 {
        let plain = products(&CsMat::from_csr(a.clone()).unwrap());
        assert!(products(&a) == plain && products(&a) == plain, "{width}");
        assert_close(&plain, &plain_products(&a), 1.0 + a.infinity_norm());
        // New values must not be taken for those of their neighbours.
        a.values_mut().iter_mut().step_by(97).for_each(|value| *value += T::one());
    }
}

#[test]
fn rows_that_repeat_give_the_bits_of_the_plain_product() {
    (0..14).for_each(check_runs::<f64>);
    check_runs::<f32>(27);
    check_runs::<C64>(5);
}
