//! Matrices and options on which a set-up could hang, fill the memory or divide by zero.

use zakros_linalg_core::kernels::random;
use zakros_linalg_core::{Csr, Error};

use super::problems::*;
use zakros_multigrid::{Amg, SmoothedAggregation};

#[test]
fn a_diagonal_matrix_is_only_smoothed() {
    let ones = vec![1.0; 100_000];
    for (_, m) in set_ups(&Csr::from_diagonal(&ones).unwrap()) {
        let mut m = m.unwrap();
        assert_eq!(m.summary().levels[0].note, "smoothed only");
        assert!(applied(&mut m, &ones) == ones);
    }
}

#[test]
fn a_zero_diagonal_entry_is_named() {
    let a = changed(&poisson(&[12]), |i, j, v| if (i, j) == (5, 5) { 0.0 } else { v });
    for outcome in
        [Amg::new().coarse_size(2).build(&a), SmoothedAggregation::new().coarse_size(2).build(&a)]
    {
        assert!(matches!(outcome, Err(Error::ZeroPivot { row: 5, .. })));
    }
    assert_eq!(iterations(&a, &mut Amg::new().build(&a).unwrap()), 1);
}

#[test]
fn a_singular_coarse_matrix_gives_its_least_solution() {
    let a = Csr::from_rows(&[[1.0, -1.0], [-1.0, 1.0]]).unwrap();
    let x: Vec<f64> = applied(&mut Amg::new().build(&a).unwrap(), &[1.0, -1.0]);
    assert!((x[0] - 0.5).abs() < 1e-15 && (x[1] + 0.5).abs() < 1e-15, "{x:?}");
}

#[test]
fn single_precision_copes_with_a_matrix_whose_inverse_overflows() {
    let (a, tiny) = (poisson(&[4000]), 0.5f64.powi(1016));
    let cycle = |scale: f64| -> Vec<f64> {
        let m = Amg::new().single_precision(true).build(&changed(&a, |_, _, v| v * scale));
        applied(&mut m.unwrap(), &[scale; 4000])
    };
    let (x, expected) = (cycle(tiny), cycle(1.0));
    assert!(x.iter().zip(expected).all(|(x, expected)| (x / expected - 1.0).abs() < 1e-4));
}

#[test]
fn empty_and_single_unknowns() {
    for (diagonal, expected) in [(&[][..], &[][..]), (&[4.0], &[1.0])] {
        for (_, m) in set_ups(&Csr::from_diagonal(diagonal).unwrap()) {
            assert_eq!(applied(&mut m.unwrap(), diagonal), expected);
        }
    }
}

/// The Laplacian of these edges, with a little added to its diagonal.
fn graph(n: usize, edges: impl Iterator<Item = (usize, usize)>) -> Csr<f64> {
    let entries = edges.flat_map(|(i, j)| [(i, i, 1.0), (j, j, 1.0), (i, j, -1.0), (j, i, -1.0)]);
    Csr::from_triplets(n, n, entries.chain((0..n).map(|i| (i, i, 1e-3)))).unwrap()
}

#[test]
fn hubs_and_random_graphs_do_not_fill_in() {
    let n = 12_000;
    let stars = (2..n).flat_map(|i| [(i % 2, i), (i - 1, i)]).chain([(0, 1)]);
    let tangle = (0..4 * n).map(|k| (k % n, random::bits(1, k as u64) as usize % n));
    for a in [graph(n, stars), graph(n, tangle)] {
        for (name, m) in set_ups(&a) {
            let mut m = m.unwrap();
            assert!(m.summary().operator_complexity().unwrap() < 15.0, "{name}: {m}");
            assert!(iterations(&a, &mut m) <= 25, "{name}: {m}");
        }
    }
}

#[test]
fn a_strongly_indefinite_matrix_is_refused() {
    let a = changed(&poisson(&[100, 100]), |i, j, v| if i == j { v - 1.0 } else { v });
    for outcome in [Amg::new().build(&a), SmoothedAggregation::new().build(&a)] {
        assert!(outcome.unwrap_err().to_string().contains("does not suit this matrix"));
    }
}

#[test]
fn a_limit_on_levels_ends_in_a_sparse_solve() {
    let a = poisson(&[50, 50]);
    let mut m = Amg::new().max_levels(2).build(&a).unwrap();
    assert_eq!(m.summary().levels[1].note, "sparse LU");
    // With red points coarse and black ones fine, two levels are cyclic reduction, which is exact.
    assert_eq!(iterations(&a, &mut m), 1);
}

#[test]
fn bad_matrices_and_options_are_refused() {
    let (a, sa) = (poisson(&[10, 10]), SmoothedAggregation::new());
    let with_nan = changed(&a, |i, _, v| if i == 7 { f64::NAN } else { v });
    for (outcome, cause) in [
        (Amg::new().build(&Csr::from_rows(&[[1.0, 2.0]]).unwrap()), "square"),
        (Amg::new().build(&with_nan), "row 8"),
        (sa.build(&with_nan), "row 8"),
        (Amg::new().strength(f64::NAN).build(&a), "strength"),
        (Amg::new().truncation(2.0, 4).build(&a), "drop"),
        (Amg::new().truncation(0.1, 0).build(&a), "one weight"),
        (Amg::new().coarse_size(0).build(&a), "coarse_size"),
        (Amg::new().max_levels(0).build(&a), "max_levels"),
        (Amg::new().sweeps(0, 0).build(&a), "sweep"),
        (sa.block_size(0).build(&a), "block_size"),
        (sa.block_size(3).build(&a), "does not divide"),
        (sa.build_with(&a, &[[0.0; 100]; 0]), "from 1 to 64"),
        (sa.build_with(&a, &[[1.0; 99]]), "size 99"),
        (sa.build_with(&a, &[[0.0; 100]]), "is zero"),
        (sa.build_with(&a, &[[f64::INFINITY; 100]]), "non-finite"),
    ] {
        let message = outcome.unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}
