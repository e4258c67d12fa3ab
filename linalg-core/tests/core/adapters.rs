use proptest::prelude::*;
use zakros_linalg_core::faer::{Mat, Scale};
use zakros_linalg_core::operator::*;
use zakros_linalg_core::{Error, FromCsr, Multiply};

use super::*;

/// Compares both products with those of the dense matrix that the adapter stands for.
fn check(adapter: &dyn Operator<Vector = [C64]>, dense: Mat<C64>) {
    assert_eq!((adapter.nrows(), adapter.ncols()), dense.shape());
    let pairs: [[&dyn Operator<Vector = [C64]>; 2]; 2] =
        [[adapter, &dense], [&Adjoint(adapter), &Adjoint(&dense)]];
    for pair in pairs {
        let [found, expected] = pair.map(|a| {
            let mut y = vec![C64::from(f64::NAN); a.nrows()];
            a.apply(&random_vector(a.ncols(), 0), &mut y).map(|()| y).unwrap()
        });
        assert_close(&found, &expected, 100.0);
    }
}

proptest! {
    #![proptest_config(seeded(32))]

    #[test]
    fn adapters_match_dense_algebra(l in 0..6usize, m in 0..6usize, n in 0..6usize, seed in 0..1000u64) {
        let [a, b, c, s] = [(l, m, 0), (l, m, 1), (m, n, 2), (l, l, 3)]
            .map(|(rows, cols, k)| random_matrix::<C64>(rows, cols, 3, seed + k));
        let dense = |a: &Csr<C64>| Mat::from_csr(a.clone()).unwrap();
        let z = C64::new(0.5, -2.0);
        check(&Shifted::new(&s, z)?, dense(&s) + Mat::<C64>::identity(l, l) * Scale(z));
        check(&Scaled::new(&a, z), dense(&a) * Scale(z));
        check(&Sum::new(&a, &b)?, dense(&a) + dense(&b));
        check(&Product::new(&a, &c)?, dense(&a) * dense(&c));
        check(&Kronecker::new(&a, &c)?, dense(&a).kron(dense(&c)));
        check(&Preconditioned::new(&a, Multiply(&s))?, dense(&s) * dense(&a));
        let closures = from_fn(0, |x, y| a.apply(x, y).unwrap()).shape(l, m);
        check(&closures.adjoint(|x, y| a.apply_adjoint(x, y).unwrap()), dense(&a));
    }
}

#[test]
fn mismatched_shapes_are_refused() {
    let (wide, square) = (random_matrix::<f64>(2, 3, 1, 0), random_matrix(2, 2, 1, 0));
    assert!(matches!(Shifted::new(&wide, 1.0), Err(Error::NotSquare { .. })));
    assert!(matches!(Sum::new(&wide, &square), Err(Error::SizeMismatch { .. })));
    assert!(matches!(Product::new(&wide, &square), Err(Error::SizeMismatch { .. })));
}
