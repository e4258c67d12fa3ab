//! The solution on the whole region.

use std::fmt;
use std::sync::Arc;

use zakros_collocation::{Estimate, Face, IntoField, Mesh, Warning};
use zakros_linalg_core::{Report, Vector};

use super::estimate::Assessment;
use super::joined::Joined;
use super::state::State;
use crate::interface::System;
use crate::points::Points;
use crate::subdomain::bounds;
use crate::{Error, Piece};

/// The solution on every subdomain that this process owns.
#[derive(Clone)]
pub struct Solution {
    meshes: Vec<Mesh>,
    pieces: Vec<Option<Arc<dyn Piece>>>,
    cells: Vec<Cell>,
    assessment: Assessment,
    report: Report,
    value_jump: f64,
    flux_jump: f64,
    floats: bool,
}

/// One of the boxes that were solved: a subdomain, or a part that was cut from one. `u` is smooth in
/// it, so integrals and extremes are best taken cell by cell, with [`Mesh::integral`] and its like.
#[derive(Clone)]
#[non_exhaustive]
pub struct Cell {
    /// The number of its subdomain.
    pub subdomain: usize,
    /// The mesh that it was solved on.
    pub mesh: Mesh,
    /// The solution on it.
    pub u: Arc<dyn Piece>,
    /// Its faces that touch no other box.
    pub outer: Vec<Face>,
}

impl Solution {
    /// Adds a warning if it meets the tolerance only to rounding.
    pub(super) fn judged_by(mut self, tolerance: f64) -> Self {
        let Assessment { estimate, warnings } = &mut self.assessment;
        warnings.extend(estimate.as_ref().and_then(|estimate| estimate.shortfall(tolerance)));
        self
    }

    pub(super) fn new(
        system: &System<'_>,
        state: State,
        report: Report,
        assessment: Assessment,
    ) -> Self {
        let (boxes, outer) = (&system.subdomains, system.outer_faces());
        let (value_jump, flux_jump) = (state.value_jump, state.flux_jump());
        let cell = |(index, u): (usize, Arc<dyn Piece>)| {
            let (subdomain, mesh) = (boxes[index].origin.0, boxes[index].mesh.clone());
            Cell {
                subdomain,
                outer: mesh.faces().filter(|face| outer[index][face.index()]).collect(),
                mesh,
                u,
            }
        };
        let cells: Vec<Cell> = state.pieces.into_iter().map(cell).collect();
        let meshes: Vec<Mesh> = boxes
            .chunk_by(|a, b| a.origin.0 == b.origin.0)
            .map(|parts| parts[0].origin.1.clone())
            .collect();
        let piece = |number: usize| {
            Joined::of(&Vec::from_iter(cells.iter().filter(|cell| cell.subdomain == number)))
        };
        let pieces = (0..meshes.len()).map(piece).collect();
        Self {
            meshes,
            pieces,
            cells,
            assessment,
            report,
            value_jump,
            flux_jump,
            floats: system.floats(),
        }
    }

    /// The report of the interface iteration. Its relative residual is the larger of the two jumps.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// The largest jump in `u` at the points where the subdomains are joined, divided by the
    /// largest `|u|`.
    pub fn value_jump(&self) -> f64 {
        self.value_jump
    }

    /// The relative jump in flux: the norm of the jump in `k u_n`, divided by the norm of
    /// `k (|u_n| + max |u| / diameter)` summed over both sides. Every interface counts alike,
    /// whatever its size and its materials.
    pub fn flux_jump(&self) -> f64 {
        self.flux_jump
    }

    /// Whether the problem fixes `u` only up to a constant. If so, this solution is the one whose
    /// mean over the region is zero.
    pub fn floats(&self) -> bool {
        self.floats
    }

    /// Its estimated error, unless that was turned off, or a subdomain's solver
    /// [cannot take another mesh](crate::Discretisation::takes_any_mesh).
    pub fn estimate(&self) -> Option<&Estimate> {
        self.assessment.estimate.as_ref()
    }

    /// Reasons not to trust it. The list is empty if all is well, or if the estimate was turned off.
    pub fn warnings(&self) -> &[Warning] {
        &self.assessment.warnings
    }

    /// The boxes that this process has solved.
    pub fn cells(&self) -> &[Cell] {
        &self.cells
    }

    /// The solution on one subdomain, if this process owns it.
    pub fn piece(&self, subdomain: usize) -> Option<&Arc<dyn Piece>> {
        self.pieces.get(subdomain)?.as_ref()
    }

    fn owned(&self) -> impl Iterator<Item = (&Mesh, &dyn Piece)> {
        self.meshes
            .iter()
            .zip(&self.pieces)
            .filter_map(|(mesh, piece)| Some((mesh, &**piece.as_ref()?)))
    }

    /// `u` at a point, from the first subdomain that holds it.
    pub fn value(&self, point: &[f64]) -> Result<f64, Error> {
        let holds = |(mesh, _): &(&Mesh, &dyn Piece)| {
            let within = |(x, [low, high]): (&f64, [f64; 2])| (low..=high).contains(x);
            point.len() == mesh.dimension() && point.iter().zip(bounds(mesh)).all(within)
        };
        let outside =
            || Error::Invalid(format!("the point {point:?} lies in none of the subdomains here"));
        let (_, piece) = self.owned().find(holds).ok_or_else(outside)?;
        Ok(Points::new(point.len(), |axis| vec![point[axis]]).sample(piece)[0])
    }

    /// The largest `|u - exact|` at a node of the meshes that were given. It is not finite if `exact` is not.
    pub fn max_nodal_error<'a, M>(&self, exact: impl IntoField<'a, M>) -> f64 {
        let exact = exact.into_field();
        let error = |(mesh, piece): (&Mesh, &dyn Piece)| {
            let nodes = Points::new(mesh.dimension(), |axis| mesh.nodes(axis).to_vec());
            let mut errors = nodes.sample(piece);
            errors.axpy(-1.0, &nodes.sample(&*exact));
            errors.max_norm()
        };
        self.owned().map(error).collect::<Vec<_>>().max_norm()
    }
}

impl fmt::Debug for Solution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Solution on {} subdomains: {}", self.meshes.len(), self.report)
    }
}

/// A solve whose jumps did not meet the tolerance, or that could not go on.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{error}")]
#[non_exhaustive]
pub struct Failure {
    /// The cause.
    pub error: Error,
    /// The last iterate, if the cause is [`Error::NotConverged`] or [`Error::Tolerance`].
    pub solution: Option<Box<Solution>>,
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self { error, solution: None }
    }
}

impl From<Failure> for Error {
    fn from(failure: Failure) -> Self {
        failure.error
    }
}

impl From<Failure> for zakros_linalg_core::Error {
    fn from(failure: Failure) -> Self {
        failure.error.into()
    }
}
