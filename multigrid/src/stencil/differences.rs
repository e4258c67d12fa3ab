//! The finite differences of an equation along one axis.

use zakros_linalg_core::kernels::memory;
use zakros_linalg_core::tensor::Block;
use zakros_linalg_core::{Error, Real, Scalar};

use super::discretisation::Inflow;
use super::grid::Axis;
use super::{Edges, Equation, Face, Field, Grid, Index, index_of};

pub(super) struct Along<'a, T> {
    equation: &'a Equation<'a, T>,
    grid: &'a Grid,
    axis: usize,
    inner: usize,
    nodes: &'a Axis,
    /// At each end, `alpha` in `du/dn + alpha u = g`, or nothing on a Dirichlet face.
    alphas: [Option<T>; 2],
    /// One factor for each axis. Their product is the cross-section of a point's cell, normal to
    /// this axis, divided by the mean spacing along it.
    across: [Vec<T>; 3],
}

impl<'a, T: Scalar> Along<'a, T> {
    pub fn new(
        equation: &'a Equation<'a, T>,
        grid: &'a Grid,
        sizes: &[Vec<T>; 3],
        axis: usize,
        alphas: [Option<T>; 2],
    ) -> Self {
        let (inner, nodes, mut across) = (grid.inner_axes()[axis], grid.axis(axis), sizes.clone());
        across[inner].fill(T::of(1.0 / nodes.mean_gap()));
        Self { equation, grid, axis, inner, nodes, alphas, across }
    }

    /// The links down and up the axis.
    pub fn links(&self) -> Result<[Field<T>; 2], Error> {
        let (k, b) = (&self.equation.diffusion[self.axis], &self.equation.convection[self.axis]);
        let extent = self.grid.extent();
        if k.constant().and(b.constant()).is_some() {
            return Ok([0, 1].map(|end| {
                let mut factors = self.across.clone();
                for (i, factor) in factors[self.inner].iter_mut().enumerate() {
                    *factor *=
                        self.link([0, 1, 2].map(|a| if a == self.inner { i } else { 0 }), end);
                }
                Field::Product(factors)
            }));
        }
        let link = |p: Index, end: usize| self.area(p) * self.link(p, end);
        if b.constant().is_some_and(|b| b.is_zero()) {
            // Without convection the link down from a point is the link up to it.
            return Ok(Edges::from_links(extent, self.inner, link)?.links());
        }
        Ok([Field::from_fn(extent, |p| link(p, 0))?, Field::from_fn(extent, |p| link(p, 1))?])
    }

    /// How the data on `face` enter the right-hand side.
    pub fn inflow(&self, face: Face) -> Result<Inflow<T>, Error> {
        let mut extent = self.grid.extent();
        let edge = (extent[self.inner] - 1) * face.end();
        extent[self.inner] = 1;
        let mut weights = memory::with_capacity(extent.iter().product())?;
        weights.extend((0..extent.iter().product()).map(|number| {
            let mut p = index_of(extent, number);
            p[self.inner] = edge;
            let per_area = match self.alphas[face.end()] {
                Some(_) => self.slope_weight(p, face.end()),
                None => -self.link(p, face.end()),
            };
            (p, self.area(p) * per_area)
        }));
        Ok(Inflow { face, weights, data: self.data(face)? })
    }

    /// The condition's own data at every node of the closed face, or nothing if it has none.
    fn data(&self, face: Face) -> Result<Vec<T>, Error> {
        let (condition, dimension) =
            (&self.equation.boundaries[self.axis][face.end()], self.grid.dimension());
        let nodes = self.grid.face_nodes(face);
        let values = Block::of_shape(nodes.map(<[f64]>::len)).indices().map_while(|index| {
            condition.datum(&[0, 1, 2].map(|axis| nodes[axis][index[axis]])[..dimension])
        });
        let values: Vec<T> = values.collect();
        if !values.iter().all(|value| value.finite()) {
            let fault = format!("on the face {face:?}, the boundary data are NaN or infinite");
            return Err(Error::Invalid(fault));
        }
        Ok(values)
    }

    #[inline(always)]
    fn area(&self, [k, j, i]: Index) -> T {
        self.across[0][k] * self.across[1][j] * self.across[2][i]
    }

    /// The link from `p` to its lower (`end` 0) or upper (1) neighbour, per unit of area.
    #[inline(always)]
    fn link(&self, p: Index, end: usize) -> T {
        let (i, gaps) = (p[self.inner], self.nodes.gaps_beside(p[self.inner]));
        if gaps[end] == 0.0 {
            return -self.slope_weight(p, end) * self.alphas[end].unwrap_or(T::zero());
        }
        let mut point = self.grid.point(p);
        let outward = self.outward_convection(point, end);
        let edge = i + self.nodes.first() + end - 1;
        point[self.axis] = self.nodes.nodes[edge] + 0.5 * gaps[end];
        let diffusion = self.equation.diffusion[self.axis].at(point) * T::of(1.0 / gaps[end]);
        let share = match self.equation.upwind {
            true if outward.re().as_f64() < 0.0 => 0.5 * (gaps[0] + gaps[1]) / gaps[end],
            false if gaps[1 - end] > 0.0 => 0.5,
            _ => 0.0,
        };
        outward * T::of(share) - diffusion
    }

    /// At a point on a face, the weight of `-du/dn` in its equation, per unit of area.
    ///
    /// The convection term also takes its derivative from the boundary condition, except at an
    /// outflow with upwind differences.
    fn slope_weight(&self, p: Index, end: usize) -> T {
        let point = self.grid.point(p);
        let outward = self.outward_convection(point, end);
        let is_upwinded = self.equation.upwind && outward.re().as_f64() > 0.0;
        let width = if is_upwinded { 0.0 } else { self.nodes.gaps_beside(p[self.inner])[1 - end] };
        self.equation.diffusion[self.axis].at(point) - outward * T::of(0.5 * width)
    }

    #[inline(always)]
    fn outward_convection(&self, point: [f64; 3], end: usize) -> T {
        let b = self.equation.convection[self.axis].at(point);
        if end == 0 { -b } else { b }
    }
}
