//! Answers that do not depend on units, and estimates of their error.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use zakros::choice::{Choice, Matrix, MethodName as M, PreconditionerName as P};
use zakros::kernels::random;
use zakros::prelude::*;
use zakros::{Criterion, Error, Reason, Scalar, Vector, Warning, sparse};

use crate::{max_error, product, random, stored};

/// Systems of several kinds, each well scaled and well conditioned.
fn natural(kind: usize) -> Csr<f64> {
    let (k, c) = (stored("poisson2d:12"), stored("convection2d:12"));
    let times = |a: &Csr<f64>, factor: f64| a.map(|value| value * factor).unwrap();
    let ones = Csr::from_diagonal(&[100.0; 144]).unwrap();
    let differences = (0..48).flat_map(|i| [(i, 3 * i, 100.0), (i, 3 * i + 1, -100.0)]);
    let b = Csr::from_triplets(48, 144, differences).unwrap();
    let blocks = |blocks: [[Option<&Csr<f64>>; 2]; 2]| sparse::from_blocks(&blocks).unwrap();
    match kind {
        0 => stored("poisson2d:25"),
        1 => stored("convection2d:25"),
        2 => stored("variable3d:18"),
        3 => stored("convection2d:75:1000"),
        4 => blocks([[Some(&k), Some(&b.transpose().unwrap())], [Some(&b), None]]),
        5 => blocks([[Some(&k), Some(&ones)], [Some(&times(&ones, -1.0)), Some(&c)]]),
        6 => blocks([[Some(&k), None], [Some(&times(&ones, 1e-6)), Some(&c)]]),
        7 => blocks([[Some(&k), None], [None, Some(&c)]]),
        8 => blocks([[Some(&ones), Some(&k)], [Some(&k), Some(&times(&ones, -1.0))]]),
        _ => {
            Csr::from_triplets(144, 144, c.triplets().map(|(i, j, v)| (i * 5 % 144, j, v))).unwrap()
        }
    }
}

/// The worst error of any group, once the rows and groups of columns are scaled by up to 1e+-15.
///
/// The groups lie one after another or in turn. Each row has its own factor, or that of its group,
/// or that of its group's columns, or none.
pub fn error_in_other_units<T: Scalar>(a: &Csr<T>, seed: u64) -> Result<f64, Error> {
    let n = a.nrows();
    let factor =
        |salt: u64, k: usize| 10f64.powf(30.0 * random::unit(seed ^ salt, k as u64) - 15.0);
    let [groups, layout, rows] =
        [(0, 4), (1, 2), (2, 4)].map(|(k, of)| random::bits(seed, k) as usize % of);
    let group = |j: usize| if layout == 0 { j * (groups + 1) / n } else { j % (groups + 1) };
    let column = |j: usize| factor(1 << 40, group(j));
    let row = |i: usize| [factor(2 << 40, i), factor(2 << 40, group(i)), column(i), 1.0][rows];
    let factors =
        |of: &dyn Fn(usize) -> f64| (0..n).map(|k| T::Real::of(of(k))).collect::<Vec<_>>();
    let scaled = sparse::scale(a, &factors(&row), &factors(&column))?;

    let exact: Vec<T> = (0..n).map(|j| random::scalar(seed, j as u64)).collect();
    let b: Vec<T> = product(a, &exact).iter().zip(0..).map(|(&b, i)| b * T::of(row(i))).collect();
    let x = zakros::solve(&scaled, &b)?.x;
    let errors: Vec<T> = (0..n).map(|j| x[j] * T::of(column(j)) - exact[j]).collect();
    Ok(errors.max_norm())
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 150, rng_seed: RngSeed::Fixed(1), failure_persistence: None, max_shrink_iters: 0, ..Default::default() })]

    #[test]
    fn every_group_is_right_in_any_units(kind in 0..10usize, seed in any::<u64>()) {
        let error = error_in_other_units(&natural(kind), seed)?;
        prop_assert!(error <= 1e-5, "{error:e}");
    }
}

/// Poisson's equation on a line, with the values 1 and 2 imposed at its ends by these diagonal
/// entries. The solution is a straight line.
fn tied(conductivity: f64, diagonal: f64, keeps_links: bool) -> (Matrix<f64>, Vec<f64>, Vec<f64>) {
    let n = 60;
    let is_end = |i: usize| i == 0 || i == n - 1;
    let line = stored("poisson1d:60");
    let entries = line.triplets().filter_map(|(i, j, value)| match is_end(i) {
        true if i == j => Some((i, j, diagonal)),
        true if !keeps_links => None,
        _ => Some((i, j, conductivity * value)),
    });
    let mut b = vec![0.0; n];
    (b[0], b[n - 1]) = (diagonal, 2.0 * diagonal);
    let exact = (0..n).map(|i| 1.0 + i as f64 / (n - 1) as f64).collect();
    (Csr::from_triplets(n, n, entries).unwrap().into(), b, exact)
}

#[test]
fn penalties_and_small_coefficients_fool_only_the_plain_test() {
    for (a, b, exact) in [tied(1.0, 1e30, true), tied(1e-16, 1.0, false)] {
        for (method, m) in [(M::Auto, P::Auto), (M::Auto, P::Jacobi), (M::Direct, P::Auto)] {
            let solution = Choice::auto().method(method).preconditioner(m).solve(&a, &b).unwrap();
            assert!(max_error(&solution.x, &exact) < 1e-6 && solution.report.warnings.is_empty());
        }
        let named =
            Choice::auto().method(M::Gmres).preconditioner(P::Jacobi).solve(&a, &b).unwrap();
        assert!(max_error(&named.x, &exact) > 0.5 && named.report.estimated_error.is_none());
        assert!(matches!(named.report.warnings[..], [Warning::BadlyScaled { .. }]));

        let mut m = Jacobi::new().build(&a).unwrap();
        let scale_free =
            Gmres::new().restart(60).criterion(Criterion::ScaleFree).solve(&a, &mut m, &b);
        assert!(max_error(&scale_free.unwrap().x, &exact) < 1e-5);
    }
    let (a, b, exact) = tied(1.0, 1e30, true);
    let mut m = Jacobi::new().build(&a).unwrap();
    let by_cg = Cg::new().criterion(Criterion::ScaleFree).solve(&a, &mut m, &b).unwrap();
    assert!(max_error(&by_cg.x, &exact) < 1e-5);
}

#[test]
fn an_answer_that_is_right_to_rounding_is_a_success() {
    let (a, b, exact) = tied(2e11, 1.0, false);
    let solution = Choice::auto().solve(&a, &b).unwrap();
    assert_eq!(
        (&solution.report.reason, &solution.report.warnings[..]),
        (&Reason::Rounding, &[][..])
    );
    assert!(solution.report.relative_residual > 1e-8 && max_error(&solution.x, &exact) < 1e-13);
}

#[test]
fn a_mode_that_the_residual_hides_is_found() {
    // A grid that a faint link ties down. Its level leaves no trace in a residual of 1e-8.
    let grid = stored("poisson2d:30");
    let sums = product(&grid, &[1.0; 900]);
    let loosened = (0..900).map(|i| (i, i, if i == 0 { 1e-3 } else { 0.0 } - sums[i]));
    let a = Csr::from_triplets(900, 900, grid.triplets().chain(loosened)).unwrap();
    let exact: Vec<f64> = random(900).iter().map(|x| x + 1.0).collect();
    let (b, a) = (product(&a, &exact), a.into());
    let plain = Choice::auto().method(M::Cg).preconditioner(P::Ic).solve(&a, &b).unwrap();
    let careful = Choice::auto().solve(&a, &b).unwrap();
    assert!(max_error(&plain.x, &exact) > 0.1);
    assert!(max_error(&careful.x, &exact) < 1e-6, "{}", careful.report);
}

#[test]
fn an_ill_conditioned_matrix_says_how_many_digits_it_leaves() {
    for (n, expected) in [(5, 0.0..1e-6), (10, 1e-5..1e-1), (14, 1.0..f64::MAX)] {
        let hilbert = (0..n * n).map(|k| (k / n, k % n, 1.0 / (k / n + k % n + 1) as f64));
        let (a, exact) = (Csr::from_triplets(n, n, hilbert).unwrap(), random(n));
        let solution = zakros::solve(&a, &product(&a, &exact)).unwrap();
        let estimate = solution.report.estimated_error.unwrap();
        assert!(
            expected.contains(&estimate) && max_error(&solution.x, &exact) <= 10.0 * estimate,
            "{n}: {}",
            solution.report
        );
        let warnings: Vec<_> = solution.report.warnings.iter().map(Warning::to_string).collect();
        assert_eq!(
            warnings.iter().any(|text| text.contains("correct digit")),
            n > 5,
            "{warnings:?}"
        );
    }
}

#[test]
fn an_x_with_a_few_right_digits_is_a_success_whatever_rounding_does_to_its_residual() {
    let hilbert = (0..100).map(|k| (k / 10, k % 10, 1.0 / (k / 10 + k % 10 + 1) as f64));
    let (a, mut b) = (Csr::from_triplets(10, 10, hilbert).unwrap(), [0.0; 10]);
    b[9] = 1.0;
    let solution = zakros::solve(&a, &b).unwrap();
    assert_eq!(solution.report.reason, zakros::Reason::Rounding);
    assert!(matches!(solution.report.warnings[..], [Warning::FewDigits { .. }]));
    // The corner of the inverse of the Hilbert matrix of order n is (2n - 1) C(2n - 2, n - 1)^2.
    assert!((solution.x[9] / (19.0 * 48_620f64.powi(2)) - 1.0).abs() < 0.01);
}

#[test]
fn a_point_source_is_solved_for_in_any_units() {
    let (pattern, n) = (stored("convection2d:30"), 900);
    for seed in 0..12 {
        // Flows of very different strengths, which each column's diagonal entry just outweighs.
        let flow = |i: usize, j: usize| {
            1e4f64.powf(zakros::kernels::random::scalar(seed, (i * n + j) as u64))
        };
        let flows = pattern.triplets().filter(|entry| entry.0 != entry.1);
        let entries = flows.flat_map(|(i, j, _)| [(i, j, -flow(i, j)), (j, j, 1.001 * flow(i, j))]);
        let a = Csr::from_triplets(n, n, entries).unwrap();
        // Powers of two up to 1e15 or down to 1e-15, which scale without rounding.
        let factor =
            |k: usize| 2f64.powi((zakros::kernels::random::bits(seed, k as u64) % 101) as i32 - 50);
        let (rows, columns): (Vec<f64>, Vec<f64>) =
            (0..n).map(|i| (factor(3 + i), factor(i % 3))).unzip();
        let mut b = vec![0.0; n];
        b[31 * seed as usize] = 1.0;
        let expected = zakros::solve(&a, &b).unwrap().x;
        b.iter_mut().zip(&rows).for_each(|(b, factor)| *b *= factor);
        let found = zakros::solve(&sparse::scale(&a, &rows, &columns).unwrap(), &b).unwrap();
        let x: Vec<f64> = found.x.iter().zip(&columns).map(|(x, factor)| x * factor).collect();
        assert!(
            max_error(&x, &expected) < 1e-5 && found.report.warnings.is_empty(),
            "{seed}: {}",
            found.report
        );
    }
}

#[test]
fn equations_that_contradict_each_other_fail_in_any_units() {
    let a = Csr::from_rows(&[[1.0, 0.0, 0.0], [1e-12, 0.0, 0.0], [0.0, 1.0, 1.0]]).unwrap();
    assert!(
        zakros::solve(&a, &[1.0, 5e-12, 1.0]).unwrap_err().to_string().contains("structurally")
    );
    assert!(zakros::solve(&a, &[1.0, 1e-12, 1.0]).is_ok());
}

#[test]
fn a_solution_that_falls_off_without_end_costs_little_more() {
    let mass = Csr::from_diagonal(&[1e5; 6400]).unwrap();
    let step = sparse::sum(&[(1.0, &mass), (1.0, &stored("poisson2d:80"))]).unwrap();
    let blob = |i: usize| {
        (-(((i / 80) as f64 - 40.0).powi(2) + ((i % 80) as f64 - 40.0).powi(2)) / 8.0).exp()
    };
    let b: Vec<f64> = (0..6400).map(blob).collect();
    for a in [step, stored("convection2d:80:10000")] {
        let (a, mut auto) = (a.into(), Choice::auto());
        let report = auto.solve(&a, &b).unwrap().report;
        let pair = &auto.attempts()[0];
        let plain = Choice::auto()
            .method(pair.method)
            .preconditioner(pair.preconditioner)
            .solve(&a, &b)
            .unwrap()
            .report;
        assert!(
            auto.attempts().len() == 1 && report.iterations <= plain.iterations + 3,
            "{report}; {plain}"
        );
        assert!(report.warnings.is_empty() && plain.warnings.is_empty());
    }
}

#[test]
fn closures_and_single_precision_get_an_estimate_too() {
    let (a, exact) = (stored("convection2d:10"), random(100));
    let unit = |i: usize| 10f64.powi(i as i32 % 21 - 10);
    let scaled =
        |x: &[f64]| product(&a, x).iter().zip(0..).map(|(y, i)| y * unit(i)).collect::<Vec<_>>();
    let closure =
        zakros::operator::from_fn(100, |x: &[f64], y: &mut [f64]| y.copy_from_slice(&scaled(x)));
    let solution = zakros::solve(&closure, &scaled(&exact)).unwrap();
    assert!(
        max_error(&solution.x, &exact) < 1e-6 && solution.report.estimated_error.unwrap() < 1e-6
    );

    let (a, exact) =
        (a.map(|value| value as f32).unwrap(), exact.iter().map(|&x| x as f32).collect::<Vec<_>>());
    let solution = zakros::solve(&a, &product(&a, &exact)).unwrap();
    assert!(max_error(&solution.x, &exact) < 1e-3 && solution.report.warnings.is_empty());
}

#[test]
fn a_least_squares_fit_does_not_depend_on_the_units_of_its_unknowns() {
    let square = stored("convection2d:6");
    let a = sparse::from_blocks(&[[Some(&square)], [Some(&stored("poisson2d:6"))]]).unwrap();
    let units: Vec<f64> = (0..36).map(|j| [1e-15, 1.0, 1e15][j % 3]).collect();
    let natural = zakros::solve(&a, &random(72)).unwrap().x;
    let x = zakros::solve(&sparse::scale(&a, &[1.0; 72], &units).unwrap(), &random(72)).unwrap().x;
    let x: Vec<f64> = x.iter().zip(&units).map(|(x, unit)| x * unit).collect();
    assert!(max_error(&x, &natural) < 1e-5);
}

#[test]
fn the_reaction_at_a_penalty_of_zero_is_right() {
    let grid = stored("poisson2d:15");
    let a =
        Csr::from_triplets(225, 225, grid.triplets().chain((0..15).map(|i| (i, i, 1e24)))).unwrap();
    let solution = zakros::solve(&a, &[1.0; 225]).unwrap();
    assert_eq!(solution.report.reason, Reason::Converged);
    assert!(max_error(&product(&a, &solution.x), &[1.0; 225]) < 1e-6);
}

#[test]
fn a_beam_whose_residual_is_all_rounding_gets_its_digits_and_a_warning() {
    // The square of second differences under a uniform load, whose solution is a quartic.
    let (n, k) = (6000.0, stored("poisson1d:5999"));
    let k = k.map(|value| (value / (n * n)).round()).unwrap();
    let exact = (1..6000).map(f64::from).map(|i| i * (n - i) * (n * n + i * (n - i) + 1.0) / 240.0);
    let solution = zakros::solve(&sparse::product(&k, &k).unwrap(), &[0.1; 5999]).unwrap();
    let report = solution.report;
    assert!(
        report.reason == Reason::Rounding
            && matches!(report.warnings[..], [Warning::FewDigits { .. }]),
        "{report}"
    );
    assert!(max_error(&solution.x, &exact.collect::<Vec<_>>()) <= report.estimated_error.unwrap());
}

#[test]
fn an_absolute_tolerance_ends_the_solve() {
    let mut options = zakros::solver::Options::default();
    options.atol = 1e9;
    let solution =
        Choice::auto().options(options).solve(&stored("poisson2d:9").into(), &random(81));
    assert_eq!(solution.unwrap().report.iterations, 0);
}

#[test]
fn a_region_of_equations_in_another_unit_costs_multigrid_little() {
    let (a, mut choice) = (stored("poisson3d:42"), Choice::auto().preconditioner(P::Amg));
    let exact = random(a.nrows());
    let mut iterations = |factor: &dyn Fn(usize) -> f64| {
        let factors = Vec::from_iter((0..a.nrows()).map(factor));
        let a = sparse::scale(&a, &factors, &vec![1.0; a.nrows()]).unwrap();
        let (b, mut x) = (product(&a, &exact), vec![0.0; a.nrows()]);
        let report = choice.solve_in_place(&a.into(), &b, &mut x).unwrap();
        assert!(max_error(&x, &exact) < 1e-6);
        report.iterations
    };
    let usual = iterations(&|_| 1.0);
    assert!(iterations(&|i| if i < 37_000 { 1e12 } else { 1.0 }) <= usual * 3 / 2);
    assert!(iterations(&|i| if i % 101 == 0 { 1e12 } else { 1.0 }) <= usual * 3 / 2);
}
