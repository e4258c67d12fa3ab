//! One `Face` and one `Condition` for collocation, subdomains and stencils, and one error for all.

use zakros::choice::Choice;
use zakros::collocation::{Collocation, Condition, Equation, Face, Mesh, Problem};
use zakros::multidomain::{InterfaceRelaxation, Subdomain};
use zakros::multigrid::{self, Grid};
use zakros::{Error, Reason};

/// Harmonic and bilinear, so that every discretisation here holds it exactly.
fn u(x: f64, y: f64) -> f64 {
    1.0 + 2.0 * x - y + x * y
}

fn conditions() -> [(Face, Condition); 4] {
    [
        (Face::X_MIN, Condition::dirichlet(u)),
        (Face::X_MAX, Condition::robin(3.0, 2.0, |x: f64, y: f64| 3.0 * u(x, y) + 2.0 * (2.0 + y))),
        (Face::Y_MIN, Condition::neumann(|x: f64| 1.0 - x)),
        (Face::Y_MAX, Condition::robin(4.0, 0.0, |x: f64, y: f64| 4.0 * u(x, y))),
    ]
}

fn mesh(x: [f64; 2]) -> Result<Mesh, Error> {
    Ok(Mesh::uniform(&[x, [0.0, 1.0]], &[4, 4])?)
}

#[test]
fn the_same_conditions_give_the_same_solution_everywhere() -> Result<(), Error> {
    let problem = Problem::new(mesh([0.0, 2.0])?, Equation::laplacian(2));
    let problem = conditions().into_iter().fold(problem, |p, (face, c)| p.boundary(face, c));
    assert!((problem.solve()?.value(&[1.5, 0.25])? - u(1.5, 0.25)).abs() < 1e-7);

    let half = |x: [f64; 2]| {
        let bare = Subdomain::collocation(mesh(x)?, Equation::laplacian(2));
        Ok::<_, Error>(conditions().into_iter().fold(bare, |s, (face, c)| s.boundary(face, c)))
    };
    let joined =
        InterfaceRelaxation::new().build(&[half([0.0, 1.0])?, half([1.0, 2.0])?])?.solve()?;
    assert!((joined.value(&[1.5, 0.25])? - u(1.5, 0.25)).abs() < 1e-7);

    let (xs, ys) = ([0.0, 0.3, 1.0, 1.5, 2.0], [0.0, 0.25, 0.4, 0.8, 1.0]);
    let equation = conditions()
        .into_iter()
        .fold(multigrid::Equation::new(), |e, (face, c)| e.boundary(face, c));
    let differences = equation.build(&Grid::from_nodes(&[xs, ys])?)?;
    let b = differences.right_side(|_| 0.0, |_, _| 0.0)?;
    let x = Choice::auto().rtol(1e-13).solve(&differences.operator().clone().into(), &b)?.x;
    for (k, value) in differences.nodal_values(&x, |_, _| 0.0)?.into_iter().enumerate() {
        assert!((value - u(xs[k / 5], ys[k % 5])).abs() < 1e-10, "node {k} has {value}");
    }
    Ok(())
}

#[test]
fn a_stencil_refuses_a_condition_that_it_cannot_mean() {
    let cases = [
        (Condition::robin(|x: f64| x, 1.0, 0.0), "need numbers"),
        (Condition::robin(0.0, 0.0, 1.0), "neither u nor u_n"),
        (Condition::robin(f64::NAN, 1.0, 1.0), "NaN"),
        (Condition::dirichlet(|_: f64, _: f64, z: f64| z), "boundary data"),
    ];
    for (condition, words) in cases {
        let equation = multigrid::Equation::<f64>::new().boundary(Face::Y_MAX, condition);
        let message = equation.build(&Grid::unit(&[3, 3]).unwrap()).unwrap_err().to_string();
        assert!(message.contains("High(1)") && message.contains(words), "{message}");
    }
}

#[test]
fn an_error_keeps_its_report_or_its_message() -> Result<(), Error> {
    let variable =
        Equation::laplacian(2).term(zakros::collocation::Derivative::U, |x: f64, y: f64| x * y);
    let problem = Problem::new(Mesh::uniform(&[[0.0, 1.0]; 2], &[16, 16])?, variable).source(1.0);
    let error =
        Error::from(Collocation::new().max_iter(1).build::<f64>(&problem)?.solve().unwrap_err());
    assert_eq!(error.report().map(|report| &report.reason), Some(&Reason::IterationLimit));

    let one = Subdomain::collocation(mesh([0.0, 1.0])?, Equation::laplacian(2));
    let overlap = InterfaceRelaxation::new().build(&[one.clone(), one]).err().map(Error::from);
    assert_eq!(overlap, Some(Error::Invalid("subdomains 1 and 2 overlap".into())));
    Ok(())
}
