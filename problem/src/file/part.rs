//! One box of a problem file, as the solvers take it.

use zakros::collocation::accuracy::Survey;
use zakros::collocation::{
    self, Collocation, Condition, Derivative, Equation, Face, Mesh, Problem,
};
use zakros::multidomain::{Hermite, Subdomain};

use super::source::Source;
use super::stated_box::StatedBox;
use crate::Error;
use crate::formula::{Formula, Graph, Id, Linear, Unknown};

/// A box of a [`ProblemFile`](crate::ProblemFile), with its equation and its conditions.
#[derive(Clone, Copy)]
pub struct Part<'f> {
    pub(super) source: &'f Source,
    pub(super) graph: &'f Graph,
    pub(super) stated: &'f StatedBox,
    pub(super) has_tolerance: bool,
}

impl Part<'_> {
    /// The number of axes.
    pub fn dimension(&self) -> usize {
        self.stated.dimension()
    }

    /// The file's mesh if `elements` is empty. Otherwise a uniform one, with that number of
    /// elements along all axes or with one number for each.
    pub fn mesh(&self, elements: &[usize]) -> Result<Mesh, Error> {
        self.stated.geometry.mesh(elements, self.has_tolerance, self.source)
    }

    /// The exact solution, if the file gives one.
    pub fn exact(&self) -> Option<Formula> {
        self.stated.exact.as_ref().map(|exact| self.formula(exact.0))
    }

    /// The equation on this mesh, with the file's conditions on all its faces that are not periodic.
    pub fn problem(&self, mesh: Mesh) -> Problem {
        let problem = Problem::new(mesh, self.equation()).source(self.right_side());
        let problem =
            (0..3).filter(|&axis| self.stated.periodic[axis]).fold(problem, Problem::periodic);
        self.conditions()
            .fold(problem, |problem, (face, condition)| problem.boundary(face, condition))
    }

    /// The box on this mesh as one subdomain of several, to be solved with these settings.
    pub fn subdomain(&self, mesh: Mesh, settings: Collocation) -> Subdomain {
        let subdomain = Subdomain::new(mesh, Hermite::new(self.equation()).settings(settings))
            .source(self.right_side());
        let subdomain =
            self.stated.conductivity.into_iter().fold(subdomain, Subdomain::conductivity);
        let known = self.stated.fluxes.iter().filter(|(_, flux)| flux.free != Id::ZERO);
        let subdomain = known
            .fold(subdomain, |own, (axis, flux)| own.known_flux(*axis, self.formula(flux.free)));
        self.conditions().fold(subdomain, |own, (face, condition)| own.boundary(face, condition))
    }

    /// Where its coefficients and data jump.
    pub fn survey(&self, mesh: &Mesh) -> Survey {
        self.subdomain(mesh.clone(), Collocation::new()).survey()
    }

    /// Whether its solution has a kink, by this survey. It must then be solved as a
    /// [`subdomain`](Self::subdomain), even if it is the only one.
    pub fn is_layered(&self, survey: &Survey) -> bool {
        (0..3).any(|axis| {
            !survey.kinks[axis].is_empty()
                || self.stated.periodic[axis] && survey.has_kinked_ends[axis]
        })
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
        let conditions =
            self.stated.boundary.conditions(|id| self.formula(id), &self.stated.geometry.domain);
        conditions.map(|(face, [alpha, beta, g])| (face, Condition::robin(alpha, beta, g)))
    }

    fn equation(&self) -> Equation {
        let mut equation = Equation::new().already_expanded();
        for (derivative, coefficient) in derivatives(&self.stated.equation.left) {
            equation = equation.term(derivative, self.formula(coefficient));
        }
        for (axis, flux) in &self.stated.fluxes {
            for (derivative, coefficient) in derivatives(flux) {
                equation = equation.flux_term(*axis, derivative, self.formula(coefficient));
            }
        }
        equation
    }
}

fn derivatives(sum: &Linear) -> impl Iterator<Item = (Derivative, Id)> {
    sum.terms.iter().filter_map(|(&unknown, &coefficient)| {
        let Unknown::Partial(orders) = unknown else { return None };
        let axes: Vec<usize> = (0..3).flat_map(|axis| vec![axis; orders[axis].into()]).collect();
        Some((Derivative::along(&axes).expect("the parser admits two orders at most"), coefficient))
    })
}
