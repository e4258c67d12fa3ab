//! Finite differences with multigrid as a subdomain solver.
//!
//! The equation is first discretised on all nodes with `u_n` given on every face, as
//! `A u = b + sum of w u_n`. `A` is called `natural` below. Other conditions are imposed by
//! changing its rows, and the residual of its rows on a face gives the flux there.

use std::sync::Arc;

use zakros_collocation::{Error, Face, Field, Mesh};
use zakros_krylov::Bicgstab;
use zakros_linalg_core::{self as core, Csr, Operator, Solve, ToCsr};
use zakros_multigrid::{self as multigrid, Equation, Geometric, Grid, Multigrid, Stencil};

use super::contract::reached_rounding;
use super::{Discretisation, Given, Load, Piece, Setup, SubdomainSolver};
use crate::interpolation::{Taps, Transfer};
use crate::points::Points;
use zakros_linalg_core::tensor::Block;

pub(super) struct Differences(Equation<'static, f64>);

impl Differences {
    pub fn new(equation: Equation<'static, f64>) -> Self {
        Self(equation.boundaries(multigrid::Boundary::Neumann))
    }
}

impl Discretisation for Differences {
    fn points(&self, nodes: &[f64]) -> Vec<f64> {
        nodes.to_vec()
    }

    fn order(&self) -> usize {
        2
    }

    fn takes_any_mesh(&self) -> bool {
        true
    }

    fn has_reaction(&self, mesh: &Mesh) -> bool {
        let matrix = |equation: &Equation<'_, f64>| {
            equation.build(&Grid::from_nodes(&mesh.grid())?)?.operator().to_csr()
        };
        matrix(&self.0).ok() != matrix(&self.0.clone().reaction(0.0)).ok()
    }

    fn build(&self, setup: &Setup<'_>) -> Result<Box<dyn SubdomainSolver>, Error> {
        Ok(Box::new(Prepared::new(&self.0, setup)?))
    }
}

fn grid_face(face: Face) -> multigrid::Face {
    if face.is_max() {
        multigrid::Face::High(face.axis())
    } else {
        multigrid::Face::Low(face.axis())
    }
}

/// A node of a face.
struct Rim {
    node: usize,
    /// The weight of `u_n` in its equation.
    weight: f64,
    given: Given,
}

struct Prepared {
    nodes: Arc<Points>,
    natural: Csr<f64>,
    /// The weight of `f` at each node.
    cells: Vec<f64>,
    rims: Vec<Vec<Rim>>,
    /// Whether each node has its value given.
    fixed: Vec<bool>,
    /// The block of nodes that remains once the faces that are wholly Dirichlet are removed.
    unknowns: Block,
    a: Stencil<f64>,
    cycle: Multigrid<f64>,
}

impl Prepared {
    fn new(equation: &Equation<'_, f64>, setup: &Setup<'_>) -> Result<Self, core::Error> {
        let Setup { mesh, conditions, .. } = *setup;
        let nodes = Arc::new(Points::new(mesh.dimension(), |axis| mesh.nodes(axis).to_vec()));
        let (shape, mut grid) = (nodes.shape(), Grid::from_nodes(&mesh.grid())?);
        let whole = equation.build(&grid)?;
        let (natural, cells) = (whole.operator().to_csr()?, whole.right_side(|_| 1.0, |_, _| 0.0)?);
        let (mut fixed, mut robin) = (vec![false; cells.len()], vec![0.0; cells.len()]);
        let (mut rims, mut unknowns) = (Vec::new(), shape.map(|len| 0..len));
        for (face, given) in mesh.faces().zip(conditions) {
            let weights =
                whole.right_side(|_| 0.0, |other, _| f64::from(other == grid_face(face)))?;
            let places = nodes
                .layer(face)
                .indices()
                .map(|index| Block::of_shape(shape).offset(index))
                .zip(given);
            let rim: Vec<Rim> =
                places.map(|(node, &given)| Rim { node, weight: weights[node], given }).collect();
            rim.iter().for_each(|&Rim { node, weight, given }| match given {
                Given::Value => fixed[node] = true,
                Given::Slope(sigma) => robin[node] += sigma * weight,
            });
            match (given.iter().all(|&given| given == Given::Value), face.is_max()) {
                (true, false) => unknowns[face.axis()].start += 1,
                (true, true) => unknowns[face.axis()].end -= 1,
                (false, _) => grid = grid.with_face(grid_face(face))?,
            }
            rims.push(rim);
        }
        let star = grid.star();
        let a = Stencil::from_fn(&grid, &star, |index, row: &mut [f64]| {
            let index = [0, 1, 2].map(|axis| index[axis] + unknowns[axis].start);
            let node = Block::of_shape(shape).offset(index);
            for (entry, step) in row.iter_mut().zip(&star) {
                let next = [0, 1, 2].map(|axis| index[axis].wrapping_add_signed(step[axis].into()));
                if next == index {
                    *entry = natural.get(node, node) + robin[node];
                } else if !fixed[node] && (0..3).all(|axis| next[axis] < shape[axis]) {
                    // Keep a link to a removed face, since it is how multigrid recognises the
                    // Dirichlet condition.
                    let is_inside = (0..3).all(|axis| unknowns[axis].contains(&next[axis]));
                    let next = Block::of_shape(shape).offset(next);
                    *entry = if is_inside && fixed[next] { 0.0 } else { natural.get(node, next) };
                }
            }
        })?;
        let cycle = Geometric::new().build(&a)?;
        Ok(Self { nodes, natural, cells, rims, fixed, unknowns: Block(unknowns), a, cycle })
    }

    /// The Dirichlet values, with zeros at the other nodes. Where faces meet, outer data take
    /// precedence over those of an interface, and data of the same kind are averaged.
    fn lift(&self, load: &Load<'_>) -> Vec<f64> {
        let mut u = vec![0.0; self.cells.len()];
        for outer in [false, true] {
            let mut counts = std::collections::HashMap::new();
            for (rim, data) in self.rims.iter().zip(load.faces) {
                let is_wanted =
                    |&(k, at): &(usize, &Rim)| at.given == Given::Value && data.outer[k] == outer;
                for (k, at) in rim.iter().enumerate().filter(is_wanted) {
                    let count = counts.entry(at.node).or_insert(0.0);
                    u[at.node] = (u[at.node] * *count + data.values[k]) / (*count + 1.0);
                    *count += 1.0;
                }
            }
        }
        u
    }
}

impl SubdomainSolver for Prepared {
    fn solve(&mut self, load: &Load<'_>) -> Result<Box<dyn Piece>, Error> {
        let mut source = self.nodes.sample(&*load.source);
        if source.iter().any(|f| !f.is_finite()) {
            return Err(core::Error::NonFinite { what: "the right side", row: None }.into());
        }
        source.iter_mut().zip(&self.cells).for_each(|(f, cell)| *f *= cell);
        let (mut u, mut r) = (self.lift(load), vec![0.0; source.len()]);
        self.natural.residual(&source, &u, &mut r)?;
        for (rim, data) in self.rims.iter().zip(load.faces) {
            let slopes = rim.iter().zip(&data.values).filter(|(at, _)| at.given != Given::Value);
            slopes.for_each(|(at, g)| r[at.node] += at.weight * g);
        }
        let places = || {
            self.unknowns.indices().map(|index| Block::of_shape(self.nodes.shape()).offset(index))
        };
        let b: Vec<f64> =
            places().map(|node| if self.fixed[node] { 0.0 } else { r[node] }).collect();
        let mut x = vec![0.0; b.len()];
        match Bicgstab::new().rtol(load.rtol).solve_in_place(&self.a, &mut self.cycle, &b, &mut x) {
            Err(error) if !error.report().is_some_and(reached_rounding) => return Err(error.into()),
            _ => places()
                .zip(x)
                .filter(|(node, _)| !self.fixed[*node])
                .for_each(|(node, x)| u[node] = x),
        }
        self.natural.residual(&source, &u, &mut r)?;
        let slopes = |rim: &Vec<Rim>| rim.iter().map(|at| -r[at.node] / at.weight).collect();
        Ok(Box::new(Nodal {
            nodes: self.nodes.clone(),
            u,
            outward: self.rims.iter().map(slopes).collect(),
        }))
    }
}

/// Values at the nodes, joined by the cubics through four of them.
struct Nodal {
    nodes: Arc<Points>,
    u: Vec<f64>,
    /// `u_n` on each face. Where faces meet it holds the flux through all of them.
    outward: Vec<Vec<f64>>,
}

impl Nodal {
    /// `u`, or its derivative along an axis, on a grid. It is NaN outside the box.
    fn evaluate(&self, slope_along: Option<usize>, grid: &[&[f64]]) -> Vec<f64> {
        let taps = |axis: usize, x: f64| {
            let nodes = &self.nodes.axes[axis];
            let (low, high) = (nodes[0], nodes[nodes.len() - 1]);
            let slack = 8.0 * f64::EPSILON * low.abs().max(high.abs());
            let x = if (low - slack..=high + slack).contains(&x) { x } else { f64::NAN };
            if slope_along == Some(axis) {
                Taps::slope(nodes, x, 4)
            } else {
                Taps::value(nodes, x, 4)
            }
        };
        Transfer::new(self.nodes.shape(), grid, taps).apply(&self.u)
    }
}

impl Field for Nodal {
    fn fill(&self, grid: &[&[f64]], out: &mut [f64]) {
        match grid.len() == self.nodes.dimension {
            true => out.iter_mut().zip(self.evaluate(None, grid)).for_each(|(out, u)| *out = u),
            false => out.fill(f64::NAN),
        }
    }

    fn axes_needed(&self) -> usize {
        self.nodes.dimension
    }
}

impl Piece for Nodal {
    fn slopes(&self, axis: usize, grid: &[&[f64]]) -> Result<Vec<f64>, Error> {
        core::Error::check_size("the grid's list of axes", self.nodes.dimension, grid.len())?;
        if axis >= grid.len() {
            return Err(core::Error::Invalid(format!("there is no axis {axis}")).into());
        }
        Ok(self.evaluate(Some(axis), grid))
    }

    fn outward_slopes(&self, face: Face, _: &[&[f64]]) -> Result<Vec<f64>, Error> {
        let missing = || core::Error::Invalid(format!("there is no face {face}")).into();
        self.outward.get(face.index()).cloned().ok_or_else(missing)
    }
}
