//! One box of the region, and the solvers that it can have.

mod boundary;
mod contract;
mod differences;
mod flux;
mod hermite;
mod trace;

use std::sync::Arc;

pub use boundary::Boundary;
pub use contract::{Discretisation, FaceData, Given, Load, Piece, Setup, SubdomainSolver};
pub(crate) use flux::Flux;
pub use hermite::Hermite;
pub(crate) use trace::gauss_points;
use zakros_collocation::accuracy::Survey;
use zakros_collocation::{Condition, Equation, Face, Field, IntoField, Mesh, Problem};

use crate::points::Points;

/// A box with its own equation, material, mesh and solver.
///
/// It starts with `f = 0`, conductivity 1, and `u = 0` wherever it touches no other box.
#[derive(Clone)]
pub struct Subdomain {
    pub(crate) mesh: Mesh,
    pub(crate) discretisation: Arc<dyn Discretisation>,
    pub(crate) source: Arc<dyn Field>,
    pub(crate) boundaries: [Option<Condition>; 6],
    pub(crate) conductivity: Option<f64>,
    /// For each axis, the part of the flux along it that does not depend on `u`.
    pub(crate) known_fluxes: Vec<(usize, Arc<dyn Field>)>,
    /// The number of the subdomain that this is, or is cut from, and that one's mesh.
    pub(crate) origin: (usize, Mesh),
}

impl Subdomain {
    /// A box that is solved by any [`Discretisation`].
    pub fn new(mesh: Mesh, discretisation: impl Discretisation + 'static) -> Self {
        let (discretisation, source) = (Arc::new(discretisation), Arc::new(0.0));
        let ((boundaries, conductivity, known_fluxes), origin) =
            (Default::default(), (0, mesh.clone()));
        Self { mesh, discretisation, source, boundaries, conductivity, known_fluxes, origin }
    }

    /// A box that is solved by Hermite collocation, of fourth order.
    pub fn collocation(mesh: Mesh, equation: Equation) -> Self {
        Self::new(mesh, Hermite::new(equation))
    }

    /// A box that is solved by finite differences on the nodes and multigrid, of second order.
    ///
    /// The conditions on its faces are those of the subdomain, whatever `equation` has.
    pub fn differences(mesh: Mesh, equation: zakros_multigrid::Equation<'static, f64>) -> Self {
        Self::new(mesh, differences::Differences::new(equation))
    }

    /// Sets the right side `f`.
    pub fn source<M>(self, f: impl IntoField<'static, M>) -> Self {
        Self { source: f.into_field(), ..self }
    }

    /// Sets the condition on the part of a face that touches no other box.
    pub fn boundary(mut self, face: Face, condition: impl Into<Condition>) -> Self {
        self.boundaries[face.index()] = Some(condition.into());
        self
    }

    /// Sets that condition for every face.
    pub fn boundary_all(self, condition: impl Into<Condition>) -> Self {
        let condition: Condition = condition.into();
        self.mesh.faces().fold(self, |subdomain, face| subdomain.boundary(face, condition.clone()))
    }

    /// Sets the positive `k` for which `k u_n` is continuous. It is no part of the equation.
    ///
    /// Without it, an equation [in divergence form](Equation::flux_term) keeps its own flux continuous.
    pub fn conductivity(self, conductivity: f64) -> Self {
        Self { conductivity: Some(conductivity), ..self }
    }

    /// Adds to the equation's flux along `axis` a part that does not depend on `u`. It counts only in
    /// what is continuous: its derivative belongs in the source.
    pub fn known_flux<M>(mut self, axis: usize, flux: impl IntoField<'static, M>) -> Self {
        self.known_fluxes.push((axis, flux.into_field()));
        self
    }

    /// Where its coefficients and data jump.
    pub fn survey(&self) -> Survey {
        let mut survey = Survey::of(&self.problem());
        self.known_fluxes.iter().for_each(|(axis, flux)| survey.add_flux(&self.mesh, *axis, flux));
        survey
    }

    /// The box alone, with its conditions on the whole of each face.
    pub(crate) fn problem(&self) -> Problem {
        let equation = self.discretisation.equation().cloned().unwrap_or_default();
        let problem = Problem::new(self.mesh.clone(), equation).source(self.source.clone());
        let conditions = Face::ALL
            .into_iter()
            .zip(&self.boundaries)
            .filter_map(|(face, own)| Some((face, own.clone()?)));
        conditions.fold(problem, |problem, (face, condition)| problem.boundary(face, condition))
    }

    /// If its points are Gauss points and `[low, high]` is made of whole elements, their nodes.
    pub(crate) fn gauss_elements(&self, axis: usize, [low, high]: [f64; 2]) -> Option<&[f64]> {
        let nodes = self.mesh.nodes(axis);
        let range = self.mesh.node_on(axis, low)?..=self.mesh.node_on(axis, high)?;
        (self.discretisation.points(nodes) == gauss_points(nodes)).then(|| &nodes[range])
    }

    /// The mesh.
    pub fn mesh(&self) -> &Mesh {
        &self.mesh
    }

    /// The size of its linear system when every face is Dirichlet.
    pub fn unknowns(&self) -> usize {
        let inner = self
            .points()
            .grid()
            .into_iter()
            .map(|axis| axis.len().saturating_sub(2))
            .collect::<Vec<_>>();
        inner.into_iter().fold(1, usize::saturating_mul)
    }

    pub(crate) fn points(&self) -> Points {
        Points::new(self.mesh.dimension(), |axis| self.discretisation.points(self.mesh.nodes(axis)))
    }

    /// The longest side of the box.
    pub(crate) fn diameter(&self) -> f64 {
        bounds(&self.mesh).iter().map(|[low, high]| high - low).fold(0.0, f64::max)
    }
}

/// The ends of each axis, and zeros for those that the mesh lacks.
pub(crate) fn bounds(mesh: &Mesh) -> [[f64; 2]; 3] {
    let ends = |nodes: &[f64]| [nodes.first(), nodes.last()].map(|end| end.copied().unwrap_or(0.0));
    [0, 1, 2].map(|axis| ends(mesh.nodes(axis)))
}
