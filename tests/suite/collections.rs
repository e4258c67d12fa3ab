//! Real matrices from public collections.

use std::path::PathBuf;

use zakros::choice::{Choice, Matrix, MethodName as M, PreconditionerName as P};
use zakros::matrix_market::Reader;
use zakros::prelude::*;
use zakros::{Reason, Scalar, Vector};

type C64 = Complex<f64>;

fn folder() -> PathBuf {
    PathBuf::from(std::env::var_os("ZAKROS_TEST_DATA").expect("ZAKROS_TEST_DATA is set"))
        .join("matrices")
}

/// `b - A x` with what each product and sum loses to rounding added back, since `x` may be huge.
fn exact_residual<T: Scalar>(a: &Csr<T>, b: &[T], x: &[T]) -> Vec<C64> {
    let less = |start: f64, products: &mut dyn Iterator<Item = (f64, f64)>| {
        let (sum, lost) = products.fold((start, 0.0), |(sum, lost), (p, q)| {
            let (term, new) = (-p * q, sum - p * q);
            let of_sum =
                if sum.abs() >= term.abs() { (sum - new) + term } else { (term - new) + sum };
            (new, lost + of_sum + (-p).mul_add(q, -term))
        });
        sum + lost
    };
    let row = |i: usize| {
        let (b, terms) = (
            b[i].cast::<C64>(),
            a.row_entries(i).map(|(j, v)| (v.cast::<C64>(), x[j].cast::<C64>())),
        );
        let re = less(b.re, &mut terms.clone().flat_map(|(v, x)| [(v.re, x.re), (-v.im, x.im)]));
        C64::new(re, less(b.im, &mut terms.flat_map(|(v, x)| [(v.re, x.im), (v.im, x.re)])))
    };
    (0..b.len()).map(row).collect()
}

/// The iterations, if it converged. Either way the report must hold the true residual.
fn solve<T: Scalar>(name: &str, mut choice: Choice<'_>, is_random: bool) -> Option<usize> {
    let a: Csr<T> = matrix_market::read(folder().join(name).with_extension("mtx")).unwrap();
    let (mut x, mut b) = (vec![T::one(); a.ncols()], vec![T::zero(); a.nrows()]);
    if is_random {
        x.set_random(7);
    }
    a.apply(&x, &mut b).unwrap();
    x.set_zero();
    let outcome = choice.solve_in_place(&Matrix::from(a.clone()), &b, &mut x);
    let (kept, r) = (choice.kept().unwrap(), exact_residual(&a, &b, &x));
    println!("{name}: {kept}, fill {:.2}", kept.fill.unwrap_or(0.0));
    let (told, truth) = (kept.report()?.relative_residual, r.norm() / b.norm());
    assert!((told - truth).abs() <= 1e-3 * truth + 1e-11, "{name}: {told} for {truth}");
    assert_eq!(outcome.is_ok(), truth <= 1e-8, "{name}");
    outcome.ok().map(|report| report.iterations)
}

/// Each square matrix that has values, and whether they are complex.
fn square_matrices() -> Vec<(String, bool)> {
    let files = std::fs::read_dir(folder()).unwrap().map(|entry| entry.unwrap().path());
    let describe = |path: PathBuf| {
        let reader = Reader::open(&path).unwrap();
        let (header, name) = (reader.header(), path.file_stem()?.to_str()?.to_owned());
        let (rows, cols) = header.shape()?;
        (rows == cols && !header.is_pattern()).then_some((name, header.is_complex()))
    };
    let found: Vec<_> = files
        .filter(|path| path.extension().is_some_and(|e| e == "mtx"))
        .filter_map(describe)
        .collect();
    assert!(found.len() >= 21, "{found:?}");
    found
}

fn named(method: M, m: P) -> Choice<'static> {
    Choice::auto().method(method).preconditioner(m)
}

fn solves_all_but_the_singular_one(choice: impl Fn() -> Choice<'static>) {
    for (name, is_complex) in square_matrices() {
        // Ones are the null vector of this Neumann matrix, so their image is only rounding.
        for is_random in [name == "pyamg_unit_square", true] {
            let solve = if is_complex { solve::<C64> } else { solve::<f64> };
            assert!(solve(&name, choice(), is_random).is_some() || name == "fidap_ex6", "{name}");
        }
    }
}

#[test]
#[cfg_attr(not(test_data), ignore = "set ZAKROS_TEST_DATA")]
fn counts_are_those_of_other_libraries() {
    assert!((28..=34).contains(&solve::<f64>("sherman5", named(M::Gmres, P::Ilu), false).unwrap()));
    assert!(
        (850..=950).contains(&solve::<f64>("1138_bus", named(M::Cg, P::Jacobi), false).unwrap())
    );
    assert!(solve::<C64>("young1c", named(M::Gmres, P::Ilu), false).is_some());
}

#[test]
#[cfg_attr(not(test_data), ignore = "set ZAKROS_TEST_DATA")]
fn gmres_with_ilut_solves_every_matrix() {
    solves_all_but_the_singular_one(|| named(M::Gmres, P::Ilut));
}

#[test]
#[cfg_attr(not(test_data), ignore = "set ZAKROS_TEST_DATA")]
fn auto_solves_every_matrix() {
    solves_all_but_the_singular_one(Choice::auto);
}

#[test]
#[cfg_attr(not(test_data), ignore = "set ZAKROS_TEST_DATA")]
fn auto_fits_a_linear_programme_both_ways() {
    assert!(solve::<f64>("lp_e226", Choice::auto(), false).is_some());
    let tall =
        matrix_market::read::<Csr<f64>>(folder().join("lp_e226.mtx")).unwrap().transpose().unwrap();
    let report = zakros::solve(&tall, &vec![1.0; tall.nrows()]).unwrap().report;
    assert_eq!(report.reason, Reason::LeastSquares);
}

/// Solves for a random solution, and returns a line on what is wrong with the answer, if anything is.
fn fault_of_auto<T: Scalar>(name: &str, a: Csr<T>) -> Option<String> {
    let mut exact = vec![T::zero(); a.ncols()];
    exact.set_random(7);
    let (b, mut by_lu) = (crate::product(&a, &exact), exact.clone());
    let direct = SparseLu::new(&a).and_then(|mut lu| lu.apply(&b, &mut by_lu));
    let direct = direct.map_or(f64::INFINITY, |()| crate::max_error(&by_lu, &exact));
    let solution = match zakros::solve(&a, &b) {
        Ok(solution) => solution,
        Err(failure) => return (direct < 1e-6).then(|| format!("{name}: {failure}")),
    };
    let (error, report) = (crate::max_error(&solution.x, &exact), solution.report);
    println!("{name}: error {error:.0e}, by LU {direct:.0e}; {report}");
    // With a null space, the solution of least norm is not the random one.
    let is_honest = report.null_space.is_some()
        || report.estimated_error.is_none_or(|estimate| error <= 100.0 * estimate)
            && (error < 1e-5 || !report.warnings.is_empty());
    (!is_honest || direct < 1e-6 && error >= 1e-5).then(|| format!("{name}: {error:e}; {report}"))
}

#[test]
#[cfg_attr(not(test_data), ignore = "set ZAKROS_TEST_DATA")]
fn auto_is_as_right_as_a_direct_solve_and_knows_its_error() {
    let folders = [folder(), folder().with_file_name("collection")];
    let paths = folders.iter().flat_map(|folder| std::fs::read_dir(folder).unwrap());
    let (mut solved, mut faults) = (0, Vec::new());
    for path in paths.map(|entry| entry.unwrap().path()) {
        let name = path.file_name().unwrap().to_str().unwrap();
        let Some(reader) = name.contains(".mtx").then(|| Reader::open(&path).unwrap()) else {
            continue;
        };
        if reader.header().shape().is_some_and(|(rows, cols)| rows == cols) {
            solved += 1;
            faults.extend(match reader.header().is_complex() {
                true => fault_of_auto::<C64>(name, reader.matrix().unwrap()),
                false => fault_of_auto::<f64>(name, reader.matrix().unwrap()),
            });
        }
    }
    assert!(solved >= 60 && faults.is_empty(), "{solved}: {faults:#?}");
}

#[test]
#[cfg_attr(not(test_data), ignore = "set ZAKROS_TEST_DATA")]
fn real_matrices_are_solved_in_any_units() {
    for name in ["add20", "bcsstk03", "jpwh_991", "nos3", "orsirr_1", "pyamg_bar", "sherman5"] {
        let a: Csr<f64> = matrix_market::read(folder().join(name).with_extension("mtx")).unwrap();
        for seed in 0..8 {
            let error = crate::units::error_in_other_units(&a, seed).unwrap();
            assert!(error <= 1e-5, "{name}, seed {seed}: {error:e}");
        }
    }
}
