//! The trait for a stopping test that is not one of the criteria.

use crate::{Error, Vector};

/// A stopping test of your own: a closure of `(x, r, b)`, or a type.
pub trait StoppingTest<V: Vector + ?Sized> {
    /// The number to compare with `rtol`, for the iterate `x` and its true residual `r`.
    fn measure(&mut self, x: &V, r: &V, b: &V) -> Result<f64, Error>;

    /// May set to zero those entries of the residual just measured that pass with room to spare,
    /// before the method restarts from it. Returns whether it may have. By default it does nothing.
    ///
    /// A test that weighs the rows needs this. Otherwise rounding errors in the largest rows would
    /// hide the others from the method.
    fn excuse(&mut self, r: &mut V, rtol: f64) -> bool {
        let _ = (r, rtol);
        false
    }
}

impl<V: Vector + ?Sized, F: FnMut(&V, &V, &V) -> f64> StoppingTest<V> for F {
    fn measure(&mut self, x: &V, r: &V, b: &V) -> Result<f64, Error> {
        Ok(self(x, r, b))
    }
}
