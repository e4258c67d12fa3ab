//! The line iterations of Mathioudakis (2001), on his test problem.

use zakros_collocation::published::*;
use zakros_collocation::*;
use zakros_krylov::{Bicg, Bicgstab, Gmres, Orthomin};
use zakros_linalg_core::solver::Options;
use zakros_linalg_core::{Criterion, Method, Operator, Preconditioner, Side, Solve, Vector};
use zakros_precond::{Ilu, Richardson};

use crate::support::*;
use crate::tables::poisson;

/// The thesis multiplies its equations by `9 h^2`, and we by `h^2`.
const SCALE: f64 = 9.0;

struct Experiment {
    n: usize,
    lines: LineSystem,
    b: Vec<f64>,
    relaxation: LineRelaxation,
}

fn exact() -> Exact {
    Exact::product(10.0, &[peak, peak])
}

fn operator(n: usize) -> CollocationOperator {
    CollocationOperator::new(&poisson(&exact(), 2, n)).unwrap()
}

impl Experiment {
    /// The red-black runs are on the transformed system.
    fn new(n: usize, relaxation: LineRelaxation, red_black: bool) -> Self {
        let (problem, a) = (poisson(&exact(), 2, n), operator(n));
        let cut = if red_black { LineSystem::sum_and_difference } else { LineSystem::new };
        let lines = cut(&a).unwrap();
        let b = lines.right_side(&a.right_side(problem.data()).unwrap()).unwrap();
        Self { n, lines, b, relaxation: relaxation.red_black(red_black) }
    }

    /// The iterations and the last iterate, from the thesis's right-hand side as the guess.
    fn run(&self, method: &str, mut options: Options) -> (usize, Vec<f64>) {
        if !["SOR", "BiCGSTAB"].contains(&method) {
            options.side = Side::Left;
        }
        match method {
            "SOR" => self.run_with(Richardson::new(), options),
            "BiCGSTAB" => self.run_with(Bicgstab::new(), options),
            "ORTHOMIN" => self.run_with(Orthomin::new().keep(usize::MAX), options),
            _ => {
                let restart = method.strip_prefix("GMRES(").unwrap().trim_end_matches(')');
                self.run_with(Gmres::new().restart(restart.parse().unwrap()), options)
            }
        }
    }

    fn run_with(&self, method: impl Method, options: Options) -> (usize, Vec<f64>) {
        let mut x = Vec::from_iter(self.b.iter().map(|b| SCALE * b));
        let (a, mut m) = (self.lines.matrix(), self.relaxation.build(&self.lines).unwrap());
        let outcome = method.options(options).solve_in_place(a, &mut m, &self.b, &mut x);
        (outcome.unwrap_or_else(|error| error.report().unwrap().clone()).iterations, x)
    }

    /// The largest error over all unknowns and the largest residual, after exactly `steps`.
    fn after(&self, method: &str, steps: usize) -> [f64; 2] {
        let mut options = Options::default();
        (options.rtol, options.max_iter) = (Some(0.0), steps);
        let (iterations, x) = self.run(method, options);
        assert_eq!(iterations, steps);
        let (n, h, exact) = (self.n, 1.0 / self.n as f64, exact());
        let meaning = |q: usize| if q == 2 * n - 1 { (n, 1) } else { (q.div_ceil(2), 1 - q % 2) };
        let error = |(k, x): (usize, &f64)| {
            let ((i, p), (j, q)) = (meaning(k / (2 * n)), meaning(k % (2 * n)));
            x - h.powi((p + q) as i32) * exact.0([i as f64 * h, j as f64 * h, 0.0], [p, q, 0])
        };
        let mut r = x.clone();
        self.lines.matrix().residual(&self.b, &x, &mut r).unwrap();
        [Vec::from_iter(x.iter().enumerate().map(error)).max_norm(), SCALE * r.max_norm()]
    }
}

/// What is wrong with a row of the table, if anything.
fn fault(row: &[&str]) -> Option<String> {
    let [_, method, variant, n, omega, steps, error, residual] = row else { panic!("{row:?}") };
    let (n, steps): (usize, usize) = (n.parse().unwrap(), steps.parse().unwrap());
    let mut relaxation = match (*method, omega.parse()) {
        ("SOR", Ok(omega)) => LineRelaxation::sor(omega),
        (_, Ok(omega)) => LineRelaxation::ssor(omega),
        (_, Err(_)) => LineRelaxation::jacobi(),
    };
    if variant.starts_with("incomplete") {
        relaxation = relaxation.incomplete(Ilu::level(0));
    }
    let red_black = variant.starts_with("red-black");
    let experiment = Experiment::new(n, relaxation, red_black);
    let ratios = |steps: usize| {
        let [e, r] = experiment.after(method, steps);
        [e / error.parse::<f64>().unwrap(), r / residual.parse::<f64>().unwrap()]
    };
    let found = ratios(steps);
    if found.iter().all(|ratio| (ratio - 1.0).abs() <= 0.015) {
        return None;
    }
    // Long BiCGSTAB runs depend on rounding: they must first be as accurate within 15 % of the count.
    let is_sensitive = *method == "BiCGSTAB" && n > if red_black { 16 } else { 32 };
    let reaches = |&steps: &usize| ratios(steps).iter().all(|&ratio| ratio <= 1.015);
    let count = is_sensitive.then(|| (1..2 * steps).find(reaches)).flatten();
    let is_close = count.is_some_and(|count| 100 * count.abs_diff(steps) <= 15 * steps);
    (!is_close).then(|| format!("{}: ratios {found:.4?}, count {count:?}", row.join(",")))
}

fn check_rows(largest: usize, expected: usize) {
    let table = include_str!("line-iteration-counts.csv").lines();
    let rows = table.filter(|row| row.starts_with('T')).map(|row| Vec::from_iter(row.split(',')));
    let rows = Vec::from_iter(rows.filter(|row| row[3].parse::<usize>().unwrap() <= largest));
    let faults = Vec::from_iter(rows.iter().filter_map(|row| fault(row)));
    assert!(faults.is_empty(), "{faults:#?}");
    assert_eq!(rows.len(), expected);
}

#[test]
fn rows_of_the_thesis() {
    check_rows(16, 73);
}

#[test]
#[ignore = "takes a minute"]
fn all_rows_of_the_thesis() {
    check_rows(usize::MAX, 122);
}

#[test]
fn counts_at_a_fixed_tolerance() {
    let table = [
        (4, [17, 8, 8, 10, 5, 6, 14, 24]),
        (8, [32, 14, 15, 23, 9, 10, 31, 83]),
        (16, [63, 25, 28, 42, 16, 16, 53, 250]),
        (32, [119, 45, 68, 71, 29, 27, 107, 876]),
    ];
    let counts = |n: usize| {
        let runs = [
            ("GMRES(50)", LineRelaxation::jacobi()),
            ("GMRES(50)", LineRelaxation::sgs()),
            ("GMRES(10)", LineRelaxation::sgs()),
            ("BiCGSTAB", LineRelaxation::jacobi()),
            ("BiCGSTAB", LineRelaxation::sgs()),
            ("BiCGSTAB", LineRelaxation::ssor(1.3)),
            ("SOR", LineRelaxation::sor(jacobi_ellipse(&operator(n)).unwrap().optimal_omega())),
            ("SOR", LineRelaxation::gauss_seidel()),
        ];
        runs.map(|(method, relaxation)| {
            let mut options = Options::default();
            options.criterion =
                if method == "SOR" { Criterion::StepSize } else { Criterion::Preconditioned };
            Experiment::new(n, relaxation, false).run(method, options).0
        })
    };
    assert_eq!(table.map(|(n, _)| (n, counts(n))), table);
}

#[test]
fn jacobi_spectrum_and_optimal_omega() {
    for (n, a, b, omega, radius) in [
        (4, 0.717533, 0.023789, 1.1786, 0.1908),
        (8, 0.916208, 0.023789, 1.4271, 0.4499),
        (16, 0.978080, 0.023789, 1.6535, 0.6860),
        (32, 0.994457, 0.023789, 1.8054, 0.8448),
        (64, 0.998610, 0.023789, 1.8907, 0.9341),
        (128, 0.999652, 0.023789, 1.9314, 0.9768),
        (256, 0.999913, 0.023797, 1.9470, 0.9932),
        (512, 0.999978, 0.023797, 1.9518, 0.9982),
    ] {
        let ellipse = jacobi_ellipse(&operator(n)).unwrap();
        assert_digits(ellipse.semi_axes().0, a, 6);
        assert_digits(ellipse.semi_axes().1, b, 5);
        assert_digits(ellipse.optimal_omega(), omega, 5);
        assert_digits(ellipse.sor_spectral_radius(), radius, 4);
    }
}

#[test]
fn arnoldi_agrees_with_the_closed_form() {
    let mesh = Mesh::uniform(&[[0.0, 1.0], [0.0, 3.0]], &[14, 9]).unwrap();
    let equation = Equation::laplacian(2).term(Derivative::YY, 2.0).term(Derivative::U, -3.0);
    // Any convection rules the closed form out.
    let [closed, estimated] = [0.0, 1e-9].map(|speed| {
        let problem = Problem::new(mesh.clone(), equation.clone().term(Derivative::X, speed));
        jacobi_ellipse(&CollocationOperator::<f64>::new(&problem).unwrap()).unwrap()
    });
    assert!((closed.optimal_omega() - estimated.optimal_omega()).abs() < 0.01);
    assert!((closed.semi_axes().0 - estimated.semi_axes().0).abs() < 1e-3);
}

#[test]
fn the_transform_decouples_values_from_slopes() {
    let (n, a) = (8, operator(8));
    assert_eq!(LineSystem::new(&a).unwrap().matrix().nnz(), 56 * n * n - 64 * n + 16);
    let lines = LineSystem::sum_and_difference(&a).unwrap();
    let line = |i: usize| (i / (2 * n)).div_ceil(2);
    let mut own = lines.matrix().triplets().filter(|&(i, j, _)| line(i) == line(j));
    assert!(own.all(|(i, j, _)| i / (2 * n) == j / (2 * n) && i.abs_diff(j) <= 2));
    assert!(lines.right_side(&[1.0]).is_err());
}

/// With all its fill an incomplete factor is exact, and BiCG needs the adjoints.
#[test]
fn every_variant_has_an_adjoint_and_an_exact_limit() {
    let problem = Exact::smooth(2).problem(graded_mesh(2, 5, f64::sqrt), &general(2), dirichlet);
    let a = CollocationOperator::<f64>::new(&problem).unwrap();
    let splittings =
        [LineRelaxation::jacobi(), LineRelaxation::sor(1.2), LineRelaxation::ssor(1.2)];
    for lines in [LineSystem::new(&a).unwrap(), LineSystem::sum_and_difference(&a).unwrap()] {
        let b = lines.right_side(&a.right_side(problem.data()).unwrap()).unwrap();
        for exact in splittings.into_iter().flat_map(|s| [s, s.red_black(true)]) {
            let [mut z, limit] = [exact, exact.incomplete(Ilu::level(100))].map(|relaxation| {
                let (mut m, mut z) = (relaxation.build(&lines).unwrap(), b.clone());
                let x = Bicg::new().solve(lines.matrix(), &mut m, &b).unwrap().x;
                let solution = a.solution(problem.data(), x).unwrap();
                assert!(Exact::smooth(2).error(&solution) < 1e-3);
                m.apply(&b, &mut z).unwrap();
                z
            });
            assert!(z.axpy_norm(-1.0, &limit) < 1e-11 * limit.norm(), "{exact:?}");
        }
    }
}
