//! Fields, the block operator and the block preconditioners.

use zakros_krylov::{Gmres, Minres};
use zakros_linalg_core::operator::from_fn;
use zakros_linalg_core::singular::{NullSpace, Singular};

use crate::support::*;

properties!(
    the_operator_is_its_blocks,
    field_splits_solve_with_their_blocks,
    schur_forms_match_their_formulas,
    exact_parts_end_gmres_at_once,
    saddle_points_are_found_in_any_order_and_units,
);

/// `count` fields, of shuffled unknowns if the seed is odd, and the field of each unknown.
fn some_fields(n: usize, count: usize, seed: u64) -> (Fields, Vec<usize>) {
    let order = if seed % 2 == 1 { shuffled(n, seed) } else { (0..n).collect() };
    let sets = (0..count).map(|k| order[k * n / count..(k + 1) * n / count].to_vec());
    let (fields, mut labels) = (Fields::new(n, sets).unwrap(), vec![0; n]);
    (0..count).for_each(|k| fields.of(k).iter().for_each(|&i| labels[i as usize] = k));
    (fields, labels)
}

fn lu<T: Scalar>(a: &Csr<T>) -> Result<BandedLu<T>, Error> {
    BandedLu::new(a)
}

fn the_operator_is_its_blocks<T: Scalar>(n: usize, seed: u64) {
    let (a, (fields, labels)) = (sparse::<T>(n, seed), some_fields(n, 3, seed));
    let given = [(0, 0), (0, 2), (2, 0), (2, 1), (2, 2)];
    let mut blocks = BlockOperator::new(&fields);
    for (i, j) in given.into_iter().chain([(0, 0)]) {
        blocks = blocks.with(i, j, fields.block(&a, i, j).unwrap()).unwrap();
    }
    let kept = |i: usize, j: usize| given.contains(&(labels[i], labels[j]));
    let (a, x) = (matrix(n, |i, j| if kept(i, j) { a.get(i, j) } else { T::zero() }), vector(n, 1));
    assert_close(&written(n, |y| blocks.apply(&x, y)), &times(&a, &x), 1e-14);
    check_contract(n, &mut Multiply(blocks));
}

fn field_splits_solve_with_their_blocks<T: Scalar>(n: usize, seed: u64) {
    let (a, (fields, labels)) = (sparse::<T>(n, seed), some_fields(n, 3, seed));
    let forms = [FieldSplit::diagonal(), FieldSplit::lower(), FieldSplit::upper()];
    for (form, keeps) in forms.into_iter().zip([usize::eq, usize::ge, usize::le]) {
        let mut m = form.build(&a, &fields, |_, block| lu(block)).unwrap();
        let kept = |i: usize, j: usize| keeps(&labels[i], &labels[j]);
        let part = matrix(n, |i, j| if kept(i, j) { a.get(i, j) } else { T::zero() });
        let x = vector::<T>(n, seed);
        assert_close(&applied(&mut m, &times(&part, &x)), &x, 1e-12);
        check_contract(n, &mut m);
    }
}

/// `F inverse(E) - C`, column by column.
fn complement<T: Scalar>(a: &Csr<T>, fields: &Fields, inverse: impl Fn(&[T]) -> Vec<T>) -> Csr<T> {
    let [e, f, c] = [(0, 1), (1, 0), (1, 1)].map(|(i, j)| fields.block(a, i, j).unwrap());
    let column = |j| times(&f, &inverse(&Vec::from_iter((0..e.nrows()).map(|i| e.get(i, j)))));
    let columns: Vec<Vec<T>> = (0..e.ncols()).map(column).collect();
    matrix(c.nrows(), |i, j| columns[j][i] - c.get(i, j))
}

fn schur_forms_match_their_formulas<T: Scalar>(n: usize, seed: u64) {
    let n = n + 1;
    let (a, (fields, _)) = (sparse::<T>(n, seed), some_fields(n, 2, seed));
    let [first, e, f] = [(0, 0), (0, 1), (1, 0)].map(|(i, j)| fields.block(&a, i, j).unwrap());
    let divided = |x: &[T]| x.iter().enumerate().map(|(i, &x)| x / first.get(i, i)).collect();
    let (s, r) = (complement(&a, &fields, divided), vector::<T>(n, seed));
    let part = |x: &[T], k| Vec::from_iter(fields.of(k).iter().map(|&i| x[i as usize]));
    let (r0, r1) = (part(&r, 0), part(&r, 1));
    let back = |z1: Vec<T>| [solved(&first, &plus(&r0, -1.0, &times(&e, &z1))), z1].concat();
    let (y0, minus_s) = (solved(&first, &r0), scaled(&s, -1.0));
    for (form, expected) in [
        (Schur::diagonal(), [y0.clone(), solved(&s, &r1)].concat()),
        (Schur::triangular(), back(solved(&minus_s, &r1))),
        (Schur::full(), back(solved(&minus_s, &plus(&r1, -1.0, &times(&f, &y0))))),
    ] {
        let mut m = form.build(&a, &fields, lu, lu).unwrap();
        let z = applied(&mut m, &r);
        assert_close(&[part(&z, 0), part(&z, 1)].concat(), &expected, 1e-12);
        check_contract(n, &mut m);
        assert_eq!(applied(&mut m.clone(), &r), z);
        check_scaling(&a, |a| form.build(a, &fields, lu, lu).unwrap());
    }
}

/// A Hermitian `[A B^H; B -c I]` with `2 n` and `n` unknowns, shuffled, and its second field.
fn saddle<T: Scalar>(n: usize, c: f64, seed: u64) -> (Csr<T>, Vec<u32>) {
    let (a, b, old) =
        (definite::<T>(2 * n, seed), sparse::<T>(2 * n, seed + 5), shuffled(3 * n, seed));
    let entry = |i: usize, j: usize| match (i.checked_sub(2 * n), j.checked_sub(2 * n)) {
        (None, None) => a.get(i, j),
        (Some(i), None) => b.get(i, j),
        (None, Some(j)) => b.get(j, i).conj(),
        _ => T::of(if i == j { -c } else { 0.0 }),
    };
    let second = (0..3 * n as u32).filter(|&i| old[i as usize] >= 2 * n).collect();
    (matrix(3 * n, |i, j| entry(old[i], old[j])), second)
}

fn exact_parts_end_gmres_at_once<T: Scalar>(n: usize, seed: u64) {
    let (a, b) = (saddle::<T>(n, 0.0, seed).0, vector::<T>(3 * n, seed));
    let fields = Fields::of_saddle_point(&a).unwrap().unwrap();
    let mut first = lu(&fields.block(&a, 0, 0).unwrap()).unwrap();
    let s = complement(&a, &fields, |x| applied(&mut first.clone(), x));
    for (form, most) in [(Schur::full(), 1), (Schur::triangular(), 2), (Schur::diagonal(), 3)] {
        let mut m = form.build_with_complement(&a, &fields, &s, |_| Ok(&mut first), lu).unwrap();
        assert!(Gmres::new().solve(&a, &mut m, &b).unwrap().report.iterations <= most);
    }
    let hermitian = |s: &Csr<T>| {
        assert!(s.triplets().all(|(i, j, value)| value == s.get(j, i).conj()));
        IncompleteCholesky::level(0).build(s)
    };
    let mut m = Schur::diagonal().build(&a, &fields, hermitian, hermitian).unwrap();
    assert!(b.dot(&applied(&mut m, &b)).re().as_f64() > 0.0);
}

fn saddle_points_are_found_in_any_order_and_units<T: Scalar>(n: usize, seed: u64) {
    let unit = |k: usize| 1e30f64.powf(entry(seed, k, 0));
    for (c, sign) in [(0.0, 1.0), (0.0, -1.0), (1e-8, 1.0), (50.0, -1.0)] {
        let (a, second) = saddle::<T>(n, c, seed);
        let a = matrix(3 * n, |i, j| a.get(i, j) * T::of(sign * unit(i) * unit(100 + j)));
        assert_eq!(Fields::of_saddle_point(&a).unwrap().unwrap().of(1), second);
    }
    assert_eq!(Fields::of_saddle_point(&sparse::<T>(n, seed)).unwrap(), None);
}

#[test]
fn only_coupled_unknowns_make_a_saddle_point() {
    let second = |rows: &[[f64; 4]]| {
        let fields = Fields::of_saddle_point(&Csr::from_rows(rows).unwrap()).unwrap();
        fields.map(|fields| fields.of(1).to_vec())
    };
    let (z, chain) =
        ([0.0; 4], [[-2.0, 1.0, 0.0, 0.0], [1.0, -2.0, 1.0, 0.0], [0.0, 1.0, -2.0, 1.0]]);
    // A boundary row of the other sign, an empty row, a rectangle, and nothing at all.
    assert_eq!(second(&[chain[0], chain[1], chain[2], [0.0, 0.0, 0.0, 1.0]]), None);
    assert_eq!(second(&[chain[0], chain[1], chain[2], z]), None);
    assert_eq!(second(&chain), None);
    assert_eq!(second(&[z; 4]), None);
    assert_eq!(second(&[]), None);
    // The row with a zero diagonal shows that the one positive entry is the first block.
    let rows = [[1.0; 4], [1.0, -1.0, 0.0, 0.0], [1.0, 0.0, -1.0, 0.0], [1.0, 0.0, 0.0, 0.0]];
    assert_eq!(second(&rows), Some(vec![1, 2, 3]));
}

/// Stokes flow in a closed box of `n x n` cells on a staggered grid, with the pressures last.
fn stokes(n: usize) -> (Csr<f64>, Fields) {
    let (faces, mut entries) = (n * (n - 1), Vec::new());
    for axis in 0..2 {
        let face = |along: usize, across: usize| axis * faces + across * (n - 1) + along;
        let cell = |along, across| 2 * faces + [across * n + along, along * n + across][axis];
        for (along, across) in (0..n - 1).flat_map(|i| (0..n).map(move |j| (i, j))) {
            let i = face(along, across);
            entries.push((i, i, if across == 0 || across == n - 1 { 5.0 } else { 4.0 }));
            let mut join = |j: usize, value: f64| entries.extend([(i, j, value), (j, i, value)]);
            along.checked_sub(1).into_iter().for_each(|before| join(face(before, across), -1.0));
            across.checked_sub(1).into_iter().for_each(|before| join(face(along, before), -1.0));
            join(cell(along, across), -1.0);
            join(cell(along + 1, across), 1.0);
        }
    }
    let order = 2 * faces + n * n;
    let a = Csr::from_triplets(order, order, entries).unwrap();
    (a, Fields::from_sizes(&[2 * faces, n * n]).unwrap())
}

#[test]
fn stokes_counts_hardly_grow_with_the_mesh() {
    let counts = [8, 16, 32].map(|n| {
        let (a, fields) = stokes(n);
        assert_eq!(Fields::of_saddle_point(&a).unwrap().as_ref(), Some(&fields));
        let b = times(&a, &vector(a.nrows(), 3));
        let build = |form: Schur| {
            form.build(&a, &fields, SparseCholesky::new, |s| Jacobi::new().build(s)).unwrap()
        };
        let by_gmres = Gmres::new().solve(&a, &mut build(Schur::triangular()), &b).unwrap();
        let by_minres = Minres::new().solve(&a, &mut build(Schur::diagonal()), &b).unwrap();
        [by_gmres.report.iterations, by_minres.report.iterations]
    });
    println!("{counts:?}");
    assert!((0..2).all(|k| 2 * counts[2][k] <= 3 * counts[0][k]), "{counts:?}");
    assert!(counts[2][0] <= 30 && counts[2][1] <= 60, "{counts:?}");
}

#[test]
fn a_null_space_leaves_the_complement_definite() {
    let (a, fields) = stokes(6);
    let b = times(&a, &vector(a.nrows(), 3));
    let constant = Vec::from_iter((0..a.nrows()).map(|i| f64::from(i >= fields.of(0).len())));
    let a = Singular::new(&a, NullSpace::spanned_by(&[constant]).unwrap()).unwrap();
    let positive = |s: &Csr<f64>| {
        assert!(times(s, &vec![1.0; 36]).iter().sum::<f64>() > 0.1);
        SparseCholesky::new(s)
    };
    let mut m = Schur::diagonal().build(&a, &fields, SparseCholesky::new, positive).unwrap();
    Minres::new().solve(&a, &mut m, &b).unwrap();
}

#[test]
fn threads_do_not_change_the_result() {
    let a = grid::<f64>(&[200, 200], 0.5);
    let (fields, jacobi) = (some_fields(40_000, 2, 1).0, |a: &Csr<f64>| Jacobi::new().build(a));
    check_threads(40_000, || Schur::full().build(&a, &fields, jacobi, jacobi).unwrap());
}

#[test]
fn bad_fields_and_blocks_are_refused() {
    let fault = |sets: [Vec<usize>; 2]| refusal(Fields::new(3, sets)).to_string();
    assert!(fault([vec![0, 1], vec![1, 2]]).ends_with("is in set 0 and again in set 1"));
    assert_eq!(fault([vec![0], vec![2]]), "unknown 1, counting from 0, is in no set");
    assert!(fault([vec![0, 1], vec![usize::MAX]]).ends_with("but there are only 3"));
    assert!(Fields::from_sizes(&[usize::MAX, 2]).is_err());
    assert!(Fields::new(usize::MAX, [[0]]).is_err());

    let a = Csr::from_rows(&[[1.0, 0.0, 1.0], [0.0, 1.0, 1.0], [1.0, 1.0, 0.0]]).unwrap();
    let sized = |sizes: &[usize]| Fields::from_sizes(sizes).unwrap();
    let (fields, schur) = (sized(&[2, 1]), Schur::default());
    assert!(fields.of(2).is_empty() && fields.block(&a, 0, 2).is_err());
    let is_mismatch = |error: Error| matches!(error, Error::SizeMismatch { .. });
    assert!(is_mismatch(refusal(sized(&[2, 2]).block(&a, 0, 0))));
    assert!(is_mismatch(refusal(schur.build(&a, &sized(&[2, 2]), lu, lu))));
    assert!(is_mismatch(refusal(schur.build(&a, &fields, |_| lu(&a), lu))));
    assert!(is_mismatch(refusal(schur.build_with_complement(&a, &fields, &a, lu, lu))));
    assert!(matches!(refusal(schur.build(&a, &sized(&[3]), lu, lu)), Error::Invalid(_)));

    let swapped = Fields::new(3, [vec![2], vec![0, 1]]).unwrap();
    assert!(matches!(refusal(schur.build(&a, &swapped, lu, lu)), Error::ZeroPivot { row: 2, .. }));
    let error = refusal(FieldSplit::lower().build(&a, &fields, |_, block| lu(block)));
    assert!(matches!(error, Error::Singular { row: Some(2) }));

    assert!(is_mismatch(refusal(BlockOperator::new(&fields).with(0, 1, &a))));
    assert!(BlockOperator::new(&fields).with(2, 0, &a).is_err());
    let copy = from_fn(2, |x: &[f64], y: &mut [f64]| y.copy_from_slice(x));
    let blocks = BlockOperator::new(&fields).with(0, 0, copy).unwrap();
    assert_eq!(written(3, |y| blocks.apply(&[1.0, 2.0, 3.0], y)), [1.0, 2.0, 0.0]);
    assert!(matches!(blocks.apply_adjoint(&[1.0; 3], &mut [0.0; 3]), Err(Error::Unsupported(_))));
}
