//! The coefficients of an equation.

use std::sync::Arc;

use zakros_linalg_core::Scalar;

/// A coefficient of an [`Equation`](super::Equation): a number, through `into`, or a function of the point.
#[derive(Clone)]
pub struct Coefficient<'a, T>(Kind<'a, T>);

#[derive(Clone)]
enum Kind<'a, T> {
    Constant(T),
    Function(Arc<dyn Fn([f64; 3]) -> T + Send + Sync + 'a>),
}

impl<T: Scalar> From<T> for Coefficient<'_, T> {
    fn from(value: T) -> Self {
        Self(Kind::Constant(value))
    }
}

impl<'a, T: Scalar> Coefficient<'a, T> {
    /// A function of `[x, y, z]`. It is called from several threads, at points of the closed box.
    pub fn from_fn(function: impl Fn([f64; 3]) -> T + Send + Sync + 'a) -> Self {
        Self(Kind::Function(Arc::new(function)))
    }

    pub(super) fn constant(&self) -> Option<T> {
        match self.0 {
            Kind::Constant(value) => Some(value),
            Kind::Function(_) => None,
        }
    }

    #[inline]
    pub(super) fn at(&self, point: [f64; 3]) -> T {
        match &self.0 {
            Kind::Constant(value) => *value,
            Kind::Function(function) => function(point),
        }
    }
}
