//! The matrices of a plane's levels, stored node by node.

use std::ops::Range;
use std::sync::Arc;

use zakros_linalg_core::kernels::memory;
use zakros_linalg_core::{Csr, Error, Preconditioner, Real};
use zakros_precond::BandedLu;

use super::reduction::Reduction;
use super::system::PlaneSystem;
use crate::CollocationOperator;
use crate::published::Interpolation;
use crate::published::transfer::AxisPair;

/// How a plane is stored: node by node with z running fastest, and four coefficients (`u`, `u_z`,
/// `u_y`, `u_yz` at an inner node) for each. Those that the boundary fixes are stored too, and stay
/// zero.
pub(super) struct Layout {
    active: [Range<usize>; 2],
    /// The nodes along y and z.
    nodes: [usize; 2],
    /// Where each unknown of the plane is stored.
    pub places: Vec<usize>,
}

impl Layout {
    pub fn of<T: Real>(a: &CollocationOperator<T>) -> Self {
        let [y, z] = [1, 2].map(|axis| &a.space().axes[axis]);
        let (active, nodes) = ([y.active(), z.active()], [y.nodes().len(), z.nodes().len()]);
        let layout = Self { active, nodes, places: Vec::new() };
        let line = |j| z.active().map(move |k| (j, k));
        let places = y.active().flat_map(line).map(|(j, k)| layout.place(j, k)).collect();
        Self { places, ..layout }
    }

    pub fn len(&self) -> usize {
        4 * self.nodes[0] * self.nodes[1]
    }

    fn place(&self, j: usize, k: usize) -> usize {
        4 * (j / 2 * self.nodes[1] + k / 2) + 2 * (j % 2) + k % 2
    }

    /// The indices stored at `place`, if they are those of an unknown.
    fn indices(&self, place: usize) -> Option<(usize, usize)> {
        let (line, node) = (place / 4 / self.nodes[1], place / 4 % self.nodes[1]);
        let (j, k) = (2 * line + place / 2 % 2, 2 * node + place % 2);
        (self.active[0].contains(&j) && self.active[1].contains(&k)).then_some((j, k))
    }

    /// `y (x) z`, from planes laid out as `columns` to those laid out as `self`.
    fn product<T: Real>(&self, columns: &Self, [y, z]: [Csr<T>; 2]) -> Result<Csr<T>, Error> {
        let entries = y.triplets().flat_map(|(i, j, a)| {
            let z = &z;
            z.triplets().map(move |(k, l, b)| {
                (self.places[i * z.nrows() + k], columns.places[j * z.ncols() + l], a * b)
            })
        });
        Csr::from_triplets(self.len(), columns.len(), entries)
    }
}

/// What all planes share: the problem on meshes that are coarsened in y and z, and the transfers.
pub(super) struct Meshes<T> {
    operators: Vec<CollocationOperator<T>>,
    layouts: Vec<Layout>,
    /// The restriction and the prolongation below each level.
    transfers: Vec<[Csr<T>; 2]>,
    /// The row scale that replaces those of all the operators.
    pub unit: f64,
}

/// One system on one level.
pub(super) struct LevelMatrices<T> {
    pub matrix: Csr<T>,
    pub lines: Arc<Lines<T>>,
    pub transfers: [Csr<T>; 2],
}

/// A matrix split by the mesh lines `y = y_j`.
pub(super) struct Lines<T> {
    /// The entries that join two lines.
    pub across: Csr<T>,
    /// The factors of each line's own entries.
    pub factors: Vec<Reduction<T>>,
}

/// One system on all levels.
pub(super) struct Matrices<T> {
    pub levels: Vec<LevelMatrices<T>>,
    pub coarsest_inverse: Csr<T>,
}

impl<T: Real> Meshes<T> {
    pub fn new(operators: Vec<CollocationOperator<T>>, kind: Interpolation) -> Result<Self, Error> {
        let layouts = Vec::from_iter(operators.iter().map(Layout::of));
        let transfers = operators.windows(2).zip(layouts.windows(2)).map(|(pair, layouts)| {
            let [y, z] = [1, 2].map(|axis| AxisPair::of(&pair[0], &pair[1], axis));
            let (fine, coarse) = (&layouts[0], &layouts[1]);
            Ok([
                coarse.product(fine, [y.restriction()?, z.restriction()?])?,
                fine.product(coarse, [y.prolongation(kind)?, z.prolongation(kind)?])?,
            ])
        });
        let transfers = transfers.collect::<Result<_, Error>>()?;
        let unit = operators[0].row_scales().at([1; 3]).as_f64();
        Ok(Self { operators, layouts, transfers, unit })
    }

    pub fn matrices(&self, system: &PlaneSystem) -> Result<Matrices<T>, Error> {
        let levels = self.transfers.iter().enumerate().map(|(level, transfers)| {
            let matrix = self.assemble(level, system)?;
            let lines = Arc::new(Lines::new(&matrix, 4 * self.layouts[level].nodes[1])?);
            Ok(LevelMatrices { matrix, lines, transfers: transfers.clone() })
        });
        let levels = levels.collect::<Result<Vec<_>, Error>>()?;
        let coarsest_inverse = inverse(&self.assemble(levels.len(), system)?)?;
        Ok(Matrices { levels, coarsest_inverse })
    }

    /// The matrix on one level. A coefficient that the boundary fixes gets a row of the identity.
    fn assemble(&self, level: usize, system: &PlaneSystem) -> Result<Csr<T>, Error> {
        let (a, layout) = (&self.operators[level], &self.layouts[level]);
        Csr::<T>::check_capacity(layout.len(), layout.len(), 16 * layout.len())?;
        let most = 16 * layout.len();
        let mut entries = (memory::with_capacity(most)?, memory::with_capacity(most)?);
        let mut offsets = vec![0];
        for place in 0..layout.len() {
            if let Some((j, k)) = layout.indices(place) {
                let stencil = self.stencil(a, system, (j, k));
                let ([y, z], first) = (&layout.active, |slot, row| a.band(slot, 0).row(row).0);
                // The row's four nodes, and the four numbers of each.
                for bits in 0..16 {
                    let (s, t) = (bits / 8 * 2 + bits / 2 % 2, bits / 4 % 2 * 2 + bits % 2);
                    let (p, q) = (first(1, j) + s as isize, first(2, k) + t as isize);
                    let (p, q) = (p as usize, q as usize);
                    if y.contains(&p) && z.contains(&q) {
                        entries.extend([(layout.place(p, q) as u32, stencil[s][t])]);
                    }
                }
            } else {
                entries.extend([(place as u32, T::one())]);
            }
            offsets.push(entries.0.len() as u32);
        }
        Csr::new(layout.len(), offsets, entries.0, entries.1)
    }

    /// The entries, at the point `(j, k)`, of the system's sum or difference of equations. Only the
    /// columns of the system's own unknowns are included.
    fn stencil(
        &self,
        a: &CollocationOperator<T>,
        system: &PlaneSystem,
        (j, k): (usize, usize),
    ) -> [[T; 4]; 4] {
        let mut sum = [[T::zero(); 4]; 4];
        for &(i, weight) in &system.rows {
            let weight = T::of(weight * (self.unit / a.row_scales().at([i, j, k]).as_f64()));
            let column = (system.index as isize - a.band(0, 0).row(i).0) as usize;
            let entries = a.stencil([i, j, k])[column];
            for (sum, &entry) in sum.as_flattened_mut().iter_mut().zip(entries.as_flattened()) {
                *sum += weight * entry;
            }
        }
        sum
    }
}

impl<T: Real> Lines<T> {
    fn new(a: &Csr<T>, len: usize) -> Result<Self, Error> {
        let between = a.triplets().filter(|(i, j, _)| i / len != j / len);
        let across = Csr::from_triplets(a.nrows(), a.ncols(), between)?;
        let factor = |first: usize| {
            let mut blocks = vec![[[[T::zero(); 4]; 4]; 3]; len / 4];
            for i in 0..len {
                let own = a.row_entries(first + i).filter(|(j, _)| j / len == first / len);
                for (j, value) in own.map(|(j, value)| (j - first, value)) {
                    blocks[i / 4][j / 4 + 1 - i / 4][i % 4][j % 4] = value;
                }
            }
            Reduction::new(blocks)
        };
        let factors = (0..a.nrows()).step_by(len).map(factor).collect::<Result<_, _>>()?;
        Ok(Self { across, factors })
    }
}

fn inverse<T: Real>(a: &Csr<T>) -> Result<Csr<T>, Error> {
    let mut lu = BandedLu::new(a)?;
    let mut columns = vec![vec![T::zero(); a.nrows()]; a.nrows()];
    for (j, column) in columns.iter_mut().enumerate() {
        let mut unit = column.clone();
        unit[j] = T::one();
        lu.apply(&unit, column)?;
    }
    Csr::from_rows(&columns)?.transpose()
}
