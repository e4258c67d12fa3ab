//! Solvers that are reused, watched, scaled and run in single precision.

use std::ops::ControlFlow;
use std::sync::mpsc;

use zakros_collocation::*;
use zakros_linalg_core::{Operator, Reason, Vector};

use crate::support::*;

const SOLVERS: [SolverKind; 3] = [SolverKind::Transform, SolverKind::Multigrid, SolverKind::Direct];

fn sample_problem(n: usize) -> (Exact, Problem) {
    let exact = Exact::smooth(2);
    let kind = |face| if face == Face::X_MAX { robin(1.0, 2.0) } else { dirichlet(face) };
    let problem = exact.problem(unit_mesh(2, n), &laplacian(2), kind);
    (exact, problem)
}

#[test]
fn the_report_holds_the_true_residual() {
    let problem = sample_problem(20).1;
    for kind in SOLVERS {
        let mut solver: Solver = Collocation::new().solver(kind).build(&problem).unwrap();
        let solution = solver.solve().unwrap();
        let b = solver.operator().right_side(problem.data()).unwrap();
        let mut r = b.clone();
        solver.operator().residual(&b, &solution.unknowns().unwrap(), &mut r).unwrap();
        assert_digits(solution.report().unwrap().relative_residual, r.norm() / b.norm(), 10);
        assert_eq!(solver.kind().name().parse(), Ok(kind));
    }
}

#[test]
fn one_solver_serves_many_data() {
    let (exact, problem) = sample_problem(12);
    for kind in SOLVERS {
        let mut solver: Solver =
            Collocation::new().solver(kind).rtol(1e-12).build(&problem).unwrap();
        let first = solver.solve().unwrap();
        let zero = solver.solve_with(&Data::new()).unwrap();
        assert_eq!((zero.report().unwrap().iterations, zero.max_nodal_error(0.0)), (0, Ok(0.0)));
        // Data may borrow, and the trace of a solution on the same mesh is kept exactly.
        let trace = |x: f64, y: f64| first.value(&[x, y]).unwrap();
        let again =
            solver.solve_with(&problem.data().clone().boundary(Face::Y_MIN, trace)).unwrap();
        assert!(again.max_nodal_error(first.clone()).unwrap() < 1e-11);
        assert_eq!(
            solver.solve_from(problem.data(), &first).unwrap().report().unwrap().iterations,
            0
        );
        assert!(exact.error(&solver.solve_from(problem.data(), &zero).unwrap()) < 1e-5);
        assert!(solver.solve_from(problem.data(), &sample_problem(3).1.solve().unwrap()).is_err());
    }
}

#[test]
fn a_monitor_sees_every_iteration_and_may_stop() {
    let problem = sample_problem(20).1;
    for kind in SOLVERS {
        let build = || Collocation::new().solver(kind).build::<f64>(&problem).unwrap();
        let (sender, seen) = mpsc::channel();
        let watch = move |progress: zakros_linalg_core::Progress| {
            sender.send(progress.iteration).unwrap();
            ControlFlow::Continue(())
        };
        let iterations = build().monitor(watch).solve().unwrap().report().unwrap().iterations;
        assert!(seen.try_iter().eq(0..=iterations));
        let stopped = build().monitor(|_| ControlFlow::Break(())).solve().unwrap_err();
        assert_eq!(stopped.error.report().unwrap().reason, Reason::Interrupted);
        let capped =
            Collocation::new().solver(kind).max_iter(0).build::<f64>(&problem).unwrap().solve();
        assert_eq!(capped.unwrap_err().error.report().unwrap().reason, Reason::IterationLimit);
    }
}

#[test]
fn the_scale_of_the_input_does_not_matter() {
    let solve_scaled = |kind, coefficient: f64, u: f64, length: f64| {
        let equation = Equation::new()
            .term(Derivative::XX, coefficient)
            .term(Derivative::YY, 2.0 * coefficient);
        let problem =
            Problem::new(Mesh::uniform(&[[0.0, length]; 2], &[20, 20]).unwrap(), equation)
                .source(coefficient * u / length / length)
                .boundary(
                    Face::X_MIN,
                    Condition::robin(coefficient, coefficient * length, coefficient * u),
                );
        solve(&problem, kind, 1e-11).value(&[0.3 * length, 0.4 * length]).unwrap() / u
    };
    for kind in SOLVERS {
        let plain = solve_scaled(kind, 1.0, 1.0, 1.0);
        for scale in [1e-170, 1e170] {
            assert_digits(solve_scaled(kind, scale, 1.0, 1.0), plain, 8);
            assert_digits(solve_scaled(kind, -1.0, scale, 1.0), plain, 8);
            assert_digits(solve_scaled(kind, 1.0, 1.0, scale.sqrt()), plain, 8);
        }
    }
}

#[test]
fn single_precision() {
    let (exact, problem) = sample_problem(16);
    for kind in SOLVERS {
        let solution =
            Collocation::new().solver(kind).build::<f32>(&problem).unwrap().solve().unwrap();
        assert!(exact.error(&solution) < 1e-4, "{kind}");
    }
}

#[test]
fn data_that_disagree_at_a_corner_favour_no_axis() {
    let lid = |face| {
        Problem::new(unit_mesh(2, 6), Equation::laplacian(2))
            .boundary(face, Condition::dirichlet(1.0))
    };
    for face in [Face::X_MIN, Face::Y_MIN] {
        assert_eq!(lid(face).solve().unwrap().value(&[0.0, 0.0]), Ok(0.5));
    }
    let insulated = lid(Face::X_MIN).boundary(Face::Y_MIN, Condition::neumann(5.0));
    assert_eq!(insulated.solve().unwrap().value(&[0.0, 0.05]), Ok(1.0));
}

#[test]
fn the_same_bits_on_any_number_of_threads() {
    let exact = Exact::smooth(3);
    let uniform = Mesh::uniform(&[[0.0, 1.0]; 3], &[21, 18, 24]).unwrap();
    let problems = [
        (SolverKind::Transform, exact.problem(uniform.clone(), &laplacian(3), dirichlet)),
        (
            SolverKind::Transform,
            exact.problem(graded_mesh(3, 20, |t| t * t), &laplacian(3), |_| robin(0.0, 1.0)),
        ),
        (SolverKind::Multigrid, exact.problem(uniform, &general(3), KINDS[5].1)),
    ];
    for (kind, problem) in problems {
        let on = |threads: usize| {
            rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
                let (solution, a) =
                    (solve(&problem, kind, 1e-8), CollocationOperator::new(&problem).unwrap());
                let (x, mut y) = (solution.unknowns().unwrap(), vec![0.0; a.nrows()]);
                a.apply_adjoint(&x, &mut y).unwrap();
                (solution.nodal_values().unwrap(), y, solution.report().cloned())
            })
        };
        assert!(on(1) == on(3), "{kind}");
    }
}

#[test]
fn auto_takes_the_transform_unless_its_eigenvectors_cost_too_much() {
    let choice = |mesh: Mesh, terms: &Terms| {
        let problem = Exact::smooth(2).problem(mesh, terms, dirichlet);
        Collocation::new().build::<f64>(&problem).unwrap().kind()
    };
    assert_eq!(choice(unit_mesh(2, 300), &laplacian(2)), SolverKind::Transform);
    assert_eq!(choice(graded_mesh(2, 20, |t| t * t), &laplacian(2)), SolverKind::Transform);
    assert_eq!(choice(graded_mesh(2, 200, |t| t * t), &laplacian(2)), SolverKind::Multigrid);
    assert_eq!(choice(unit_mesh(2, 20), &general(2)), SolverKind::Multigrid);
}
