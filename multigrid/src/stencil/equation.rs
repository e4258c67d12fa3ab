//! Second-order equations on a box.

use std::sync::Arc;

use zakros_linalg_core::Scalar;

use super::{Boundary, Coefficient, Face, FaceCondition};

/// `-div(K grad u) + b . grad u + c u = f` on a box, with a diffusion `K` for each axis.
///
/// It starts as Poisson's equation with Dirichlet faces. [`build`](Self::build) gives second-order
/// finite differences in conservative form, which are symmetric when there is no convection.
#[derive(Clone)]
pub struct Equation<'a, T> {
    pub(super) diffusion: [Coefficient<'a, T>; 3],
    pub(super) convection: [Coefficient<'a, T>; 3],
    pub(super) reaction: Coefficient<'a, T>,
    pub(super) boundaries: [[Arc<dyn FaceCondition<T> + 'a>; 2]; 3],
    pub(super) upwind: bool,
    /// The highest axis that a setter has named.
    pub(super) last_axis: usize,
}

impl<T: Scalar> Default for Equation<'_, T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<'a, T: Scalar> Equation<'a, T> {
    /// `-laplacian(u) = f`, with Dirichlet faces.
    pub fn new() -> Self {
        Self {
            diffusion: [T::one(); 3].map(Into::into),
            convection: [T::zero(); 3].map(Into::into),
            reaction: T::zero().into(),
            boundaries: on_all_faces(Arc::new(Boundary::Dirichlet)),
            upwind: false,
            last_axis: 0,
        }
    }

    /// Sets `K` along every axis. A function is taken halfway between neighbouring points.
    pub fn diffusion(self, k: impl Into<Coefficient<'a, T>>) -> Self {
        let k = k.into();
        Self { diffusion: [k.clone(), k.clone(), k], ..self }
    }

    /// Sets `K` along one axis.
    pub fn diffusion_along(mut self, axis: usize, k: impl Into<Coefficient<'a, T>>) -> Self {
        let axis = self.name(axis);
        self.diffusion[axis] = k.into();
        self
    }

    /// Sets the component of `b` along one axis.
    pub fn convection(mut self, axis: usize, b: impl Into<Coefficient<'a, T>>) -> Self {
        let axis = self.name(axis);
        self.convection[axis] = b.into();
        self
    }

    /// Sets `c`.
    pub fn reaction(self, c: impl Into<Coefficient<'a, T>>) -> Self {
        Self { reaction: c.into(), ..self }
    }

    /// Takes first-order upwind differences for the convection, which never oscillate, in place of
    /// central ones.
    pub fn upwind(self, upwind: bool) -> Self {
        Self { upwind, ..self }
    }

    /// Sets the condition on one face. The face and the condition may also be given as the
    /// collocation crate's types.
    pub fn boundary(
        mut self,
        face: impl Into<Face>,
        condition: impl FaceCondition<T> + 'a,
    ) -> Self {
        let face = face.into();
        let axis = self.name(face.axis());
        self.boundaries[axis][face.end()] = Arc::new(condition);
        self
    }

    /// Sets the condition on every face.
    pub fn boundaries(self, condition: impl FaceCondition<T> + 'a) -> Self {
        Self { boundaries: on_all_faces(Arc::new(condition)), ..self }
    }

    /// Records the axis so that `build` can check it, and returns an index that is safe to use now.
    fn name(&mut self, axis: usize) -> usize {
        self.last_axis = self.last_axis.max(axis);
        axis.min(2)
    }
}

fn on_all_faces<C: Clone>(condition: C) -> [[C; 2]; 3] {
    [(); 3].map(|()| [condition.clone(), condition.clone()])
}
