//! A solution on one box, as the writers and the plots take it.

use rayon::prelude::*;
use zakros::collocation::{Field, Mesh};
use zakros::kernels::memory;

pub const AXES: [&str; 3] = ["x", "y", "z"];

pub struct Piece {
    pub mesh: Mesh,
    pub u: Box<dyn Field>,
    /// `u` at the nodes, with the last axis running fastest.
    pub values: Vec<f64>,
    /// `u - exact` at the nodes, if the exact solution is known.
    pub errors: Option<Vec<f64>>,
}

impl Piece {
    /// Nodal values alone: enough for a file, though not for a plot.
    pub fn of_nodes(mesh: Mesh, values: Vec<f64>) -> Self {
        Self { mesh, u: Box::new(f64::NAN), values, errors: None }
    }

    /// The nodes along each axis, with 1 for an axis that it lacks.
    pub fn shape(&self) -> [usize; 3] {
        [0, 1, 2].map(|axis| self.mesh.nodes(axis).len().max(1))
    }

    /// The coordinates of node `k`, with 0 for an axis that it lacks.
    pub fn node(&self, k: usize) -> [f64; 3] {
        let [_, ny, nz] = self.shape();
        let index = [k / nz / ny, k / nz % ny, k % nz];
        [0, 1, 2].map(|axis| self.mesh.nodes(axis).get(index[axis]).copied().unwrap_or(0.0))
    }

    pub fn bounds(&self, axis: usize) -> [f64; 2] {
        let nodes = self.mesh.nodes(axis);
        [nodes[0], nodes[nodes.len() - 1]]
    }
}

/// The field at the nodes of the mesh, with the last axis running fastest.
pub fn at_nodes(field: &dyn Field, mesh: &Mesh) -> Result<Vec<f64>, zakros::Error> {
    let grid = mesh.grid();
    let slab: usize = grid[1..].iter().map(|axis| axis.len()).product();
    let (mut values, slabs) = (memory::zeros(grid[0].len() * slab)?, (1usize << 16).div_ceil(slab));
    values.par_chunks_mut(slabs * slab).zip(grid[0].par_chunks(slabs)).for_each(|(out, first)| {
        field.fill(&[&[first], &grid[1..]].concat(), out);
    });
    Ok(values)
}
