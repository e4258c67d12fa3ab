//! The band solvers are exact.

use crate::support::*;

properties!(banded_lu_inverts);

fn banded_lu_inverts<T: Scalar>(n: usize, seed: u64) {
    let (below, above) = (seed as usize % 4, seed as usize / 4 % 4);
    // The diagonal is no stronger than the rest, so rows are swapped.
    let a = matrix(n, |i, j| match i <= j + below && j <= i + above {
        true if i == j && below * above == 0 => T::of(2.0) + entry(seed, i, j),
        true => entry(seed, i, j),
        false => T::zero(),
    });
    let (mut lu, b) = (BandedLu::new(&a).unwrap(), vector::<T>(n, seed));
    let x = applied(&mut lu, &b);
    assert!(plus(&times(&a, &x), -1.0, &b).norm() <= 1e-13 * x.norm());
    assert!(lu.stored_entries().unwrap() <= n * (2 * below + above + 1));
    check_factors(n, &mut lu);
    check_scaling(&a, |a| BandedLu::new(a).unwrap());
}

#[test]
fn banded_lu_pivots_and_names_a_singular_row() {
    let swap = Csr::from_rows(&[[0.0, 1.0], [1.0, 0.0]]).unwrap();
    assert_eq!(applied(&mut BandedLu::new(&swap).unwrap(), &[2.0, 1.0]), [1.0, 2.0]);
    let singular = Csr::from_rows(&[[1.0, -1.0], [-1.0, 1.0]]).unwrap();
    assert_eq!(refusal(BandedLu::new(&singular)), Error::Singular { row: Some(1) });
}
