//! From an equation and a grid to a stencil.

use zakros_linalg_core::{Error, Scalar};

use super::differences::Along;
use super::discretisation::{Discretisation, cell_sizes};
use super::{Boundary, Coefficients, Equation, Face, Field, Grid, Stencil, link_of, offsets};

impl<T: Scalar> Stencil<T> {
    /// `-laplacian(u)` on the unit interval, square or cube, with `u` given on the boundary.
    /// `points` gives the number of interior points along each axis.
    #[inline(never)]
    pub fn poisson(points: &[usize]) -> Result<Self, Error> {
        Ok(Equation::new().build(&Grid::unit(points)?)?.operator().clone())
    }
}

impl<T: Scalar> Equation<'_, T> {
    /// Discretises the equation. The unknowns are the points inside `grid`, and those on its
    /// Neumann and Robin faces.
    ///
    /// Each row is weighted by the size of its point's cell over that of a mean cell, which is 1
    /// inside a uniform grid. Fails on an axis that the grid lacks, a coefficient that is not
    /// finite, or a condition that finite differences cannot take.
    #[inline(never)]
    pub fn build(&self, grid: &Grid) -> Result<Discretisation<T>, Error> {
        grid.check_axis(self.last_axis)?;
        let dimension = grid.dimension();
        let faces = (0..dimension).flat_map(|axis| [Face::Low(axis), Face::High(axis)]);
        let mut alphas = [[None; 2]; 3];
        for face in faces.clone() {
            alphas[face.axis()][face.end()] = self.alpha(face)?;
        }
        let mut with_unknowns =
            faces.clone().filter(|face| alphas[face.axis()][face.end()].is_some());
        let grid = with_unknowns.try_fold(grid.clone().without_faces(), Grid::with_face)?;
        let (extent, sizes) = (grid.extent(), cell_sizes(&grid));
        let along = |axis: usize| Along::new(self, &grid, &sizes, axis, alphas[axis]);
        let mut links = vec![Field::constant([0; 3], T::zero()); 2 * dimension];
        for (axis, &inner) in grid.inner_axes().iter().enumerate() {
            let [down, up] = along(axis).links()?;
            (links[link_of(inner)], links[link_of(inner) + 1]) = (down, up);
        }
        let cells = Field::Product(sizes.clone());
        let sums = match self.reaction.constant() {
            Some(c) => cells.scaled(c, None)?,
            None => Field::from_fn(extent, |p| cells.at(p) * self.reaction.at(grid.point(p)))?,
        };
        let inflows = faces.map(|face| along(face.axis()).inflow(face));
        let inflows = inflows.collect::<Result<_, _>>()?;
        let is_still = self.convection.iter().all(|b| b.constant().is_some_and(|b| b.is_zero()));
        let is_hermitian = (is_still && !T::IS_COMPLEX).then_some(true);
        let a = Coefficients { dimension, offsets: offsets(dimension, false), links, sums };
        Ok(Discretisation::new(Stencil::new(grid, a, is_hermitian)?, inflows))
    }

    /// `alpha` in `du/dn + alpha u = g`, or nothing on a Dirichlet face.
    fn alpha(&self, face: Face) -> Result<Option<T>, Error> {
        match self.boundaries[face.axis()][face.end()].kind() {
            Ok(Boundary::Dirichlet) => Ok(None),
            Ok(Boundary::Neumann) => Ok(Some(T::zero())),
            Ok(Boundary::Robin(alpha)) => Ok(Some(alpha)),
            Err(cause) => Err(Error::Invalid(format!("on the face {face:?}, {cause}"))),
        }
    }
}

zakros_linalg_core::precompile!(T: Stencil::<T>::poisson);
