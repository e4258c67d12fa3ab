//! Hermite collocation as a subdomain solver.

use zakros_collocation::{
    Collocation, Data, Derivative, Equation, Error, Face, Failure, Field, Mesh, Problem, Solution,
    Solver, Surface,
};

use super::contract::reached_rounding;
use super::trace::{Traces, gauss_points, through_nodes};
use super::{Discretisation, Load, Piece, Setup, SubdomainSolver};

/// About the solves of a box in one interface iteration and its set-up.
const SOLVES: usize = 20;
/// A solve that only guides the iteration may miss its tolerance by this factor, to save a refinement.
/// The iteration asks as much less of each of its corrections.
const LEEWAY: f64 = 100.0;

/// An equation that is solved by Hermite collocation.
#[derive(Clone)]
pub struct Hermite {
    equation: Equation,
    settings: Collocation,
}

impl Hermite {
    /// With the default [`Collocation`].
    pub fn new(equation: Equation) -> Self {
        Self { equation, settings: Collocation::new() }
    }

    /// Sets the solver and its options. The tolerance is ignored, as the interface iteration sets
    /// it. Solves that only precondition keep the default solver, which suits any conditions. So does a
    /// part of the box that the chosen solver cannot take.
    pub fn settings(self, settings: Collocation) -> Self {
        Self { settings, ..self }
    }
}

impl Discretisation for Hermite {
    fn points(&self, nodes: &[f64]) -> Vec<f64> {
        gauss_points(nodes)
    }

    fn order(&self) -> usize {
        4
    }

    fn boundary_values(&self, mesh: &Mesh, face: Face, u: &dyn Field) -> Option<Vec<f64>> {
        Some(through_nodes(mesh, face, u))
    }

    fn equation(&self) -> Option<&Equation> {
        Some(&self.equation)
    }

    fn build(&self, setup: &Setup<'_>) -> Result<Box<dyn SubdomainSolver>, Error> {
        let traces = Traces::new(setup)?;
        let mut problem = Problem::new(setup.mesh.clone(), self.equation.clone());
        for (face, given) in setup.mesh.faces().zip(setup.conditions) {
            problem = problem.boundary(face, traces.condition(face, given));
        }
        let build = |settings: Collocation| settings.estimate(false).solves(SOLVES).build(&problem);
        let solver =
            match build(if setup.preconditions { Collocation::new() } else { self.settings }) {
                Err(Error::Unsuited { .. }) if !setup.is_as_given => build(Collocation::new()),
                outcome => outcome,
            };
        Ok(Box::new(Prepared { solver: solver?, traces }))
    }
}

struct Prepared {
    solver: Solver,
    traces: Traces,
}

impl Prepared {
    fn data(&mut self, load: &Load<'_>) -> Result<Data<'static>, Error> {
        let mut data = Data::new().source(load.source.clone());
        for (face, table) in Face::ALL.into_iter().zip(self.traces.tables(load.faces)?) {
            if let Some(table) = table {
                data = data.boundary(face, table);
            }
        }
        Ok(data)
    }

    fn solve_fully(&mut self, data: &Data<'_>, rtol: f64) -> Result<Box<dyn Piece>, Error> {
        self.solver.options_mut().rtol = Some(rtol);
        match self.solver.solve_with(data) {
            Ok(solution) => Ok(Box::new(solution)),
            Err(Failure { error, solution: Some(solution), .. })
                if matches!(error, Error::RoundOff(_))
                    || error.report().is_some_and(reached_rounding) =>
            {
                Ok(solution)
            }
            Err(failure) => Err(failure.error),
        }
    }
}

impl SubdomainSolver for Prepared {
    fn solve(&mut self, load: &Load<'_>) -> Result<Box<dyn Piece>, Error> {
        let data = self.data(load)?;
        self.solve_fully(&data, load.rtol)
    }

    fn solve_for_faces(&mut self, load: &Load<'_>) -> Result<Box<dyn Piece>, Error> {
        let data = self.data(load)?;
        match self.solver.surface(&data, LEEWAY * load.rtol)? {
            Some(surface) => Ok(Box::new(surface)),
            None => self.solve_fully(&data, load.rtol),
        }
    }
}

impl Piece for Solution {
    fn slopes(&self, axis: usize, grid: &[&[f64]]) -> Result<Vec<f64>, Error> {
        self.on_grid(slope_along(axis)?, grid)
    }

    fn cubics(&self) -> Option<&Solution> {
        Some(self)
    }
}

impl Piece for Surface {
    fn slopes(&self, axis: usize, grid: &[&[f64]]) -> Result<Vec<f64>, Error> {
        self.on_grid(slope_along(axis)?, grid)
    }
}

fn slope_along(axis: usize) -> Result<Derivative, Error> {
    let missing = || zakros_linalg_core::Error::Invalid(format!("there is no axis {axis}"));
    Ok(Derivative::along(&[axis]).ok_or_else(missing)?)
}
