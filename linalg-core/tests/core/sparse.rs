//! The sparse layer against maps of entries, which share no code with it.

use std::collections::{BTreeMap, BTreeSet};

use proptest::prelude::*;
use zakros_linalg_core::kernels::random;
use zakros_linalg_core::operator::{Adjoint, Product, Shifted};
use zakros_linalg_core::sparse::{self, Graph, Lists, Submatrices};
use zakros_linalg_core::{Csr, Diagonal, Error, Operator, ToCsr};

use crate::{C64, on_any_threads, random_matrix, random_vector, seeded};

/// Checks the shape, the pattern and the values. Entries that are listed twice are summed.
#[track_caller]
fn assert_holds(
    a: &Csr<C64>,
    shape: [usize; 2],
    entries: impl Iterator<Item = (usize, usize, C64)>,
) {
    let mut expected = BTreeMap::<_, C64>::new();
    entries.for_each(|(i, j, value)| *expected.entry((i, j)).or_default() += value);
    assert_eq!(([a.nrows(), a.ncols()], a.nnz()), (shape, expected.len()));
    for ((i, j, found), (place, value)) in a.triplets().zip(expected) {
        assert!((i, j) == place && (found - value).norm() <= 1e-13 * (1.0 + value.norm()));
    }
}

fn terms_of_product<'a>(
    a: &'a Csr<C64>,
    b: &'a Csr<C64>,
) -> impl Iterator<Item = (usize, usize, C64)> {
    a.triplets().flat_map(|(i, k, x)| b.row_entries(k).map(move |(j, y)| (i, j, x * y)))
}

fn shuffled(n: usize, seed: u64) -> Vec<u32> {
    let mut order = Vec::from_iter(0..n as u32);
    order.sort_by_key(|&i| random::bits(seed, i.into()));
    order
}

proptest! {
    #![proptest_config(seeded(48))]

    #[test]
    fn sums_products_and_transposes(n in 0..60usize, m in 0..60usize, per_row in 0..30usize, seed: u64) {
        let [a, b] = [seed, !seed].map(|seed| random_matrix::<C64>(n, m, per_row, seed));
        let (c, factor) = (random_matrix(m, n + 1, 3, seed ^ 1), C64::new(0.5, -2.0));
        for b in [&b, &a.map(|value| value * value).unwrap()] {
            let terms = a.triplets().chain(b.triplets().map(|(i, j, x)| (i, j, factor * x)));
            assert_holds(&sparse::sum(&[(C64::ONE, &a), (factor, b)]).unwrap(), [n, m], terms);
        }
        assert_holds(&a.transpose().unwrap(), [m, n], a.triplets().map(|(i, j, x)| (j, i, x)));
        let r = b.adjoint().unwrap();
        assert_holds(&r, [m, n], b.triplets().map(|(i, j, x)| (j, i, x.conj())));
        let ac = sparse::product(&a, &c).unwrap();
        assert_holds(&ac, [n, n + 1], terms_of_product(&a, &c));
        assert_holds(&sparse::triple_product(&r, &a, &c).unwrap(), [m, n + 1], terms_of_product(&r, &ac));
    }

    #[test]
    fn selections_scalings_and_blocks(n in 1..60usize, m in 1..60usize, seed: u64) {
        let a = random_matrix::<C64>(n, m, 4, seed);
        let picked = |rows: &[u32], cols: &[u32]| {
            let all = (0..rows.len()).flat_map(|i| (0..cols.len()).map(move |j| (i, j)));
            let entries = all.map(|(i, j)| (i, j, a.get(rows[i] as usize, cols[j] as usize)));
            Vec::from_iter(entries.filter(|entry| entry.2 != C64::ZERO)).into_iter()
        };
        let (rows, cols) = (shuffled(n, seed), shuffled(m, !seed));
        assert_holds(&sparse::permute(&a, &rows, &cols).unwrap(), [n, m], picked(&rows, &cols));
        let mut submatrices = Submatrices::new(&a).unwrap();
        prop_assert!(submatrices.take(&rows, &[cols[0], cols[0]]).is_err());
        for (rows, cols) in [(&rows[..n / 2], &cols[m / 2..]), (&[rows[0]; 3], &cols[..m / 2])] {
            assert_holds(&submatrices.take(rows, cols).unwrap(), [rows.len(), cols.len()], picked(rows, cols));
        }

        let (left, right) = (random_vector::<f64>(n, 1), random_vector::<f64>(m, 2));
        let scaled = a.triplets().map(|(i, j, x)| (i, j, left[i] * x * right[j]));
        assert_holds(&sparse::scale(&a, &left, &right).unwrap(), [n, m], scaled);

        let (b, c) = (random_matrix(n, 3, 2, !seed), random_matrix(2, 3, 2, seed));
        let blocks = sparse::from_blocks(&[[Some(&a), Some(&b)], [None, Some(&c)]]).unwrap();
        let beside = b.triplets().map(|(i, j, x)| (i, m + j, x));
        let corner = c.triplets().map(|(i, j, x)| (n + i, m + j, x));
        assert_holds(&blocks, [n + 2, m + 3], a.triplets().chain(beside).chain(corner));
    }

    #[test]
    fn graphs(n in 1..80usize, per_row in 0..3usize, seed: u64) {
        let a = random_matrix::<f64>(n, n, per_row, seed);
        let edges = || a.triplets().map(|(i, j, _)| (i as u32, j as u32));
        let expected: BTreeSet<_> = edges().flat_map(|(i, j)| [(i, j), (j, i)]).filter(|(i, j)| i != j).collect();
        let graph = Graph::of(&a).unwrap();
        prop_assert_eq!(&graph, &Graph::from_edges(n, || edges().chain(edges())).unwrap());
        let found = (0..n).flat_map(|v| graph.neighbours(v).iter().map(move |&w| (v as u32, w)));
        prop_assert!(found.eq(expected.iter().copied()));

        // Each vertex takes its neighbours' least label, until every component has its first vertex's.
        let mut least = Vec::from_iter(0..n);
        for (i, j) in (0..n).flat_map(|_| &expected).map(|&(i, j)| (i as usize, j as usize)) {
            least[i] = least[i].min(least[j]);
        }
        let components = graph.components().unwrap();
        let first_of_own = components.labels().into_iter().map(|k| components.of(k as usize)[0] as usize);
        prop_assert!(first_of_own.eq(least));
        let (colours, levels) = (graph.colours().unwrap().labels(), graph.levels().unwrap().labels());
        for (i, j) in expected.iter().map(|&(i, j)| (i as usize, j as usize)) {
            prop_assert!(colours[i] != colours[j] && levels[i].cmp(&levels[j]) == i.cmp(&j));
        }
    }
}

#[test]
fn large_results_are_right_and_the_same_on_any_threads() {
    let n = 20_000;
    let (a, b, order) =
        (random_matrix::<C64>(n, n, 4, 1), random_matrix(n, n, 2, 2), shuffled(n, 3));
    let scales = random_vector::<f64>(n, 4);
    assert_holds(&sparse::product(&a, &b).unwrap(), [n, n], terms_of_product(&a, &b));
    assert_holds(&a.transpose().unwrap(), [n, n], a.triplets().map(|(i, j, x)| (j, i, x)));
    let scaled = a.triplets().map(|(i, j, x)| (i, j, scales[i] * x * scales[j]));
    assert_holds(&sparse::scale(&a, &scales, &scales).unwrap(), [n, n], scaled);
    on_any_threads(|| {
        let matrices = [
            sparse::sum(&[(C64::ONE, &a), (C64::I, &b)]),
            sparse::triple_product(&b, &a, &b),
            sparse::permute(&a, &order, &order),
            sparse::from_blocks(&[[Some(&a), None], [Some(&b), Some(&a)]]),
            a.adjoint(),
        ];
        (matrices.map(Result::unwrap), Graph::of(&a).unwrap())
    });
}

/// The rows of a band are all alike, and those of the random matrix are long and far apart.
#[test]
fn triple_products_of_regular_and_of_ragged_rows() {
    let (n, values) = (1500, random_vector::<C64>(4502, 1));
    let band = (0..n).flat_map(|i| (i..n.min(i + 3)).map(move |j| (i, j)));
    let band = Csr::from_triplets(n, n, band.map(|(i, j)| (i, j, values[2 * i + j]))).unwrap();
    for a in [band.clone(), random_matrix(n, n, 16, 2)] {
        let (ra, found) =
            (sparse::product(&band, &a).unwrap(), sparse::triple_product(&band, &a, &a));
        assert_holds(&found.unwrap(), [n, n], terms_of_product(&ra, &a));
    }
}

#[test]
fn pairs_that_change_between_two_calls_are_refused() {
    let calls = std::cell::Cell::new(0);
    let pairs = || [(0, 7), (1 - calls.replace(1), 8)].into_iter();
    assert!(Lists::grouped(2, pairs).unwrap_err().to_string().contains("changed"));
}

#[test]
fn a_guess_of_no_entries_still_gives_every_row() {
    let of = |i: usize| i as u32..(i + i % 5) as u32;
    let expected = Lists::new((0..50_000).map(of)).unwrap();
    on_any_threads(|| {
        let built =
            Lists::build(50_000, 0, || Ok(()), |(), i, row| of(i).for_each(|j| row.push(j, ())));
        assert!(built.unwrap() == expected);
    });
}

#[test]
fn arithmetic_on_matrices_has_entries_and_a_diagonal() {
    let m = Csr::<f64>::from_diagonal(&[1.0, 2.0]).unwrap();
    let k = Csr::<f64>::from_rows(&[[2.0, -1.0], [-3.0, 4.0]]).unwrap();
    let rows = |rows: [[f64; 2]; 2]| Csr::from_rows(&rows);
    let step = &m + 0.5 * &k;
    assert_eq!(step.to_csr(), rows([[2.0, -0.5], [-1.5, 4.0]]));
    assert_eq!(step.diagonal().unwrap(), [2.0, 4.0]);
    assert_eq!((2.0 * &k - &m + &k).to_csr(), rows([[5.0, -3.0], [-9.0, 10.0]]));
    let shifted = Shifted::new(&k, 3.0).unwrap();
    assert_eq!(shifted.to_csr(), rows([[5.0, -1.0], [-3.0, 7.0]]));
    assert_eq!(shifted.diagonal().unwrap(), [5.0, 7.0]);
    assert_eq!(Product::new(Adjoint(&k), &m).unwrap().to_csr(), rows([[2.0, -6.0], [-1.0, 8.0]]));

    let larger = Csr::from_diagonal(&[1.0; 3]).unwrap();
    let unequal = &m + &larger;
    for error in [
        unequal.to_csr().err(),
        unequal.diagonal().err(),
        unequal.apply(&[0.0; 2], &mut [0.0; 2]).err(),
    ] {
        assert!(matches!(error, Some(Error::SizeMismatch { expected: 2, found: 3, .. })));
    }
}

#[test]
fn bad_arguments_are_errors_that_name_their_cause() {
    let (a, b) = (random_matrix::<f64>(3, 3, 2, 1), random_matrix::<f64>(2, 3, 2, 2));
    let cases = [
        (sparse::sum::<f64>(&[]).err(), "at least one term"),
        (
            sparse::sum(&[(1.0, &a), (1.0, &b)]).err(),
            "term 1 of the sum, counting from 0, is 2 x 3",
        ),
        (sparse::product(&a, &b).err(), "A is 3 x 3, so B needs 3 rows, but it is 2 x 3"),
        (sparse::triple_product(&a, &b, &a).err(), "R is 3 x 3, so A needs 3 rows"),
        (sparse::triple_product(&b, &a, &b).err(), "A is 3 x 3, so P needs 3 rows"),
        (sparse::submatrix(&a, &[3], &[0]).err(), "no row 3"),
        (sparse::submatrix(&a, &[0], &[7]).err(), "no column 7"),
        (
            sparse::permute(&a, &[0, 1, 1], &[0, 1, 2]).err(),
            "row 1, counting from 0, is listed twice",
        ),
        (sparse::permute(&a, &[0, 1, 2], &[0, 1]).err(), "the order of the columns"),
        (sparse::scale(&a, &[1.0; 3], &[1.0; 2]).err(), "column factors"),
        (sparse::from_blocks(&[[Some(&a), Some(&b)]]).err(), "with 3 and with 2 rows"),
        (
            sparse::from_blocks(&[[Some(&a), None]]).err(),
            "column 1 of blocks, counting from 0, has no",
        ),
        (Graph::of(&b).err(), "square"),
        (Graph::from_edges(2, || [(0, 2)].into_iter()).err(), "no vertex 2"),
        (Lists::grouped(2, || [(2, 0)].into_iter()).err(), "no list 2"),
        (Lists::new([[4]]).unwrap().reversed(4).err(), "no index 4"),
    ];
    for (error, words) in cases {
        let message = error.expect(words).to_string();
        assert!(message.contains(words), "{message}");
    }
}

#[test]
fn a_splice_sets_rows_and_leaves_a_clone_alone() {
    let a = Csr::from_rows(&[[1.0, 0.0], [0.0, 2.0], [3.0, 4.0], [0.0, 5.0], [6.0, 7.0]]).unwrap();
    let new = Csr::from_rows(&[[8.0, 0.0, 9.0], [1.5, 2.5, 3.5], [0.0, 0.0, 4.5]]).unwrap();
    let rows = [
        [8.0, 0.0, 9.0],
        [0.0, 2.0, 0.0],
        [1.5, 2.5, 3.5],
        [0.0, 5.0, 0.0],
        [0.0; 3],
        [0.0, 0.0, 4.5],
        [0.0; 3],
    ];
    let splice = |a: Csr<f64>, rows: &[u32]| {
        zakros_linalg_core::sparse::splice((a, 4), (rows, &new), [7, 3])
    };
    let faults = [
        ([2, 0, 5], "row 0 of the splice, counting from 0, is listed out of"),
        ([0, 2, 7], "no row 7"),
        ([0, 1, 2], "row 2 of the splice, counting from 0, would get shorter"),
    ];
    for (rows, words) in faults {
        let message = splice(a.clone(), &rows).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
    assert_eq!(splice(a.clone(), &[0, 2, 5]), Csr::from_rows(&rows));
    assert_eq!(splice(a, &[0, 2, 5]), Csr::from_rows(&rows));
}
