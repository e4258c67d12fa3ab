//! The four named solvers, beyond the problems that they were published for.

use zakros_collocation::SolverKind::{Auto, Direct, LineBicgstab, LineSor, PlaneBicgstab};
use zakros_collocation::published::{Cycle, LineMultigrid, PlaneRelaxation};
use zakros_collocation::*;
use zakros_linalg_core::Vector;

use crate::support::*;

const SOLVERS: [(SolverKind, usize); 4] =
    [(LineSor, 2), (LineBicgstab, 2), (SolverKind::LineMultigrid, 2), (PlaneBicgstab, 3)];

/// Meshes, equations and conditions of every kind, with odd and unequal numbers of elements.
fn problems(dimension: usize) -> Vec<(&'static str, Problem)> {
    let counts: &[usize] = if dimension == 2 { &[21, 35] } else { &[7, 5, 6] };
    let mesh = |counts: &[usize]| Mesh::uniform(&[[0.0, 1.0]; 3][..dimension], counts).unwrap();
    let graded = graded_mesh(dimension, counts[0], |t| 0.5 * t * (1.0 + t));
    let (exact, plain, any) = (Exact::smooth(dimension), laplacian(dimension), general(dimension));
    let mixed =
        |face: Face| [robin(0.0, 1.0), robin(1.0, 0.0), robin(2.0, 1.0)][face.index() % 3].clone();
    let changing = |face: Face| match face {
        Face::Y_MAX => [constant(1.0), function(|[x, ..]| x)],
        _ => dirichlet(face),
    };
    let insulated = Problem::new(mesh(counts), Equation::laplacian(dimension))
        .source(function(|[x, y, _]| x - y))
        .boundary_all(Condition::neumann(0.0));
    vec![
        ("one element", exact.problem(unit_mesh(dimension, 1), &any, dirichlet)),
        ("variable", exact.problem(mesh(counts), &any, dirichlet)),
        ("graded", exact.problem(graded.clone(), &plain, dirichlet)),
        ("mixed faces", exact.problem(mesh(counts), &plain, mixed)),
        ("changing face", exact.problem(mesh(counts), &plain, changing)),
        ("everything", exact.problem(graded, &any, mixed)),
        ("pure Neumann", insulated),
    ]
}

#[test]
fn agree_with_the_direct_solver() {
    for (kind, dimension) in SOLVERS {
        for (name, problem) in problems(dimension) {
            let found = solve(&problem, kind, 1e-10);
            let expected = solve(&problem, Direct, 1e-10).nodal_values().unwrap();
            let gap = found.nodal_values().unwrap().axpy_norm(-1.0, &expected);
            assert!(gap < 1e-6 * expected.norm(), "{kind}, {name}: {gap:e}");
        }
    }
}

fn scaled(dimension: usize, n: usize, factor: f64) -> Problem {
    let terms = laplacian(dimension).into_iter().map(|(term, _)| (term, constant(factor)));
    Exact::smooth(dimension).problem(unit_mesh(dimension, n), &Vec::from_iter(terms), dirichlet)
}

#[test]
fn hold_in_single_precision_and_at_any_scale() {
    for (kind, dimension) in SOLVERS {
        let (exact, n) = (Exact::smooth(dimension), [12, 6][dimension - 2]);
        for factor in [1e-170, -1e170] {
            assert!(
                exact.error(&solve(&scaled(dimension, n, factor), kind, 1e-8)) < 1e-4,
                "{kind}"
            );
        }
        let solver = Collocation::new().solver(kind).build::<f32>(&scaled(dimension, n, 1.0));
        assert!(exact.error(&solver.unwrap().solve().unwrap()) < 1e-3, "{kind}");
    }
}

#[test]
fn give_the_same_bits_on_any_number_of_threads() {
    for (kind, dimension) in SOLVERS {
        let problem = scaled(dimension, [64, 12][dimension - 2], 1.0);
        let [one, three] = [1, 3].map(|threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            let settings = Collocation::new().solver(kind).max_iter(3);
            let failure = pool.install(|| settings.build::<f64>(&problem).unwrap().solve());
            failure.unwrap_err().solution.unwrap().unknowns().unwrap()
        });
        assert!(one == three, "{kind}");
    }
}

#[test]
fn omega_and_cycle_take_effect() {
    let count = |settings: Collocation, dimension: usize| {
        let problem = scaled(dimension, [32, 9][dimension - 2], 1.0).source(noise());
        let solution = settings.build::<f64>(&problem).unwrap().solve().unwrap();
        (solution.report().unwrap().iterations, solution.unknowns().unwrap())
    };
    for (kind, dimension) in SOLVERS {
        let usual = Collocation::new().solver(kind);
        let relaxes = matches!(kind, LineSor | LineBicgstab);
        let changed = if relaxes { usual.omega(1.95) } else { usual.cycle(Cycle::Full) };
        let (usual, changed) = (count(usual, dimension), count(changed, dimension));
        assert!(usual.1 != changed.1 && (!relaxes || usual.0 < changed.0), "{kind}");
    }
}

#[test]
fn refusals_give_the_reason() {
    let refusal = |settings: Collocation, problem: &Problem, words: &str| {
        let error = settings.build::<f64>(problem).err().expect(words);
        assert!(error.to_string().contains(words), "{error}");
        error
    };
    let (named, square) = (|kind| Collocation::new().solver(kind), scaled(2, 8, 1.0));
    for (kind, dimension) in SOLVERS {
        assert_eq!(kind.name().parse(), Ok(kind));
        for other in [1, 5 - dimension] {
            let error = refusal(named(kind), &scaled(other, 2, 1.0), "-D; use ");
            assert!(matches!(error, Error::Unsuited { solver, .. } if solver == kind));
        }
    }
    for omega in [0.0, 2.0, f64::NAN] {
        refusal(named(LineSor).omega(omega), &square, "between 0 and 2");
    }
    refusal(named(Auto).omega(1.5), &square, "not of auto");
    refusal(named(LineSor).cycle(Cycle::W), &square, "not of line-sor");
    let waves = Problem::new(unit_mesh(2, 8), Equation::laplacian(2).term(Derivative::U, 30.0));
    refusal(named(LineSor), &waves, "use line-bicgstab");
    let changing = Condition::robin(1.0, function(|[_, y, _]| y), 0.0);
    refusal(named(PlaneBicgstab), &scaled(3, 2, 1.0).boundary(Face::X_MAX, changing), "x_max");

    assert!(LineMultigrid::new().sweeps(0, 0).build::<f64>(&square).is_err());
    assert!(PlaneRelaxation::new().cycles(0).build::<f64>(&scaled(3, 2, 1.0)).is_err());
    let singular = LineMultigrid::new().build::<f64>(&square.boundary_all(Condition::neumann(0.0)));
    assert!(matches!(singular, Err(Error::Unsuited { .. })));
}
