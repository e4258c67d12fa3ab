//! The conditions on the faces of a box.

use zakros_linalg_core::{Error, Scalar};

/// The condition on a face. Its data `g` go to [`right_side`](super::Discretisation::right_side).
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Boundary<T> {
    /// `u = g`.
    Dirichlet,
    /// `du/dn = g`, along the outward normal.
    Neumann,
    /// `du/dn + alpha u = g`, with this `alpha`.
    Robin(T),
}

/// What an [`Equation`](super::Equation) takes as the condition on a face: a [`Boundary`], or a
/// `Condition` of the collocation crate whose `alpha` and `beta` are numbers.
pub trait FaceCondition<T>: Send + Sync {
    /// Its kind, or an error that says why finite differences cannot take it.
    fn kind(&self) -> Result<Boundary<T>, Error>;

    /// The condition's own `g` at `point`, which lies on the face and has one coordinate for each
    /// axis of the grid. `None`, the default, means that the condition has no data anywhere.
    fn datum(&self, point: &[f64]) -> Option<T> {
        let _ = point;
        None
    }
}

impl<T: Scalar> FaceCondition<T> for Boundary<T> {
    fn kind(&self) -> Result<Self, Error> {
        Ok(*self)
    }
}
