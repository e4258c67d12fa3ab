//! The splittings, against `x += omega (D + gamma L)^-1 (b - A x)` formed densely.

use zakros_krylov::Cg;

use crate::support::*;

properties!(sweeps_match_their_formula, inexact_blocks_keep_the_solution, colours_are_an_order);

/// One pass, in which unknown `i` belongs to the block visited at `turn[i]`.
fn plain_pass<T: Scalar>(a: &Csr<T>, turn: &[i64], by: (f64, f64), b: &[T], x: &[T]) -> Vec<T> {
    let weight = |i: usize, j: usize| [0.0, 1.0, by.0][((turn[i] - turn[j]).signum() + 1) as usize];
    let m = matrix(a.nrows(), |i, j| a.get(i, j) * T::of(weight(i, j)));
    plus(x, by.1, &solved(&m, &plus(b, -1.0, &times(a, x))))
}

fn check_sweeps<T: Scalar>(a: &Csr<T>, turn: &[i64], build: impl Fn(Relaxation) -> Relaxer<T>) {
    let n = a.nrows();
    let (b, x, zero) = (vector::<T>(n, 1), vector::<T>(n, 2), vec![T::zero(); n]);
    let sweeps =
        [(Sweep::Forward, &[1][..]), (Sweep::Backward, &[-1]), (Sweep::Symmetric, &[1, -1])];
    for (options, by) in [
        (Relaxation::jacobi().omega(0.7), (0.0, 0.7)),
        (Relaxation::gauss_seidel(), (1.0, 1.0)),
        (Relaxation::sor(1.4), (1.4, 1.4)),
        (Relaxation::aor(0.6, 1.2), (0.6, 1.2)),
    ] {
        for (sweep, signs) in sweeps {
            let plain = |x: &[T], flip: i64| {
                signs.iter().fold(x.to_vec(), |x, sign| {
                    let turn: Vec<i64> = turn.iter().map(|turn| turn * sign * flip).collect();
                    plain_pass(a, &turn, by, &b, &x)
                })
            };
            let (mut m, mut down, mut up) = (build(options.sweep(sweep)), x.clone(), x.clone());
            m.smooth(&b, &mut down).unwrap();
            m.smooth_reversed(&b, &mut up).unwrap();
            assert_close(&down, &plain(&x, 1), 1e-12);
            assert_close(&up, &plain(&x, if signs.len() == 2 { 1 } else { -1 }), 1e-12);
            assert_close(&applied(&mut m, &b), &plain(&zero, 1), 1e-12);
            check_contract(n, &mut m);
        }
    }
}

fn sweeps_match_their_formula<T: Scalar>(n: usize, seed: u64) {
    let a = sparse::<T>(n, seed);
    check_sweeps(&a, &Vec::from_iter(0..n as i64), |options| options.build(&a).unwrap());

    let (order, size) = (shuffled(n, seed), 1 + seed as usize % 5);
    let blocks = Partition::from_blocks(order.chunks(size).map(<[usize]>::to_vec)).unwrap();
    let mut turn = vec![0; n];
    order.iter().enumerate().for_each(|(place, &i)| turn[i] = (place / size) as i64);
    check_sweeps(&a, &turn, |options| options.build_blocks(&a, &blocks).unwrap());
    check_scaling(&a, |a| Relaxation::ssor(1.3).build(a).unwrap());
    check_scaling(&a, |a| Relaxation::ssor(1.3).build_blocks(a, &blocks).unwrap());
}

fn colours_are_an_order<T: Scalar>(n: usize, seed: u64) {
    let (lines, len) = (1 + n / 4, 1 + seed as usize % 4);
    let (pattern, n) = (grid::<f64>(&[len, lines], 0.0), lines * len);
    let a = matrix(n, |i, j| T::of(pattern.get(i, j)) * (T::of(3.0) + entry(seed, i, j)));
    let red_black: Vec<i64> = (0..n).map(|i| (i + n * ((i / len + i % len) % 2)) as i64).collect();
    check_sweeps(&a, &red_black, |options| options.multicolour(true).build(&a).unwrap());

    let blocks = Partition::uniform(n, len).unwrap();
    let zebra: Vec<i64> = (0..n).map(|i| (i / len + n * (i / len % 2)) as i64).collect();
    check_sweeps(&a, &zebra, |options| {
        options.multicolour(true).build_blocks(&a, &blocks).unwrap()
    });
    let listed = blocks.in_order((0..lines).step_by(2).chain((1..lines).step_by(2))).unwrap();
    check_sweeps(&a, &zebra, |options| options.build_blocks(&a, &listed).unwrap());
}

fn inexact_blocks_keep_the_solution<T: Scalar>(n: usize, seed: u64) {
    let (a, x) = (sparse::<T>(n, seed), vector::<T>(n, seed));
    let blocks = Partition::from_sizes([n / 2, 0, n - n / 2]).unwrap();
    let inexact = |block: &Csr<T>| Jacobi::new().build(block);
    let mut m = Relaxation::ssor(1.2).build_blocks_with(&a, &blocks, inexact).unwrap();
    let mut smoothed = x.clone();
    m.smooth(&times(&a, &x), &mut smoothed).unwrap();
    assert_close(&smoothed, &x, 1e-14);
    check_contract(n, &mut m);
}

#[test]
fn solvers_converge_at_the_rates_of_young() {
    let (a, b) = (grid::<f64>(&[15, 15], 0.0), vec![1.0; 225]);
    let count = |options: Relaxation| {
        let solution = Richardson::new().solve(&a, &mut options.build(&a).unwrap(), &b);
        solution.unwrap().report.iterations as f64
    };
    let (sin, cos) = (std::f64::consts::PI / 16.0).sin_cos();
    let steps = |radius: f64| 1e-8f64.ln() / radius.ln();
    assert!((count(Relaxation::jacobi()) / steps(cos) - 1.0).abs() < 0.02);
    assert!((count(Relaxation::gauss_seidel()) / steps(cos * cos) - 1.0).abs() < 0.02);
    // The best factor leaves a Jordan block, which costs a few more steps.
    let best = 2.0 / (1.0 + sin);
    assert!(count(Relaxation::sor(best)) < 1.35 * steps(best - 1.0));
}

#[test]
fn symmetric_sweeps_of_gauss_seidel_are_ssor() {
    let (a, b) = (grid::<f64>(&[9, 7], 0.0), vector::<f64>(63, 0));
    let smoother = || Relaxation::gauss_seidel().build(&a).unwrap();
    let ssor = applied(&mut Relaxation::ssor(1.0).build(&a).unwrap(), &b);
    assert_close(&applied(&mut Sweeps::symmetric(smoother()), &b), &ssor, 1e-14);
    check_contract(63, &mut Sweeps::symmetric(smoother()).steps(2));
    assert!(Cg::new().solve(&a, &mut Sweeps::symmetric(smoother()), &b).is_ok());
    let thrice = applied(&mut Correction::new(&a, smoother()).steps(3), &b);
    assert_close(&applied(&mut Sweeps::new(smoother()).steps(3), &b), &thrice, 1e-14);
}

#[test]
fn bad_input_is_named() {
    let a = matrix(12, |i, j| if i == j && i != 5 { 2.0 } else { -f64::from(i.abs_diff(j) == 1) });
    for options in [Relaxation::jacobi(), Relaxation::ssor(1.5).multicolour(true)] {
        assert!(matches!(refusal(options.build(&a)), Error::ZeroPivot { row: 5, .. }));
        let points = Partition::uniform(12, 1).unwrap();
        assert_eq!(refusal(options.build_blocks(&a, &points)), Error::Singular { row: Some(5) });
        let short = Partition::uniform(11, 3).unwrap();
        assert!(matches!(refusal(options.build_blocks(&a, &short)), Error::SizeMismatch { .. }));
    }
    for omega in [0.0, -1.0, 2.0, f64::NAN] {
        assert!(refusal(Relaxation::sor(omega).build(&a)).to_string().starts_with("omega must"));
    }
    let twice = refusal(Partition::from_blocks([[0, 1], [1, 3]]));
    assert!(twice.to_string().ends_with("unknown 2 is missing"));
    assert!(Partition::uniform(4, 0).is_err() && Partition::uniform(usize::MAX, 1).is_err());
    assert!(Partition::uniform(4, 2).unwrap().in_order([0, 2]).is_err());
}

#[test]
fn threads_change_no_bit() {
    let a = grid::<f64>(&[80, 80, 8], 0.5);
    let (n, lines) = (a.nrows(), Partition::uniform(a.nrows(), 80).unwrap());
    for multicolour in [false, true] {
        let options = Relaxation::ssor(1.3).multicolour(multicolour);
        check_threads(n, || Sweeps::symmetric(options.build(&a).unwrap()));
        check_threads(n, || options.build_blocks(&a, &lines).unwrap());
    }
}
