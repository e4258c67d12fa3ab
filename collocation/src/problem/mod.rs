//! What is to be solved: the mesh, the equation, the boundary conditions and the data.

mod boundary;
mod divergence;
mod equation;
mod field;
mod fitting;
mod mesh;
mod stencils;

use std::sync::Arc;

pub use boundary::{BoundarySlopes, Condition, Face};
pub use equation::{Derivative, Equation};
pub use field::{Field, IntoField, along};
pub(crate) use field::{SharedField, block_of, point_at, sampled, value_at};
pub use fitting::Planes;
pub(crate) use fitting::is_even;
pub use mesh::Mesh;
pub(crate) use mesh::evenly;

pub(crate) const AXIS_NAMES: [&str; 3] = ["x", "y", "z"];

/// An equation `L u = f` on a mesh, with a condition on each face.
///
/// It starts with `f = 0`, and `u = 0` on every face. It is checked when a solver is built.
#[derive(Clone)]
pub struct Problem {
    pub(crate) mesh: Mesh,
    pub(crate) equation: Equation,
    /// `alpha` and `beta` of each face that was given a condition.
    pub(crate) conditions: [Option<[SharedField<'static>; 2]>; 6],
    pub(crate) slopes: BoundarySlopes,
    pub(crate) periodic: Vec<usize>,
    data: Data<'static>,
}

impl Problem {
    /// The problem with zero data.
    pub fn new(mesh: Mesh, equation: Equation) -> Self {
        let (conditions, slopes, periodic, data) = Default::default();
        Self { mesh, equation, conditions, slopes, periodic, data }
    }

    /// Sets the right side `f`.
    pub fn source<M>(self, f: impl IntoField<'static, M>) -> Self {
        Self { data: self.data.source(f), ..self }
    }

    /// Sets the condition on one face.
    pub fn boundary(mut self, face: Face, condition: Condition) -> Self {
        self.conditions[face.index()] = Some([condition.alpha, condition.beta]);
        self.data.boundary[face.index()] = condition.g;
        self
    }

    /// Sets the condition on every face of the mesh.
    pub fn boundary_all(self, condition: Condition) -> Self {
        self.mesh.faces().fold(self, |problem, face| problem.boundary(face, condition.clone()))
    }

    /// Joins the two faces of `axis` (0 is x), so that `u` and its slope agree on them. Their
    /// conditions are then ignored.
    pub fn periodic(mut self, axis: usize) -> Self {
        self.periodic.push(axis);
        self
    }

    /// Whether the two faces of `axis` are joined.
    pub fn is_periodic(&self, axis: usize) -> bool {
        self.periodic.contains(&axis)
    }

    /// The faces that have a condition, each with its `alpha` and `beta`.
    pub(crate) fn walls(&self) -> impl Iterator<Item = (Face, [&dyn Field; 2])> {
        self.mesh.faces().filter(|face| !self.is_periodic(face.axis())).map(|face| {
            let given = self.conditions[face.index()].as_ref();
            (face, given.map_or([&1.0 as _, &0.0 as _], |[alpha, beta]| [&**alpha, &**beta]))
        })
    }

    /// Sets how boundary data get their slopes along a face.
    pub fn boundary_slopes(self, slopes: BoundarySlopes) -> Self {
        Self { slopes, ..self }
    }

    /// The same problem on another mesh.
    pub fn with_mesh(self, mesh: Mesh) -> Self {
        Self { mesh, ..self }
    }

    /// The mesh.
    pub fn mesh(&self) -> &Mesh {
        &self.mesh
    }

    /// The right side and the boundary data. A clone is cheap, and may be changed for a next solve.
    pub fn data(&self) -> &Data<'static> {
        &self.data
    }
}

/// What may change between the solves of one [`Solver`](crate::Solver): `f`, and `g` on each face.
#[derive(Clone)]
pub struct Data<'a> {
    pub(crate) source: SharedField<'a>,
    pub(crate) boundary: [SharedField<'a>; 6],
}

impl<'a> Data<'a> {
    /// Zero everywhere.
    pub fn new() -> Self {
        let zero: SharedField<'a> = Arc::new(0.0);
        Self { boundary: std::array::from_fn(|_| zero.clone()), source: zero }
    }

    /// Sets the right side `f`.
    pub fn source<M>(self, f: impl IntoField<'a, M>) -> Self {
        Self { source: f.into_field(), ..self }
    }

    /// Sets `g` in `alpha u + beta u_n = g` on one face.
    pub fn boundary<M>(mut self, face: Face, g: impl IntoField<'a, M>) -> Self {
        self.boundary[face.index()] = g.into_field();
        self
    }
}

impl Default for Data<'_> {
    fn default() -> Self {
        Self::new()
    }
}
