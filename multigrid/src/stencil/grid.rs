//! Tensor grids in one to three dimensions.

use zakros_linalg_core::Error;
use zakros_linalg_core::kernels::memory;

use super::{Index, index_of};

/// One side of a box. Axes count from 0.
///
/// A `Face` of the collocation crate converts into it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Face {
    /// Where the coordinate along this axis is least.
    Low(usize),
    /// Where it is greatest.
    High(usize),
}

impl Face {
    /// The axis that is normal to it.
    pub fn axis(self) -> usize {
        match self {
            Self::Low(axis) | Self::High(axis) => axis,
        }
    }

    pub(super) fn end(self) -> usize {
        usize::from(matches!(self, Self::High(_)))
    }
}

/// The points of a box at which the unknowns lie: a list of coordinates for each of 1 to 3 axes.
///
/// Unknowns are numbered with the last axis running fastest. Points and indices are arrays of
/// three, with zeros for the axes that the grid lacks.
#[derive(Clone, Debug, PartialEq)]
pub struct Grid {
    axes: Vec<Axis>,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Axis {
    /// The two faces and the points between them.
    pub nodes: Vec<f64>,
    /// The distances between neighbouring nodes. They are stored, not recomputed, so that those of
    /// a uniform grid are exactly equal.
    pub gaps: Vec<f64>,
    /// Whether the node on each face, low and high, is a grid point with an unknown.
    pub on_face: [bool; 2],
}

impl Axis {
    /// The index in `nodes` of the first grid point.
    pub fn first(&self) -> usize {
        usize::from(!self.on_face[0])
    }

    pub fn points(&self) -> &[f64] {
        &self.nodes[self.first()..self.nodes.len() - usize::from(!self.on_face[1])]
    }

    /// The distances from point `i` to the nodes on either side: 0 beyond a face.
    pub fn gaps_beside(&self, i: usize) -> [f64; 2] {
        let node = i + self.first();
        [node.wrapping_sub(1), node].map(|gap| self.gaps.get(gap).copied().unwrap_or(0.0))
    }

    pub fn mean_gap(&self) -> f64 {
        (self.nodes[self.gaps.len()] - self.nodes[0]) / self.gaps.len() as f64
    }
}

impl Grid {
    /// The most points in a grid.
    pub const MAX_POINTS: usize = u32::MAX as usize - 1;

    /// Evenly spaced points inside the unit interval, square or cube. `points` gives their number
    /// along each axis.
    pub fn unit(points: &[usize]) -> Result<Self, Error> {
        Self::uniform(&points.iter().map(|&count| (0.0, 1.0, count)).collect::<Vec<_>>())
    }

    /// Evenly spaced points inside a box, from `(low, high, points)` for each axis.
    pub fn uniform(axes: &[(f64, f64, usize)]) -> Result<Self, Error> {
        check_counts(axes.iter().map(|axis| axis.2))?;
        let axis = |&(low, high, points): &(f64, f64, usize)| {
            let gap = (high - low) / (points + 1) as f64;
            let mut nodes = memory::with_capacity(points + 2)?;
            nodes.extend((0..=points).map(|i| low + i as f64 * gap).chain([high]));
            Ok(Axis { nodes, gaps: memory::filled(points + 1, gap)?, on_face: [false; 2] })
        };
        Self::checked(axes.iter().map(axis).collect::<Result<_, Error>>()?)
    }

    /// Any ascending coordinates. Each axis lists its low face, its points, and its high face.
    pub fn from_nodes(axes: &[impl AsRef<[f64]>]) -> Result<Self, Error> {
        check_counts(axes.iter().map(|nodes| nodes.as_ref().len().saturating_sub(2)))?;
        let axis = |nodes: &[f64]| Axis {
            nodes: nodes.to_vec(),
            gaps: nodes.windows(2).map(|pair| pair[1] - pair[0]).collect(),
            on_face: [false; 2],
        };
        Self::checked(axes.iter().map(|nodes| axis(nodes.as_ref())).collect())
    }

    /// The nodes of a closed face along each axis, with a zero for an axis that the grid lacks.
    pub(super) fn face_nodes(&self, face: Face) -> [&[f64]; 3] {
        [0, 1, 2].map(|number| match self.axes.get(number) {
            Some(axis) if number == face.axis() => &axis.nodes[axis.gaps.len() * face.end()..][..1],
            Some(axis) => &axis.nodes[..],
            None => &[0.0],
        })
    }

    fn checked(axes: Vec<Axis>) -> Result<Self, Error> {
        for (number, axis) in axes.iter().enumerate() {
            let rises = |pair: &[f64]| pair[1] > pair[0] && (pair[1] - pair[0]).is_finite();
            if let Some(node) = axis.nodes.windows(2).position(|pair| !rises(pair)) {
                let (from, to) = (axis.nodes[node], axis.nodes[node + 1]);
                return Err(Error::Invalid(format!(
                    "the nodes of axis {number} must be finite and ascending, but {to} follows \
                     {from} (node {node}, counting from 0)"
                )));
            }
        }
        Ok(Self { axes })
    }

    /// The same grid with points on `face` too, as a Neumann or Robin condition needs.
    pub fn with_face(mut self, face: Face) -> Result<Self, Error> {
        self.check_axis(face.axis())?;
        self.axes[face.axis()].on_face[face.end()] = true;
        check_counts(self.shape().into_iter()).map(|()| self)
    }

    /// The number of axes.
    pub fn dimension(&self) -> usize {
        self.axes.len()
    }

    /// The number of points along each axis.
    pub fn shape(&self) -> Vec<usize> {
        self.axes.iter().map(|axis| axis.points().len()).collect()
    }

    /// The number of points.
    pub fn size(&self) -> usize {
        self.extent().iter().product()
    }

    /// The coordinates of the points along `axis`: none for an axis that the grid lacks.
    pub fn coordinates(&self, axis: usize) -> &[f64] {
        self.axes.get(axis).map_or(&[], Axis::points)
    }

    /// Every point, in the order of the unknowns.
    pub fn points(&self) -> impl ExactSizeIterator<Item = [f64; 3]> {
        let extent = self.extent();
        (0..self.size()).map(move |number| self.point(index_of(extent, number)))
    }

    /// The offsets of the 3-, 5- or 7-point stencil: the centre, then down and up each axis in turn.
    pub fn star(&self) -> Vec<[i8; 3]> {
        let along = |axis: usize| [-1, 1].map(|by| [0, 1, 2].map(|a| by * i8::from(a == axis)));
        [[0; 3]].into_iter().chain((0..self.dimension()).flat_map(along)).collect()
    }

    pub(super) fn check_axis(&self, axis: usize) -> Result<(), Error> {
        let dimension = self.dimension();
        if axis < dimension {
            return Ok(());
        }
        Err(Error::Invalid(format!("a {dimension}-D grid has no axis {axis}, counting from 0")))
    }

    pub(super) fn without_faces(mut self) -> Self {
        self.axes.iter_mut().for_each(|axis| axis.on_face = [false; 2]);
        self
    }

    /// For each of the user's axes, the inner axis that it maps to: slabs (0), rows (1) or lanes
    /// (2).
    pub(crate) fn inner_axes(&self) -> &'static [usize] {
        [&[2][..], &[0, 2], &[0, 1, 2]][self.dimension() - 1]
    }

    /// The user's axes, each with its inner one.
    pub(super) fn axes(&self) -> impl Iterator<Item = (usize, &Axis)> {
        self.inner_axes().iter().copied().zip(&self.axes)
    }

    pub(super) fn axis(&self, axis: usize) -> &Axis {
        &self.axes[axis]
    }

    /// The number of slabs, rows and lanes.
    pub(crate) fn extent(&self) -> Index {
        let mut extent = [1; 3];
        self.axes().for_each(|(inner, axis)| extent[inner] = axis.points().len());
        extent
    }

    #[inline]
    pub(super) fn point(&self, index: Index) -> [f64; 3] {
        let mut point = [0.0; 3];
        for (coordinate, (inner, axis)) in point.iter_mut().zip(self.axes()) {
            *coordinate = axis.nodes[index[inner] + axis.first()];
        }
        point
    }

    /// The gaps along an inner axis, divided by their mean: from the low face to the first point,
    /// between the points, and from the last point to the high face.
    pub(crate) fn spacings(&self, inner: usize) -> Vec<f64> {
        let Some((_, axis)) = self.axes().find(|axis| axis.0 == inner) else { return vec![1.0; 2] };
        let above = (0..axis.points().len()).map(|i| axis.gaps_beside(i)[1]);
        [axis.gaps_beside(0)[0]].into_iter().chain(above).map(|gap| gap / axis.mean_gap()).collect()
    }
}

fn check_counts(counts: impl ExactSizeIterator<Item = usize> + Clone) -> Result<(), Error> {
    let problem = if !(1..=3).contains(&counts.len()) {
        format!("a grid has 1 to 3 axes, not {}", counts.len())
    } else if let Some(axis) = counts.clone().position(|count| count == 0) {
        format!("axis {axis} of the grid, counting from 0, has no point between its faces")
    } else if counts.fold(1, usize::saturating_mul) > Grid::MAX_POINTS {
        format!("a grid has at most {} points", Grid::MAX_POINTS)
    } else {
        return Ok(());
    };
    Err(Error::Invalid(problem))
}
