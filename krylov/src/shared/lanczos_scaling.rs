//! The norm of the preconditioned Lanczos process, which MINRES and the Ritz values share.

use crate::shared::recurrence::*;

/// Normalises in the inner product of `M^-1`, or of `-M^-1` if that is the positive one.
pub(crate) struct LanczosScaling(Definite);

impl LanczosScaling {
    pub fn new() -> Self {
        Self(Definite::or(Reason::IndefinitePreconditioner))
    }

    /// Divides `v` by that norm, which it returns, and sets `z = +-M^-1 v`, so that `v.dot(z) = 1`.
    ///
    /// `precondition` sets `z = M^-1 v` and returns `v.dot(z)`. A zero `v` leaves `z` as it was.
    pub fn normalise<V: Vector + ?Sized>(
        &mut self,
        v: &mut V,
        z: &mut V,
        precondition: impl FnOnce(&V, &mut V) -> Result<V::Scalar, Error>,
    ) -> Result<f64, Reason> {
        // The Euclidean norm comes out first, or the square could overflow.
        let length = normalise(v)?;
        if length == 0.0 {
            return Ok(0.0);
        }
        let square = self.0.check(precondition(v, z)?)?.re().as_f64();
        let root = square.abs().sqrt();
        v.scale(Scalar::of(1.0 / root));
        z.scale(Scalar::of(square.signum() / root));
        Ok(length * root)
    }

    /// The sign of the preconditioner.
    pub fn sign(&self) -> f64 {
        if self.0.is_negative() { -1.0 } else { 1.0 }
    }
}
