//! One box of the region, and the solvers that it can have.

mod boundary;
mod contract;
mod differences;
mod hermite;
mod trace;

use std::sync::Arc;

pub use boundary::Boundary;
pub use contract::{Discretisation, FaceData, Given, Load, Piece, Setup, SubdomainSolver};
pub use hermite::Hermite;
pub(crate) use trace::gauss_points;
use zakros_collocation::{Condition, Equation, Face, Field, IntoField, Mesh};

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
    pub(crate) conductivity: f64,
}

impl Subdomain {
    /// A box that is solved by any [`Discretisation`].
    pub fn new(mesh: Mesh, discretisation: impl Discretisation + 'static) -> Self {
        let (discretisation, source) = (Arc::new(discretisation), Arc::new(0.0));
        Self { mesh, discretisation, source, boundaries: Default::default(), conductivity: 1.0 }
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
    pub fn conductivity(self, conductivity: f64) -> Self {
        Self { conductivity, ..self }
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
