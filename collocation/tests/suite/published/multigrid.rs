//! The cycle of Athanasakis (2012), on his three problems.

use zakros_collocation::published::*;
use zakros_collocation::*;
use zakros_krylov::spectrum::Arnoldi;
use zakros_linalg_core::Solve;
use zakros_linalg_core::operator::Preconditioned;
use zakros_precond::{Ilu, Richardson};

use crate::support::*;
use crate::tables::square_problem;

/// The cycles to a relative residual of 1e-10, on each problem.
fn cycles(options: LineMultigrid, n: usize) -> [usize; 3] {
    [1, 2, 3].map(|number| {
        let problem = square_problem(number, n).1;
        let a = CollocationOperator::<f64>::new(&problem).unwrap();
        let (b, mut m) = (a.right_side(problem.data()).unwrap(), options.build(&problem).unwrap());
        Richardson::new().rtol(1e-10).solve(&a, &mut m, &b).unwrap().report.iterations
    })
}

/// Each row has the counts with an exact coarsest solve, and the reference counts, which leave that
/// solve unstated. Ten sweeps in its place give the reference's 12, 15 and 17 on the third problem.
fn check_counts(table: &[(usize, [usize; 3], [usize; 3])]) {
    for &(n, expected, reference) in table {
        let exact = LineMultigrid::new();
        for options in [exact, exact.incomplete(Ilu::level(n.ilog2() as usize - 2))] {
            let found = cycles(options, n);
            println!("{n} elements: {found:?}");
            assert!(found.iter().zip(&reference).all(|(found, most)| found <= most), "{n}");
            assert_eq!(found, expected, "{n}, {options:?}");
        }
    }
}

#[test]
fn cycle_counts() {
    check_counts(&[(16, [11, 11, 11], [13, 12, 12]), (32, [14, 13, 14], [15, 14, 15])]);
}

#[test]
#[ignore = "takes ten seconds"]
fn cycle_counts_on_fine_meshes() {
    check_counts(&[(64, [16, 14, 16], [17, 15, 17]), (128, [18, 15, 18], [18, 15, 19])]);
}

#[test]
fn stronger_cycles_take_fewer() {
    let v = LineMultigrid::new();
    let published = cycles(v, 32);
    for options in
        [v.interpolation(Interpolation::Hermite), v.cycle(Cycle::W), v.cycle(Cycle::Full)]
    {
        let found = cycles(options, 32);
        assert!(found.iter().zip(&published).all(|(a, b)| a < b), "{options:?}: {found:?}");
    }
}

#[test]
fn spectral_radius_of_the_smoother() {
    for (number, expected) in [(1, 0.777325), (2, 0.845146), (3, 0.839437)] {
        let a = CollocationOperator::<f64>::new(&square_problem(number, 8).1).unwrap();
        let m = LineRelaxation::gauss_seidel().build(&LineSystem::new(&a).unwrap()).unwrap();
        let ritz = Arnoldi::steps(40).ritz_values(&Preconditioned::new(&a, m).unwrap()).unwrap();
        assert_digits(1.0 - ritz.values()[0].re, expected, 6);
    }
}
