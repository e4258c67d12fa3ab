//! Collocation solves. The clock runs over everything from the closures to the solution.

use std::path::Path;

use zakros::ToCsr;
use zakros::collocation::{
    Collocation, CollocationOperator, Condition, Derivative, Equation, Face, Field, Mesh, Problem,
};
use zakros::kernels::random;

use crate::{Figures, Outcome, exchange, timed};

/// The Laplacian of `10 p(x) p(y) p(z)`, with `p(t) = exp(-100 (t - 0.1)^2) (t^2 - t)`.
struct Peak;

impl Field for Peak {
    fn fill(&self, grid: &[&[f64]], out: &mut [f64]) {
        let factor = |&t: &f64| {
            let (bell, slope, q) =
                ((-100.0 * (t - 0.1) * (t - 0.1)).exp(), -200.0 * (t - 0.1), t * t - t);
            (bell * q, bell * ((slope * slope - 200.0) * q + 2.0 * slope * (2.0 * t - 1.0) + 2.0))
        };
        let [xs, ys, zs] = [0, 1, 2].map(|axis| grid[axis].iter().map(factor).collect::<Vec<_>>());
        for (k, line) in out.chunks_mut(zs.len()).enumerate() {
            let (x, y) = (xs[k / ys.len()], ys[k % ys.len()]);
            let (value, curvature) = (10.0 * x.0 * y.0, 10.0 * (x.1 * y.0 + x.0 * y.1));
            line.iter_mut().zip(&zs).for_each(|(out, z)| *out = curvature * z.0 + value * z.1);
        }
    }
}

/// A random number for each point.
fn noise(point: [f64; 3]) -> f64 {
    random::scalar(point[0].to_bits() ^ point[1].to_bits().rotate_left(29), point[2].to_bits() / 4)
}

fn problem(name: &str, elements: usize) -> Outcome<Problem> {
    let cube = |axes: usize| Mesh::uniform(&vec![[0.0, 1.0]; axes], &vec![elements; axes]);
    let plane = Equation::new()
        .term(Derivative::XX, |x: f64, y: f64| 2.0 + (3.0 * x + 2.0 * y).sin())
        .term(Derivative::YY, |x: f64, y: f64| 1.0 + x * y)
        .term(Derivative::XY, 0.5)
        .term(Derivative::U, |x: f64, y: f64| -1.0 - x * y);
    let problem = match name {
        "peak" => return Ok(Problem::new(cube(3)?, Equation::laplacian(3)).source(Peak)),
        "variable2d" => Problem::new(cube(2)?, plane).source(|x: f64, y: f64| noise([x, y, 0.0])),
        _ => {
            let equation = plane
                .term(Derivative::YY, |x: f64, _: f64, z: f64| 1.0 + x * z)
                .term(Derivative::ZZ, 2.0)
                .term(Derivative::Z, |_: f64, y: f64| 5.0 * y);
            Problem::new(cube(3)?, equation).source(|x: f64, y: f64, z: f64| noise([x, y, z]))
        }
    };
    Ok(problem.boundary(Face::X_MAX, Condition::neumann(0.0)))
}

pub fn solve(folder: &Path, name: &str, elements: usize, solver: &str) -> Outcome<Figures> {
    let problem = problem(name, elements)?;
    if solver == "export" {
        let a = CollocationOperator::new(&problem)?;
        return exchange::write_system(folder, &a.to_csr()?, &a.right_side(problem.data())?)
            .map(|()| Vec::new());
    }
    let (solution, seconds) = timed(|| {
        Collocation::new()
            .solver(solver.parse()?)
            .rtol(1e-8)
            .estimate(false)
            .build::<f64>(&problem)?
            .solve()
            .map_err(zakros::collocation::Error::from)
    });
    let solution = solution?;
    let report = solution.report().ok_or("a solve has a report")?;
    exchange::write_solution(folder, || Ok(solution.unknowns()?))?;
    let unknowns = (2.0 * elements as f64).powi(problem.mesh().dimension() as i32);
    Ok(vec![
        ("seconds", seconds),
        ("iterations", report.iterations as f64),
        ("residual", report.relative_residual),
        ("unknowns", unknowns),
    ])
}
