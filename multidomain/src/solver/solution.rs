//! The solution on the whole region.

use std::fmt;
use std::sync::Arc;

use zakros_collocation::{IntoField, Mesh};
use zakros_linalg_core::{Report, Vector};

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
    report: Report,
    value_jump: f64,
    flux_jump: f64,
    floats: bool,
}

impl Solution {
    pub(super) fn new(system: &System<'_>, state: State, report: Report) -> Self {
        let meshes: Vec<Mesh> =
            system.subdomains.iter().map(|subdomain| subdomain.mesh().clone()).collect();
        let (value_jump, flux_jump, mut pieces) =
            (state.value_jump, state.flux_jump(), vec![None; meshes.len()]);
        state.pieces.into_iter().for_each(|(index, piece)| pieces[index] = Some(piece));
        Self { meshes, pieces, report, value_jump, flux_jump, floats: system.floats() }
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

    /// The largest `|u - exact|` at a node. It is not finite if `exact` is not.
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
    /// The last iterate, if the cause is [`Error::NotConverged`].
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
