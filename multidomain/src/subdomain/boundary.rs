//! Another name for a boundary condition.

use zakros_collocation::{Condition, IntoField};

/// A [`Condition`] under another name. A subdomain takes either.
#[derive(Clone)]
pub struct Boundary(Condition);

impl Boundary {
    /// As [`Condition::dirichlet`].
    pub fn dirichlet<M>(g: impl IntoField<'static, M>) -> Self {
        Self(Condition::dirichlet(g))
    }

    /// As [`Condition::neumann`].
    pub fn neumann<M>(g: impl IntoField<'static, M>) -> Self {
        Self(Condition::neumann(g))
    }

    /// As [`Condition::robin`].
    pub fn robin<A, B, G>(
        alpha: impl IntoField<'static, A>,
        beta: impl IntoField<'static, B>,
        g: impl IntoField<'static, G>,
    ) -> Self {
        Self(Condition::robin(alpha, beta, g))
    }
}

impl From<Boundary> for Condition {
    fn from(boundary: Boundary) -> Self {
        boundary.0
    }
}
