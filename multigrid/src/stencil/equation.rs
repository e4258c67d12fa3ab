//! Second-order equations on a box, and their finite differences.

use std::sync::Arc;

use zakros_linalg_core::{Error, Scalar};

use super::differences::Along;
use super::discretisation::{Discretisation, cell_sizes};
use super::{Coefficients, Face, Field, Grid, Stencil, link_of, offsets};

/// A coefficient of an [`Equation`]: a number, through `into`, or a function of the point.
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

/// The condition on a face. Its data `g` go to [`Discretisation::right_side`].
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

/// `-div(K grad u) + b . grad u + c u = f` on a box, with a diffusion `K` for each axis.
///
/// It starts as Poisson's equation with Dirichlet faces. [`build`](Self::build) gives second-order
/// finite differences in conservative form, which are symmetric when there is no convection.
#[derive(Clone)]
pub struct Equation<'a, T> {
    pub(super) diffusion: [Coefficient<'a, T>; 3],
    pub(super) convection: [Coefficient<'a, T>; 3],
    reaction: Coefficient<'a, T>,
    boundaries: [[Boundary<T>; 2]; 3],
    pub(super) upwind: bool,
    /// The highest axis that a setter has named.
    last_axis: usize,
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
            boundaries: [[Boundary::Dirichlet; 2]; 3],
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

    /// Sets the condition on one face.
    pub fn boundary(mut self, face: Face, condition: Boundary<T>) -> Self {
        let axis = self.name(face.axis());
        self.boundaries[axis][face.end()] = condition;
        self
    }

    /// Sets the condition on every face.
    pub fn boundaries(self, condition: Boundary<T>) -> Self {
        Self { boundaries: [[condition; 2]; 3], ..self }
    }

    /// Notes the axis for `build` to check, and returns a place for its setting.
    fn name(&mut self, axis: usize) -> usize {
        self.last_axis = self.last_axis.max(axis);
        axis.min(2)
    }

    /// The unknowns are the points inside `grid`, and those on its Neumann and Robin faces.
    ///
    /// Each row is weighted by the size of its point's cell over that of a mean cell, which is 1
    /// inside a uniform grid. Fails on an axis that the grid lacks, or a coefficient not finite.
    pub fn build(&self, grid: &Grid) -> Result<Discretisation<T>, Error> {
        grid.check_axis(self.last_axis)?;
        let dimension = grid.dimension();
        let faces = (0..dimension).flat_map(|axis| [Face::Low(axis), Face::High(axis)]);
        let mut with_unknowns = faces.clone().filter(|&face| self.alpha(face).is_some());
        let grid = with_unknowns.try_fold(grid.clone().without_faces(), Grid::with_face)?;
        let (extent, sizes) = (grid.extent(), cell_sizes(&grid));
        let mut links = vec![Field::constant([0; 3], T::zero()); 2 * dimension];
        for (axis, &inner) in grid.inner_axes().iter().enumerate() {
            let [down, up] = Along::new(self, &grid, &sizes, axis).links()?;
            (links[link_of(inner)], links[link_of(inner) + 1]) = (down, up);
        }
        let cells = Field::Product(sizes.clone());
        let sums = match self.reaction.constant() {
            Some(c) => cells.scaled(c, None)?,
            None => Field::from_fn(extent, |p| cells.at(p) * self.reaction.at(grid.point(p)))?,
        };
        let inflows = faces.map(|face| Along::new(self, &grid, &sizes, face.axis()).inflow(face));
        let inflows = inflows.collect::<Result<_, _>>()?;
        let is_still = self.convection.iter().all(|b| b.constant().is_some_and(|b| b.is_zero()));
        let is_hermitian = (is_still && !T::IS_COMPLEX).then_some(true);
        let a = Coefficients { dimension, offsets: offsets(dimension, false), links, sums };
        Ok(Discretisation::new(Stencil::new(grid, a, is_hermitian)?, inflows))
    }

    /// `alpha` in `du/dn + alpha u = g`, or nothing on a Dirichlet face.
    pub(super) fn alpha(&self, face: Face) -> Option<T> {
        match self.boundaries[face.axis()][face.end()] {
            Boundary::Dirichlet => None,
            Boundary::Neumann => Some(T::zero()),
            Boundary::Robin(alpha) => Some(alpha),
        }
    }
}
