//! From the source and the boundary data to the right-hand side.

use zakros_linalg_core::kernels::memory;
use zakros_linalg_core::{Operator, Real};

use super::basis::GAUSS;
use super::faces::{Enforcement, trace_grid};
use super::{Basis, Block, CollocationOperator, Samples, Space};
use crate::{BoundarySlopes, Data, Error, Face, Field, Quantity};

/// The coefficients that the boundary data fix, as one layer for each face. Layers are added where
/// they overlap.
#[derive(Clone, Debug)]
pub struct Lift<T> {
    /// Each face whose data are not zero, with its coefficients on its layer of `Space::all`.
    pub layers: Vec<(Face, Vec<T>)>,
}

impl<T: Real> CollocationOperator<T> {
    /// The right-hand side `b` of the linear system for these data.
    pub fn right_side(&self, data: &Data<'_>) -> Result<Vec<T>, Error> {
        let mut b = memory::zeros(self.nrows())?;
        self.fill_right_side(data, &self.lift(data)?, &mut b)?;
        Ok(b)
    }

    /// The coefficients that these data fix.
    #[inline(never)]
    pub(crate) fn lift(&self, data: &Data<'_>) -> Result<Lift<T>, Error> {
        let (space, mut layers) = (&*self.space, Vec::new());
        for (face, enforcement) in space.mesh.faces().zip(&*self.faces) {
            let Enforcement::Eliminated(sizes) = enforcement else { continue };
            let grid = trace_grid(space, face);
            let block = Block::of_shape(grid.each_ref().map(Vec::len));
            let field = (Quantity::BoundaryData(face), &*data.boundary[face.index()]);
            let g = Samples::<T>::of_field(space, field, &block, &grid)?;
            if g.as_constant() == Some(T::zero()) {
                continue;
            }
            let mut values =
                block.indices().map(|index| g.at(index).as_f64() / sizes.at(index)).collect();
            let mut shape = block.shape();
            for slot in space.slots().filter(|&slot| slot != space.slot(face.axis())) {
                let basis = &space.axes[slot - space.slots().start];
                values =
                    interpolate(basis, self.slopes, values, shape[slot + 1..].iter().product());
                shape[slot] = basis.all().end;
            }
            let divisor = space.axes[face.axis()].ends[face.side()].divisor.unwrap_or(1.0);
            let entries = space.layer(&space.all(), face).indices().zip(values);
            let layer =
                entries.map(|(index, value)| T::of(value / divisor * share(space, face, index)));
            layers.push((face, layer.collect()));
        }
        Ok(Lift { layers })
    }

    /// Writes the right-hand side to `b`, given the lift of the same data.
    #[inline(never)]
    pub(crate) fn fill_right_side(
        &self,
        data: &Data<'_>,
        lift: &Lift<T>,
        b: &mut [T],
    ) -> Result<(), Error> {
        let (space, rows) = (&*self.space, self.space.active());
        let scale = |offset: usize, line: &mut [T]| {
            self.row_scales().line(rows.index(offset)).multiply(line)
        };
        let grid = space.inner_grid(&rows);
        space.sample(
            (Quantity::Source, &*data.source),
            grid.each_ref().map(Vec::as_slice),
            b,
            &scale,
        )?;
        for (face, enforcement) in space.mesh.faces().zip(&*self.faces) {
            let Enforcement::Collocated(face_rows) = enforcement else { continue };
            let block = space.layer(&rows, face);
            let field: (_, &dyn Field) =
                (Quantity::BoundaryData(face), &*data.boundary[face.index()]);
            let g = Samples::of_field(space, field, &block, &space.grid(&block))?;
            for row in face_rows {
                b[rows.offset(row.index)] = self.row_scales().at(row.index) * g.at(row.index);
            }
        }
        for (face, layer) in &lift.layers {
            let slot = space.slot(face.axis());
            let first = if face.is_max() { rows.0[slot].end - 2 } else { rows.0[slot].start };
            let beside = rows.with(slot, first..first + 2);
            let mut product = vec![T::zero(); beside.count()];
            self.sweep(layer, space.layer(&space.all(), *face)).apply(&beside, &mut product);
            beside.indices().zip(product).for_each(|(index, value)| b[rows.offset(index)] -= value);
        }
        Ok(())
    }
}

/// The weight of one face's data in a coefficient that it may share with other faces. Dirichlet
/// faces overrule the others, and faces of equal rank are averaged, so that data which disagree at
/// an edge favour no axis.
fn share(space: &Space, face: Face, index: [usize; 3]) -> f64 {
    let end = |face: Face| space.axes[face.axis()].ends[face.side()];
    let holds = |face: &Face| {
        let basis = &space.axes[face.axis()];
        index[space.slot(face.axis())] == basis.end_index(face.side())
            && end(*face).divisor.is_some()
    };
    let (mut all, mut dirichlet) = (0.0, 0.0);
    for other in space.mesh.faces().filter(holds) {
        all += 1.0;
        dirichlet += f64::from(end(other).is_dirichlet());
    }
    if dirichlet == 0.0 { 1.0 / all } else { f64::from(end(face).is_dirichlet()) / dirichlet }
}

/// Replaces `3n + 1` samples along an axis, `stride` apart, by `2n + 2` coefficients.
fn interpolate(basis: &Basis, rule: BoundarySlopes, samples: Vec<f64>, stride: usize) -> Vec<f64> {
    let n = basis.elements();
    let differences = rule == BoundarySlopes::Differences && basis.is_uniform() && n >= 5;
    let mut coefficients = Vec::new();
    for run in samples.chunks((3 * n + 1) * stride) {
        let start = coefficients.len();
        coefficients.resize(start + (2 * n + 2) * stride, 0.0);
        for (node, lane) in (0..=n).flat_map(|node| (0..stride).map(move |lane| (node, lane))) {
            let g = |sample: usize| run[sample * stride + lane];
            let slope = if differences {
                difference_slope(n, node, g)
            } else {
                element_slope(basis, node, g)
            };
            let at = start + 2 * node * stride + lane;
            [coefficients[at], coefficients[at + stride]] =
                basis.turned(node, [g(3 * node), slope]);
        }
    }
    coefficients
}

/// The scaled slope at a node. It is a mean of the slopes of the cubics on either side, weighted to
/// cancel their leading errors.
fn element_slope(basis: &Basis, node: usize, g: impl Fn(usize) -> f64) -> f64 {
    // The slope at 0 of the cubic through t = 0, the Gauss points and 1.
    let [near, far] = GAUSS;
    let inwards = |sample: &dyn Fn(usize) -> f64| {
        let rise = |k: usize| sample(k) - sample(0);
        (rise(1) / near - rise(2) / far) / (far - near) + rise(3)
    };
    let (left, right) = (basis.width_at(2 * node), basis.width_at(2 * node + 1));
    let from_right = || inwards(&|k| g(3 * node + k)) * (basis.slope_scale(node) / right);
    let from_left = || -inwards(&|k| g(3 * node - k)) * (basis.slope_scale(node) / left);
    let weight = 1.0 / (1.0 + (right / left).powi(3));
    match node {
        0 => from_right(),
        _ if node == basis.elements() => from_left(),
        _ => weight * from_right() + (1.0 - weight) * from_left(),
    }
}

fn difference_slope(n: usize, node: usize, g: impl Fn(usize) -> f64) -> f64 {
    let one_sided = |at: &dyn Fn(usize) -> usize| {
        let weights = [-25.0, 48.0, -36.0, 16.0, -3.0].into_iter().enumerate();
        weights.map(|(k, weight)| weight * g(3 * at(k))).sum::<f64>() / 12.0
    };
    match node {
        0 | 1 => one_sided(&|k| node + k),
        _ if node + 1 >= n => -one_sided(&|k| node - k),
        _ => {
            (g(3 * node - 6) - 8.0 * g(3 * node - 3) + 8.0 * g(3 * node + 3) - g(3 * node + 6))
                / 12.0
        }
    }
}
