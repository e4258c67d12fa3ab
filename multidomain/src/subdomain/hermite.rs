//! Hermite collocation as a subdomain solver.

use zakros_collocation::{
    Collocation, Data, Derivative, Equation, Error, Face, Failure, Field, Mesh, Problem, Solution,
    Solver,
};

use super::contract::reached_rounding;
use super::trace::{Traces, gauss_points, through_nodes};
use super::{Discretisation, Load, Piece, Setup, SubdomainSolver};

/// About the solves of a box in one interface iteration and its set-up.
const SOLVES: usize = 20;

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

impl SubdomainSolver for Prepared {
    fn solve(&mut self, load: &Load<'_>) -> Result<Box<dyn Piece>, Error> {
        let mut data = Data::new().source(load.source.clone());
        for (face, table) in Face::ALL.into_iter().zip(self.traces.tables(load.faces)?) {
            if let Some(table) = table {
                data = data.boundary(face, table);
            }
        }
        self.solver.options_mut().rtol = Some(load.rtol);
        match self.solver.solve_with(&data) {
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

impl Piece for Solution {
    fn slopes(&self, axis: usize, grid: &[&[f64]]) -> Result<Vec<f64>, Error> {
        let missing = || zakros_linalg_core::Error::Invalid(format!("there is no axis {axis}"));
        self.on_grid(Derivative::along(&[axis]).ok_or_else(missing)?, grid)
    }

    fn cubics(&self) -> Option<&Solution> {
        Some(self)
    }
}
