//! What interface relaxation asks of the solver of one box.

use std::sync::Arc;

use zakros_collocation::{Derivative, Equation, Error, Face, Field, Mesh, Solution};
use zakros_linalg_core::{Reason, Report, Vector};

use crate::points::Points;

/// An equation with a way to solve it on a box.
///
/// Conditions and data reach it as arrays, one for each face in the order of [`Mesh::faces`]. They
/// lie on the product of the [`points`](Self::points) along the face, with the last axis fastest.
pub trait Discretisation: Send + Sync {
    /// The increasing coordinates at which the method takes boundary data, along an axis with these
    /// nodes.
    ///
    /// The first and last are the ends of the axis. Fluxes are matched at the others.
    fn points(&self, nodes: &[f64]) -> Vec<f64>;

    /// Its order of accuracy, which decides how data are interpolated.
    fn order(&self) -> usize;

    /// Lets the method choose its own data for a face that lies wholly on the outer boundary and
    /// has the Dirichlet condition `u`. The default, `None`, uses the values of `u` at the points.
    fn boundary_values(&self, mesh: &Mesh, face: Face, u: &dyn Field) -> Option<Vec<f64>> {
        let _ = (mesh, face, u);
        None
    }

    /// Its equation, if it has one in this form. That gives the flux of an equation in divergence
    /// form, and the places where its coefficients jump.
    fn equation(&self) -> Option<&Equation> {
        None
    }

    /// Whether it can be built on other meshes than the subdomain's, and on parts of its box. If not,
    /// the box is never cut, and the region's error is not estimated.
    fn takes_any_mesh(&self) -> bool {
        self.equation().is_some()
    }

    /// Whether its equation has a term in `u` itself on this mesh, however weak. A region with such a
    /// term is never solved up to a constant. The default looks at the [`equation`](Self::equation).
    fn has_reaction(&self, mesh: &Mesh) -> bool {
        self.equation().is_some_and(|equation| has_reaction(equation, mesh))
    }

    /// Does all the work that does not depend on the data. It is called once with Dirichlet
    /// conditions on the interfaces. Most schemes call it once more, with the slope given on some
    /// of them.
    fn build(&self, setup: &Setup<'_>) -> Result<Box<dyn SubdomainSolver>, Error>;
}

/// The divergence of `v u` has a term `div(v) u`, which for an incompressible flow cancels only to
/// rounding, or to the error of a difference if the flux was given as a field. That is no reaction.
fn has_reaction(equation: &Equation, mesh: &Mesh) -> bool {
    let (terms, axes) = (equation.terms_on(mesh).unwrap_or_default(), 0..mesh.dimension());
    let middles = |axis: usize| mesh.nodes(axis).windows(2).map(|x| 0.5 * (x[0] + x[1])).collect();
    let points = Points::new(mesh.dimension(), middles);
    let size = |axes: &[usize]| {
        let field = Derivative::along(axes).and_then(|term| terms.get(&term));
        field.map_or(0.0, |field| points.sample(&**field).max_norm())
    };
    let noise = |axis: usize| {
        let (nodes, mut flux) = (mesh.nodes(axis), equation.flux(axis));
        let is_differenced = flux.any(|(term, v)| term == Derivative::U && v.depends_on(axis));
        let shear = size(&[axis]) * nodes.len() as f64 / (nodes[nodes.len() - 1] - nodes[0]);
        shear * if is_differenced { 1e-7 } else { 1e-14 }
    };
    size(&[]) > axes.map(noise).sum()
}

/// What is given at one point of a face.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Given {
    /// `u`.
    Value,
    /// `u_n + sigma u`, with this `sigma` and the outward derivative.
    Slope(f64),
}

/// A box and the kinds of its boundary conditions.
#[derive(Debug)]
#[non_exhaustive]
pub struct Setup<'a> {
    /// The mesh.
    pub mesh: &'a Mesh,
    /// What is given at each point of each face.
    pub conditions: &'a [Vec<Given>],
    /// Whether its solves only precondition, and so cannot change the solution.
    pub preconditions: bool,
    /// Whether the mesh is the one that the subdomain was given.
    pub is_as_given: bool,
}

/// The data of one solve.
#[non_exhaustive]
pub struct Load<'a> {
    /// The right side of the equation.
    pub source: Arc<dyn Field>,
    /// The data on each face.
    pub faces: &'a [FaceData<'a>],
    /// The relative residual to reach, or to come as near to as rounding allows.
    pub rtol: f64,
}

/// The data on one face.
#[derive(Debug)]
#[non_exhaustive]
pub struct FaceData<'a> {
    /// At each point, the value of the quantity that is [`Given`] there.
    pub values: Vec<f64>,
    /// Whether each point is on the outer boundary. Where two faces meet, outer data should take
    /// precedence, because an interface's data are only extrapolated there.
    pub outer: &'a [bool],
}

/// A solver that is set up once, and then solves for many sets of data.
pub trait SubdomainSolver: Send {
    /// Solves for one load. The solution must be linear in the data, and a solve that does not
    /// satisfy the equation must return an error.
    fn solve(&mut self, load: &Load<'_>) -> Result<Box<dyn Piece>, Error>;

    /// Solves for a load that only guides the iteration, and whose solution is read on the faces
    /// alone. A method may override this to leave out the interior and its own check, since the result
    /// of the iteration always comes from [`solve`](Self::solve).
    fn solve_for_faces(&mut self, load: &Load<'_>) -> Result<Box<dyn Piece>, Error> {
        self.solve(load)
    }
}

/// The solution on one box. As a [`Field`] it gives `u`.
pub trait Piece: Field {
    /// The derivative along `axis` on a grid inside the closed box, laid out as in [`Field::fill`].
    fn slopes(&self, axis: usize, grid: &[&[f64]]) -> Result<Vec<f64>, Error>;

    /// `u_n` on `grid`, which holds all the points of `face`. Override it if the method has its own
    /// discrete flux: the one that, given as Neumann data, would reproduce this solution.
    fn outward_slopes(&self, face: Face, grid: &[&[f64]]) -> Result<Vec<f64>, Error> {
        let sign = if face.is_max() { 1.0 } else { -1.0 };
        Ok(self.slopes(face.axis(), grid)?.into_iter().map(|slope| sign * slope).collect())
    }

    /// Itself, if it was found by collocation.
    fn cubics(&self) -> Option<&Solution> {
        None
    }
}

/// Whether a solve fell short of a tight tolerance by rounding alone.
pub(super) fn reached_rounding(report: &Report) -> bool {
    matches!(report.reason, Reason::Stagnation | Reason::Breakdown(_))
        && report.relative_residual <= 1e-8
}
