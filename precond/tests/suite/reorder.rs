//! Scalings, the matching and the orders.

use crate::support::*;

properties!(the_wrapper_undoes_itself, the_matching_is_the_heaviest, equilibration_is_symmetric);

const ORDERS: [Order; 4] =
    [Order::Natural, Order::MinimumDegree, Order::Bandwidth, Order::Multicolour];

/// The matrix that the inner preconditioner is given.
fn seen<T: Scalar>(options: Preprocess, a: &Csr<T>) -> Csr<T> {
    let mut seen = None;
    let keep = |b: &Csr<T>| {
        seen = Some(b.clone());
        Ok(Identity)
    };
    options.build(a, keep).unwrap();
    seen.unwrap()
}

fn the_wrapper_undoes_itself<T: Scalar>(n: usize, seed: u64) {
    let (a, x) = (scrambled::<T>(n, seed), vector::<T>(n, seed));
    for order in ORDERS {
        let options = Preprocess::new().matching(true).order(order);
        let mut m = options.build(&a, |b| Ilu::level(n).build(b)).unwrap();
        assert_close(&applied(&mut m, &times(&a, &x)), &x, 1e-9);
        check_factors(n, &mut m);
    }
}

fn permutations(n: usize) -> Vec<Vec<usize>> {
    let with = |short: &[usize], at: usize| [&short[..at], &[n - 1], &short[at..]].concat();
    match n {
        0 => vec![vec![]],
        _ => permutations(n - 1).iter().flat_map(|p| (0..n).map(move |at| with(p, at))).collect(),
    }
}

fn the_matching_is_the_heaviest<T: Scalar>(n: usize, seed: u64) {
    let small = 1 + n % 6;
    let b = seen(Preprocess::new().matching(true), &matrix(small, |i, j| entry::<T>(seed, i, j)));
    let weight = |rows: &[usize]| (0..small).map(|j| abs(b.get(rows[j], j))).product::<f64>();
    let own = weight(&Vec::from_iter(0..small));
    assert!(permutations(small).iter().all(|rows| weight(rows) <= own * (1.0 + 1e-12)));

    // Too large to enumerate, but a unit diagonal with nothing larger is a proof.
    let a = matrix(n + 8, |i, j| if i == j { T::zero() } else { entry(seed, i, j) });
    let b = seen(Preprocess::new().matching(true), &a);
    assert!(b.values().max_norm() < 1.0 + 1e-12);
    assert!(b.diagonal().unwrap().iter().all(|&value| abs(value) > 1.0 - 1e-12));
}

fn equilibration_is_symmetric<T: Scalar>(n: usize, seed: u64) {
    let (a, unit) = (definite::<T>(n, seed), |i: usize| 1e70f64.powf(entry(seed, i, 0)));
    let a = matrix(n, |i, j| a.get(i, j) * T::of(unit(i) * unit(j)));
    let b = seen(Preprocess::new().equilibrate(true).order(Order::MinimumDegree), &a);
    assert!(b.is_hermitian());
    assert!((0..n).all(|i| (b.row(i).1.max_norm() - 1.0).abs() <= 0.0501));
}

#[test]
fn orders_do_what_they_are_for() {
    let (strip, places) = (grid::<f64>(&[60, 6], 0.0), shuffled(360, 1));
    let mixed = strip.triplets().map(|(i, j, value)| (places[i], places[j], value));
    let mixed = Csr::from_triplets(360, 360, mixed).unwrap();
    let ordered = |order: Order, a: &Csr<f64>| seen(Preprocess::new().order(order), a);
    assert!(ordered(Order::Bandwidth, &mixed).triplets().all(|(i, j, _)| i.abs_diff(j) <= 7));
    let coloured = ordered(Order::Multicolour, &strip);
    assert!(coloured.triplets().all(|(i, j, _)| i == j || (i < 180) != (j < 180)));

    let arrow = matrix(50, |i, j| if i == j { 60.0 } else { f64::from(i * j == 0) });
    let fill = |order| Ilu::level(50).build(&ordered(order, &arrow)).unwrap().stored_entries();
    assert_eq!((fill(Order::Natural), fill(Order::MinimumDegree)), (Some(2500), Some(148)));
}

#[test]
fn errors_name_the_original_row() {
    let a = matrix(6, |i, j| f64::from(i.abs_diff(j) == 1) + 4.0 * f64::from(i == j && i != 4));
    for order in ORDERS {
        let error = refusal(Preprocess::new().order(order).build(&a, |b| Jacobi::new().build(b)));
        assert!(matches!(error, Error::ZeroPivot { row: 4, .. }));
    }
}
