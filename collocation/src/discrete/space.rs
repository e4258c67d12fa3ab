//! The tensor product of the axes.

use std::ops::Range;

use super::{Basis, Block};
use crate::{Derivative, Error, Face, Mesh, Point, Quantity};

/// The piecewise cubics on a mesh: one [`Basis`] per axis.
#[derive(Clone, Debug)]
pub struct Space {
    /// The mesh.
    pub mesh: Mesh,
    /// The basis of each axis, x first.
    pub axes: Vec<Basis>,
}

impl Space {
    pub(super) fn new(mesh: &Mesh) -> Self {
        Self { mesh: mesh.clone(), axes: mesh.grid().into_iter().map(Basis::new).collect() }
    }

    /// The slots that hold an axis.
    pub fn slots(&self) -> Range<usize> {
        3 - self.axes.len()..3
    }

    /// The slot of an axis.
    pub fn slot(&self, axis: usize) -> usize {
        axis + self.slots().start
    }

    /// The basis in a slot, unless the slot is unused.
    #[inline]
    pub fn basis(&self, slot: usize) -> Option<&Basis> {
        self.axes.get((slot + self.axes.len()).wrapping_sub(3))
    }

    /// For each slot, `used(basis)` if the slot holds an axis, and `unused` if it does not.
    pub fn per_slot<R: Clone>(&self, unused: R, used: impl Fn(&Basis) -> R) -> [R; 3] {
        [0, 1, 2].map(|slot| self.basis(slot).map_or_else(|| unused.clone(), &used))
    }

    /// The indices of all basis functions.
    pub fn all(&self) -> Block {
        Block(self.per_slot(0..1, Basis::all))
    }

    /// The indices of the unknowns, and of the equations.
    pub fn active(&self) -> Block {
        Block(self.per_slot(0..1, Basis::active))
    }

    /// The indices of the Gauss points.
    pub fn gauss_points(&self) -> Block {
        Block(self.per_slot(0..1, |basis| 1..basis.all().end - 1))
    }

    /// The layer of `block` that lies on a face.
    pub fn layer(&self, block: &Block, face: Face) -> Block {
        let index = self.axes[face.axis()].end_index(face.side());
        block.with(self.slot(face.axis()), index..index + 1)
    }

    /// Whether any axis is periodic.
    pub fn is_periodic(&self) -> bool {
        self.axes.iter().any(Basis::is_periodic)
    }

    /// [`Basis::wrapped`] in every slot.
    pub fn wrapped(&self, index: [usize; 3]) -> [usize; 3] {
        [0, 1, 2].map(|slot| self.basis(slot).map_or(0, |basis| basis.wrapped(index[slot])))
    }

    /// The *seams* of `block`, which spans each periodic axis: the layers of coefficients that repeat
    /// others. No index is in two of them.
    pub fn seams(&self, block: &Block) -> Vec<(Face, Block)> {
        let (mut rest, mut seams) = (block.clone(), Vec::new());
        for (axis, basis) in self.axes.iter().enumerate().filter(|(_, basis)| basis.is_periodic()) {
            seams.extend(
                Face::ALL[2 * axis..][..2].iter().map(|&face| (face, self.layer(&rest, face))),
            );
            rest = rest.with(self.slot(axis), basis.active());
        }
        seams
    }

    /// Fills the seams of an array on `block` from the coefficients that they repeat.
    pub fn close_seams<T: Copy>(&self, block: &Block, values: &mut [T]) {
        for index in self.seams(block).into_iter().flat_map(|(_, seam)| seam.indices()) {
            values[block.offset(index)] = values[block.offset(self.wrapped(index))];
        }
    }

    /// The equations that the coefficients on a face enter.
    pub fn rows_beside(&self, face: Face) -> Block {
        let (rows, slot) = (self.active(), self.slot(face.axis()));
        let first = if face.is_max() { rows.0[slot].end - 2 } else { rows.0[slot].start };
        rows.with(slot, first..first + 2)
    }

    /// The order of a derivative in each slot.
    pub fn orders(&self, derivative: Derivative) -> [usize; 3] {
        let mut orders = derivative.orders();
        orders.rotate_right(self.slots().start);
        orders
    }

    /// The coordinates of the points of a block.
    pub fn grid(&self, block: &Block) -> [Vec<f64>; 3] {
        let point = |slot, index| self.basis(slot).map_or(0.0, |basis| basis.point(index));
        [0, 1, 2].map(|slot| block.0[slot].clone().map(|index| point(slot, index)).collect())
    }

    /// As [`grid`](Self::grid), but points on the boundary are moved to the nearest Gauss point,
    /// because the equation's coefficients need not be defined on the boundary.
    pub fn inner_grid(&self, block: &Block) -> [Vec<f64>; 3] {
        let inner = |basis: &Basis, index: usize| basis.point(index.clamp(1, 2 * basis.elements()));
        let point = |slot, index| self.basis(slot).map_or(0.0, |basis| inner(basis, index));
        [0, 1, 2].map(|slot| block.0[slot].clone().map(|index| point(slot, index)).collect())
    }

    /// The point stored at `offset` in an array on `grid`.
    pub(crate) fn point_of(&self, grid: [&[f64]; 3], offset: usize) -> Point {
        let index = Block::of_shape(grid.map(<[f64]>::len)).index(offset);
        Point(self.slots().map(|slot| grid[slot][index[slot]]).collect())
    }

    /// Fails if `what` needs more axes than there are.
    pub(crate) fn check_axes(&self, what: Quantity, needed: usize) -> Result<(), Error> {
        let dimension = self.axes.len();
        if needed <= dimension {
            return Ok(());
        }
        Err(Error::MissingAxis { what, axis: needed.min(3) - 1, dimension })
    }
}
