//! What solving a problem file gives.

use std::fmt;

use serde::Serialize;
use zakros::Vector;
use zakros::collocation::Planes;

use crate::{Error, Piece, Record};

/// The solution of a problem file, on its finest mesh.
#[derive(Debug)]
#[non_exhaustive]
pub struct Solved {
    /// How the solve went.
    pub record: Record,
    /// The name of the solver of a box.
    pub solver: &'static str,
    /// The solution on each box, in the order of the file. It is given at the nodes that were asked
    /// for, or after refining to a tolerance at all the nodes that were used.
    pub pieces: Vec<Piece>,
    /// Whether the problem fixes `u` only up to a constant. The solution then has zero mean.
    pub floats: bool,
    /// Each mesh that was solved, coarsest first. Without [refinement](crate::Settings::refine)
    /// there is one.
    pub levels: Vec<Level>,
    /// The name and the value of each line of `[report]`, in the order of the file.
    pub report: Vec<(String, f64)>,
    /// The planes across which the data jump, and on which the solve therefore had mesh lines.
    pub planes: Planes,
}

/// The result on one mesh of a refinement.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Level {
    /// How the solve went.
    #[serde(flatten)]
    pub record: Record,
    /// The elements along each axis of each box.
    pub elements: Vec<Vec<usize>>,
    /// The largest error at a node, if the file gives the exact solution.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max_nodal_error: Option<f64>,
    /// With no exact solution, the largest difference at a node from the next finer solution.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max_nodal_change: Option<f64>,
    /// The order at which that error or difference has fallen since the mesh before.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub order: Option<f64>,
}

impl Level {
    /// The error if it is known, or else the change.
    pub fn error(&self) -> Option<f64> {
        self.max_nodal_error.or(self.max_nodal_change)
    }
}

impl Solved {
    /// `u` at a point of the region. On an interface, it is that of the first box.
    pub fn value(&self, point: &[f64]) -> Result<f64, Error> {
        let outside = || Error::Input(format!("{point:?} is not a point of the region"));
        self.pieces.iter().find_map(|piece| piece.value(point)).ok_or_else(outside)
    }

    /// The largest error at a node, if the file gives the exact solution on every box.
    pub fn max_nodal_error(&self) -> Option<f64> {
        let errors: Option<Vec<f64>> =
            self.pieces.iter().map(|piece| Some(piece.errors.as_ref()?.max_norm())).collect();
        errors?.into_iter().reduce(f64::max)
    }
}

/// A problem that was refused, or not solved on one of its meshes.
#[derive(Debug)]
#[non_exhaustive]
pub struct Failure {
    /// The cause.
    pub error: Error,
    /// After [`Error::NotSolved`], the results so far. Their pieces hold the last iterate, if there
    /// is one.
    pub unsolved: Option<Box<Solved>>,
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self { error, unsolved: None }
    }
}

impl From<Failure> for Error {
    fn from(failure: Failure) -> Self {
        failure.error
    }
}

impl From<Failure> for zakros::Error {
    fn from(failure: Failure) -> Self {
        failure.error.into()
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.error.fmt(f)
    }
}

impl std::error::Error for Failure {}
