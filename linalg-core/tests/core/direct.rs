use zakros_linalg_core::{Error, Operator, Preconditioner, SparseCholesky, SparseLu, dense};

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
fn cholesky_names_the_row_in_both_of_faers_algorithms() {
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
