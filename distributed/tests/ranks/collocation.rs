use zakros::collocation::{
    CollocationOperator, Condition, Derivative, Equation, Face, IntoField, Mesh, Problem,
};
use zakros::precond::Partition;
use zakros::prelude::*;
use zakros_distributed::collocation::Slabs;

use super::*;

fn graded(elements: &[usize]) -> Mesh {
    Mesh::from_nodes(
        elements
            .iter()
            .map(|&n| (0..=n).map(|k| (k as f64 / n as f64).powf(1.3)).collect())
            .collect(),
    )
    .unwrap()
}

/// Separable, with data on every face and three kinds of condition.
fn separable(elements: &[usize]) -> Problem {
    let reaction = zakros::collocation::along(elements.len() - 1, |t| -1.0 - t);
    let equation = Equation::laplacian(elements.len())
        .term(Derivative::X, |x: f64| 2.0 * x)
        .term(Derivative::U, reaction);
    let problem = Problem::new(graded(elements), equation).source(|x: f64| (5.0 * x).sin());
    let last = Face::ALL[2 * elements.len() - 2];
    problem
        .boundary_all(Condition::dirichlet(|x: f64| x.exp()))
        .boundary(Face::X_MAX, Condition::robin(2.0, 1.0, 3.0))
        .boundary(last, Condition::neumann(|x: f64| x.cos()))
}

fn general(elements: &[usize]) -> Problem {
    let equation = Equation::laplacian(elements.len())
        .term(Derivative::XY, 0.3)
        .term(Derivative::YY, |x: f64, y: f64| 1.0 + x * y);
    Problem::new(graded(elements), equation)
        .source(1.0)
        .boundary_all(Condition::dirichlet(|x: f64, y: f64| (x + 2.0 * y).sin()))
}

pub fn slabs_match_the_serial_operator(world: &World) -> Outcome {
    // With one or two elements along x, some ranks own nothing.
    for problem in [
        separable(&[9]),
        separable(&[1, 3]),
        general(&[2, 3]),
        general(&[13, 5]),
        separable(&[7, 3, 4]),
    ] {
        let (serial, a) =
            (CollocationOperator::<f64>::new(&problem)?, Slabs::new(world, &problem)?);
        assert!(distance(&a.right_side()?.gather()?, &serial.right_side(problem.data())?) < 1e-13);
        let (x, mut expected, mut y) =
            (random(serial.nrows(), 1), vec![0.0; serial.nrows()], a.layout().zeros()?);
        a.apply(&share(a.layout(), &x), &mut y).and(serial.apply(&x, &mut expected))?;
        assert!(distance(&y.gather()?, &expected) < 1e-13);

        let (whole, ours) =
            (serial.solution(problem.data(), x.clone())?, a.solution(&share(a.layout(), &x))?);
        assert!(distance(&ours.nodal_values()?.gather()?, &whole.nodal_values()?) < 1e-13);
        for x in (0..=20).map(|k| f64::from(k) / 20.0) {
            let point = &[x, 0.4, 0.7][..problem.mesh().dimension()];
            let error = ours
                .derivative(Derivative::X, point)
                .map(|slope| (slope - whole.derivative(Derivative::X, point).unwrap()).abs());
            assert!(
                world.max(f64::from(error.is_some())) == 1.0
                    && error.is_none_or(|error| error < 1e-10)
            );
        }
    }
    Ok(())
}

pub fn red_black_sweeps_match_the_serial_ones(world: &World) -> Outcome {
    for n in [2, 12] {
        let problem = general(&[n, 8]);
        let serial = CollocationOperator::<f64>::new(&problem)?;
        let lines = Partition::from_sizes((0..=n).map(|line| if line % n == 0 { 16 } else { 32 }))?;
        let lines = lines.in_order((0..=n).step_by(2).chain((1..=n).step_by(2)))?;
        let (a, b) = (Slabs::new(world, &problem)?, serial.right_side(problem.data())?);

        let expected = Richardson::new().solve(
            &serial,
            &mut Relaxation::sor(1.4).build_blocks(&serial, &lines)?,
            &b,
        )?;
        let found = Richardson::new().solve(&a, &mut a.sor(1.4)?, &a.right_side()?)?;
        assert!(
            found.report.iterations == expected.report.iterations
                && distance(&found.x.gather()?, &expected.x) < 1e-11
        );

        let expected = Bicgstab::new().solve(
            &serial,
            &mut Relaxation::ssor(1.2).build_blocks(&serial, &lines)?,
            &b,
        )?;
        let found = Bicgstab::new().solve(&a, &mut a.ssor(1.2)?, &a.right_side()?)?;
        assert!(
            found.report.iterations.abs_diff(expected.report.iterations) <= 1
                && distance(&found.x.gather()?, &expected.x) < 1e-7
        );
    }
    let poisson = Problem::new(Mesh::uniform(&[[0.0, 1.0]; 2], &[16, 16])?, Equation::laplacian(2));
    assert!((Slabs::<f64>::new(world, &poisson)?.optimal_omega()? - 1.6535).abs() < 1e-4);
    Ok(())
}

pub fn the_transform_solves_in_one_step(world: &World) -> Outcome {
    for problem in [separable(&[9, 6, 5]), separable(&[1, 1]), separable(&[10, 7])] {
        let a = Slabs::<f64>::new(world, &problem)?;
        let found = Richardson::new().solve(&a, &mut a.transform()?, &a.right_side()?)?;
        assert!(
            found.report.iterations == 1
                && distance(&found.x.gather()?, &problem.solve()?.unknowns()?) < 1e-9
        );
    }

    let p = |t: f64| (-100.0 * (t - 0.1) * (t - 0.1)).exp() * (t * t - t);
    let curvature = |t: f64| {
        (-100.0 * (t - 0.1) * (t - 0.1)).exp()
            * ((4e4 * (t - 0.1) * (t - 0.1) - 200.0) * (t * t - t)
                - 400.0 * (t - 0.1) * (2.0 * t - 1.0)
                + 2.0)
    };
    let source = move |x: f64, y: f64, z: f64| {
        10.0 * (curvature(x) * p(y) * p(z)
            + p(x) * curvature(y) * p(z)
            + p(x) * p(y) * curvature(z))
    };
    let a = Slabs::<f64>::new(
        world,
        &Problem::new(Mesh::uniform(&[[0.0, 1.0]; 3], &[16; 3])?, Equation::laplacian(3))
            .source(source),
    )?;
    let x = Richardson::new().solve(&a, &mut a.transform()?, &a.right_side()?)?.x;
    let exact = (move |x: f64, y: f64, z: f64| 10.0 * p(x) * p(y) * p(z)).into_field();
    assert!((a.solution(&x)?.max_nodal_error(&exact)? / 9.1940e-5 - 1.0).abs() < 1e-4);
    Ok(())
}
