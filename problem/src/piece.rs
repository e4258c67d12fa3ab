//! A solution on one box, as the writers and the plots take it.

use std::fmt;

use zakros::collocation::{Field, Mesh};
use zakros::kernels::{memory, tasks};
use zakros::tensor::Block;

/// The solution on one box.
#[non_exhaustive]
pub struct Piece {
    /// The mesh of the box.
    pub mesh: Mesh,
    /// The solution as a function.
    pub u: Box<dyn Field>,
    /// `u` at the nodes, with the last axis running fastest.
    pub values: Vec<f64>,
    /// `u - exact` at the nodes, if the exact solution is known.
    pub errors: Option<Vec<f64>>,
}

impl Piece {
    /// Nodal values alone, which are enough for a [`SolutionFile`](crate::SolutionFile). Its `u` is
    /// NaN.
    pub fn of_nodes(mesh: Mesh, values: Vec<f64>) -> Self {
        Self { mesh, u: Box::new(f64::NAN), values, errors: None }
    }

    /// The number of nodes along each axis, with 1 for an axis that the mesh lacks.
    pub fn shape(&self) -> [usize; 3] {
        [0, 1, 2].map(|axis| self.mesh.nodes(axis).len().max(1))
    }

    /// The coordinates of node `k`, with 0 for an axis that the mesh lacks.
    pub fn node(&self, k: usize) -> [f64; 3] {
        let index = Block::of_shape(self.shape()).index(k);
        [0, 1, 2].map(|axis| self.mesh.nodes(axis).get(index[axis]).copied().unwrap_or(0.0))
    }

    /// The two ends of an axis, or zeros if the mesh lacks it.
    pub fn bounds(&self, axis: usize) -> [f64; 2] {
        let nodes = self.mesh.nodes(axis);
        [nodes.first(), nodes.last()].map(|end| end.copied().unwrap_or(0.0))
    }

    /// `u` at a point, if that lies in the closed box.
    pub(crate) fn value(&self, point: &[f64]) -> Option<f64> {
        let within = |(axis, x): (usize, &f64)| {
            let [low, high] = self.bounds(axis);
            (low..=high).contains(x)
        };
        (point.len() == self.mesh.dimension() && point.iter().enumerate().all(within)).then(|| {
            let mut value = [0.0];
            self.u.fill(&Vec::from_iter(point.chunks(1)), &mut value);
            value[0]
        })
    }
}

/// Leaves out the values, which may be millions.
impl fmt::Debug for Piece {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Piece").field("shape", &self.shape()).finish_non_exhaustive()
    }
}

/// A field at the nodes of a mesh, with the last axis running fastest.
pub fn nodal_values(field: &dyn Field, mesh: &Mesh) -> Result<Vec<f64>, zakros::Error> {
    let grid = mesh.grid();
    if field.axes_needed() > grid.len() {
        let fault = format!(
            "the field needs {} axes, and the mesh has {}",
            field.axes_needed(),
            grid.len()
        );
        return Err(zakros::Error::Invalid(fault));
    }
    let slab: usize = grid[1..].iter().map(|axis| axis.len()).product();
    let (mut values, slabs) = (memory::zeros(grid[0].len() * slab)?, (1usize << 16).div_ceil(slab));
    tasks::chunks(&mut values, slabs * slab, 1, |k, out| {
        let first = &grid[0][k * slabs..][..out.len() / slab];
        field.fill(&[&[first], &grid[1..]].concat(), out);
    });
    Ok(values)
}
