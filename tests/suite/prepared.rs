//! One set-up for many right sides and for new values.

use zakros::choice::{Choice, MethodName as M, PreconditionerName as P, Prepared};
use zakros::{Csr, Error, Vector};

use crate::{max_error, product, stored};

/// Known solutions of very different sizes, and their right sides.
fn systems(a: &Csr<f64>, count: u64) -> (Vec<Vec<f64>>, Vec<Vec<f64>>) {
    let one = |seed: u64| {
        let mut x = vec![0.0; a.nrows()];
        x.set_random(seed);
        x.scale(1e3f64.powi(seed as i32 - 5));
        let b = product(a, &x);
        (x, b)
    };
    (0..count).map(one).unzip()
}

#[test]
fn a_prepared_solver_moves_to_a_thread_and_takes_new_values() {
    struct Model(Prepared<f64>);
    for (name, m) in [
        ("poisson2d:30", P::Auto),
        ("convection2d:30", P::Auto),
        ("poisson3d:20", P::Amg),
        ("poisson2d:30", P::Ic),
        ("convection2d:30", P::Ilu),
    ] {
        let a = stored(name);
        let mut model = Model(Choice::auto().preconditioner(m).prepare(a.clone()).unwrap());
        let steps = move || {
            for step in 0..3 {
                let grown = a.triplets().map(|(i, j, value)| {
                    if i == j { value * (1.0 + 0.2 * step as f64) } else { value }
                });
                let a = a.with_values(grown.collect()).unwrap();
                model.0.update(a.clone()).unwrap();
                let (exact, b) = systems(&a, 3);
                for (exact, b) in exact.iter().zip(&b) {
                    let solution = model.0.solve(b).unwrap();
                    let error = max_error(&solution.x, exact);
                    assert!(
                        error < 1e-6 && error <= 100.0 * solution.report.estimated_error.unwrap(),
                        "{name}"
                    );
                    assert_eq!(model.0.attempts().len(), 1);
                }
            }
        };
        std::thread::spawn(steps).join().unwrap();
    }
}

#[test]
fn a_refused_update_leaves_the_old_matrix_and_a_new_pattern_is_taken() {
    let (a, other) = (stored("poisson2d:10"), stored("convection2d:12"));
    let mut solver = Choice::auto().prepare(a.clone()).unwrap();
    assert!(matches!(solver.update(a.map(|_| f64::NAN).unwrap()), Err(Error::NonFinite { .. })));
    for a in [a, other.clone()] {
        let (exact, b) = systems(&a, 1);
        assert!(max_error(&solver.solve(&b[0]).unwrap().x, &exact[0]) < 1e-10);
        solver.update(other.clone()).unwrap();
    }
}

#[test]
fn many_right_sides_are_each_solved_and_checked() {
    for (name, method, m) in [
        ("poisson2d:40", M::Direct, P::Auto),
        ("poisson3d:20", M::Auto, P::Amg),
        ("convection2d:30", M::Auto, P::Ilu),
    ] {
        let a = stored(name);
        let (exact, mut b) = systems(&a, 13);
        b[3].fill(0.0);
        b[5][7] = f64::NAN;
        b[11].pop();
        let outcomes = Choice::auto().method(method).preconditioner(m).solve_many(&a.into(), &b);
        assert_eq!(outcomes.len(), 13);
        for (k, outcome) in outcomes.into_iter().enumerate() {
            match (k, outcome.map_err(Error::from)) {
                (3, Ok(solution)) => assert_eq!(solution.x.max_norm(), 0.0),
                (5, Err(Error::NonFinite { .. })) | (11, Err(Error::SizeMismatch { .. })) => {}
                (_, outcome) => {
                    let solution = outcome.unwrap();
                    let error = max_error(&solution.x, &exact[k]);
                    assert!(
                        error < 1e-6 && error <= 100.0 * solution.report.estimated_error.unwrap(),
                        "{name}, {k}"
                    );
                }
            }
        }
    }
}

/// The joint iteration only makes guesses, so a fault in it would show as iterations and not as errors:
/// a bad guess costs those of the joint iteration and then a whole solve.
#[test]
fn the_joint_iteration_leaves_less_than_a_whole_solve() {
    let a = stored("poisson3d:24");
    let b = systems(&a, 7).1;
    let outcomes = Choice::auto().preconditioner(P::Amg).solve_many(&a.into(), &b);
    let counts: Vec<_> = outcomes.into_iter().map(|one| one.unwrap().report.iterations).collect();
    assert!(counts.iter().all(|&count| count < 2 * counts[0]), "{counts:?}");
}
