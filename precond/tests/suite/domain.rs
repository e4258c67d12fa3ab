//! Schwarz, block Jacobi, and sums and products.

use zakros_krylov::Cg;

use crate::support::*;

properties!(schwarz_sums_its_local_solves, pairs_match_their_formulas);

fn plain_schwarz<T: Scalar>(a: &Csr<T>, size: usize, overlap: usize, restricted: bool) -> Vec<T> {
    let n = a.nrows();
    let (r, mut z) = (vector::<T>(n, 0), vec![T::zero(); n]);
    let joined = |i: usize, j: usize| !(a.get(i, j).is_zero() && a.get(j, i).is_zero());
    for k in 0..n.div_ceil(size) {
        let mut set: Vec<usize> = (0..n).filter(|i| i / size == k).collect();
        for _ in 0..overlap {
            set = (0..n).filter(|&i| set.iter().any(|&j| joined(i, j))).collect();
        }
        let local = matrix(set.len(), |i, j| a.get(set[i], set[j]));
        let solution = solved(&local, &Vec::from_iter(set.iter().map(|&i| r[i])));
        let used = set.iter().zip(solution).filter(|&(i, _)| !restricted || i / size == k);
        used.for_each(|(&i, value)| z[i] += value);
    }
    z
}

fn schwarz_sums_its_local_solves<T: Scalar>(n: usize, seed: u64) {
    let (a, r, size) = (sparse::<T>(n, seed), vector::<T>(n, 0), 1 + seed as usize % 6);
    for (options, restricted) in [(Schwarz::additive(), false), (Schwarz::restricted(), true)] {
        for overlap in 0..3 {
            let options = options.clone().overlap(overlap);
            let given = options.clone().partition(Partition::uniform(n, size).unwrap());
            let mut m = given.build_with(&a, SparseLu::new).unwrap();
            assert_close(
                &applied(&mut m, &r),
                &plain_schwarz(&a, size, overlap, restricted),
                1e-12,
            );
            check_contract(n, &mut m);
            check_contract(n, &mut options.build(&a).unwrap());
        }
    }
    let mut blocks = BlockJacobi::size(size).build(&a).unwrap();
    assert_close(&applied(&mut blocks, &r), &plain_schwarz(&a, size, 0, false), 1e-12);
    let covering = Schwarz::restricted().subdomains(usize::MAX).overlap(usize::MAX);
    let mut exact = covering.build_with(&a, BandedLu::new).unwrap();
    assert_close(&applied(&mut exact, &r), &solved(&a, &r), 1e-12);
}

fn pairs_match_their_formulas<T: Scalar>(n: usize, seed: u64) {
    let (a, r) = (sparse::<T>(n, seed), vector::<T>(n, seed));
    let (mut m, mut k) =
        (Jacobi::new().build(&a).unwrap(), Relaxation::sor(0.7).build(&a).unwrap());
    let first = applied(&mut m, &r);
    let sum = plus(&first, 1.0, &applied(&mut k, &r));
    let product = plus(&first, 1.0, &applied(&mut k, &plus(&r, -1.0, &times(&a, &first))));
    assert_close(&applied(&mut Additive::new(&mut m, &mut k), &r), &sum, 1e-14);
    assert_close(&applied(&mut Multiplicative::new(&a, &mut m, &mut k), &r), &product, 1e-14);
    check_contract(n, &mut Additive::new(&mut m, &mut k));
    check_contract(n, &mut Multiplicative::new(&a, &mut m, &mut k));
}

#[test]
fn overlap_saves_iterations() {
    let (a, b) = (grid::<f64>(&[32, 32], 0.0), vector::<f64>(1024, 0));
    let [none, some] = [0, 2].map(|overlap| {
        let mut m =
            Schwarz::additive().overlap(overlap).build_with(&a, SparseCholesky::new).unwrap();
        Cg::new().solve(&a, &mut m, &b).unwrap().report.iterations
    });
    assert!(3 * some < 2 * none, "{some} against {none}");
}

#[test]
fn a_local_failure_names_the_global_row() {
    let a = matrix(9, |i, j| f64::from(i == j && i != 7 || [(7, 8), (8, 7)].contains(&(i, j))));
    assert!(matches!(refusal(Schwarz::additive().build(&a)), Error::ZeroPivot { row: 7, .. }));
    assert!(Schwarz::additive().subdomains(0).build(&a).is_err());
}

#[test]
fn threads_change_no_bit() {
    let a = grid::<f64>(&[200, 150], 0.5);
    check_threads(a.nrows(), || Schwarz::restricted().build(&a).unwrap());
    check_threads(a.nrows(), || BlockJacobi::size(7).build(&a).unwrap());
}
