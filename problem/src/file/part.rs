//! One box of a problem file, as the solvers take it.

use zakros::collocation::{
    self, Collocation, Condition, Derivative, Equation, Face, Mesh, Problem,
};
use zakros::multidomain::{Hermite, Subdomain};

use super::source::Source;
use super::stated_box::StatedBox;
use crate::Error;
use crate::formula::{Formula, Graph, Id, Unknown};

/// A box of a [`ProblemFile`](crate::ProblemFile), with its equation and its conditions.
#[derive(Clone, Copy)]
pub struct Part<'f> {
    pub(super) source: &'f Source,
    pub(super) graph: &'f Graph,
    pub(super) stated: &'f StatedBox,
}

impl Part<'_> {
    /// The number of axes.
    pub fn dimension(&self) -> usize {
        self.stated.dimension()
    }

    /// The file's mesh if `elements` is empty. Otherwise a uniform one, with that number of
    /// elements along all axes or with one number for each.
    pub fn mesh(&self, elements: &[usize]) -> Result<Mesh, Error> {
        self.stated.geometry.mesh(elements, self.source)
    }

    /// The exact solution, if the file gives one.
    pub fn exact(&self) -> Option<Formula> {
        self.stated.exact.as_ref().map(|exact| self.formula(exact.0))
    }

    /// The equation on this mesh, with the file's conditions on all its faces.
    pub fn problem(&self, mesh: Mesh) -> Problem {
        let problem = Problem::new(mesh, self.equation()).source(self.right_side());
        self.conditions()
            .fold(problem, |problem, (face, condition)| problem.boundary(face, condition))
    }

    /// The box on this mesh as one subdomain of several, to be solved with these settings.
    pub fn subdomain(&self, mesh: Mesh, settings: Collocation) -> Subdomain {
        let subdomain = Subdomain::new(mesh, Hermite::new(self.equation()).settings(settings))
            .source(self.right_side())
            .conductivity(self.stated.conductivity);
        self.conditions().fold(subdomain, |own, (face, condition)| own.boundary(face, condition))
    }

    /// Turns a solver's error about this box into one that points at the line of the file that
    /// causes it.
    pub fn blame(&self, error: &collocation::Error) -> Error {
        self.source.refuse_at(self.stated.cause_of(error), error)
    }

    pub(crate) fn floats(&self) -> bool {
        self.stated.floats()
    }

    fn formula(&self, id: Id) -> Formula {
        Formula::new(self.graph, id, self.dimension())
    }

    fn right_side(&self) -> Formula {
        self.formula(self.stated.equation.right)
    }

    fn conditions(&self) -> impl Iterator<Item = (Face, Condition)> {
        let conditions = self.stated.boundary.conditions(|id| self.formula(id));
        conditions.map(|(face, [alpha, beta, g])| (face, Condition::robin(alpha, beta, g)))
    }

    fn equation(&self) -> Equation {
        let mut equation = Equation::new();
        for (&unknown, &coefficient) in &self.stated.equation.left.terms {
            let Unknown::Partial(orders) = unknown else { continue };
            let axes: Vec<usize> =
                (0..3).flat_map(|axis| vec![axis; orders[axis].into()]).collect();
            let derivative =
                Derivative::along(&axes).expect("the parser admits two orders at most");
            equation = equation.term(derivative, self.formula(coefficient));
        }
        equation
    }
}
