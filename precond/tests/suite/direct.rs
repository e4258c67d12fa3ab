//! The band solvers are exact.

use crate::support::*;

properties!(banded_lu_inverts, cyclic_reduction_inverts);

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

fn cyclic_reduction_inverts<T: Scalar>(count: usize, seed: u64) {
    let sizes = (0..count).map(|k| 1 + random::bits(seed, k as u64) as usize % 4);
    let chain: Vec<usize> = sizes.enumerate().flat_map(|(k, size)| vec![k; size]).collect();
    let n = chain.len();
    let block_of: Vec<usize> = shuffled(n, seed).iter().map(|&place| chain[place]).collect();
    let a = matrix(n, |i, j| match block_of[i].abs_diff(block_of[j]) {
        0 | 1 => entry::<T>(seed, i, j) + T::of(8.0 * f64::from(i == j)),
        _ => T::zero(),
    });
    let block = |k: usize| Vec::from_iter((0..n).filter(|&i| block_of[i] == k));
    let blocks = Partition::from_blocks((0..count).map(block)).unwrap();
    let (mut m, x) = (CyclicReduction::new(&a, &blocks).unwrap(), vector::<T>(n, seed));
    assert_close(&applied(&mut m, &times(&a, &x)), &x, 1e-13);
    check_factors(n, &mut m);
    check_scaling(&a, |a| CyclicReduction::new(a, &blocks).unwrap());
}

#[test]
fn cyclic_reduction_names_what_it_cannot_do() {
    let build = |a: &Csr<f64>| CyclicReduction::new(a, &Partition::uniform(a.nrows(), 1).unwrap());
    assert!(refusal(build(&grid(&[2, 2], 0.0))).to_string().contains("row 1 and column 3"));
    let singular = Csr::from_rows(&[[1.0, -1.0], [-1.0, 1.0]]).unwrap();
    assert!(matches!(refusal(build(&singular)), Error::ZeroPivot { row: 1, .. }));
}

#[test]
fn threads_change_no_bit() {
    let (a, lines) = (grid::<f64>(&[16, 601], 0.5), Partition::uniform(16 * 601, 16).unwrap());
    check_threads(a.nrows(), || CyclicReduction::new(&a, &lines).unwrap());
}
