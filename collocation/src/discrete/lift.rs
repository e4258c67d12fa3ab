//! The coefficients that the boundary data fix.
//!
//! Dirichlet data are met at the nodes of their face. Any other condition is met at the face's Gauss
//! points, which keeps the heat that it lets in. Faces share the coefficients on their common edges,
//! and their data may disagree there. So the edges are settled first, and a face with a flux condition
//! is then fitted between them.

use std::fmt;
use std::sync::OnceLock;

use zakros_linalg_core::Real;
use zakros_linalg_core::kernels::serial;

use super::faces::{self, Enforcement, trace_grid};
use super::{Band, Basis, Block, Interpolation, Samples, Space, nodal};
use crate::lines::Tiles;
use crate::problem::value_at;
use crate::{BoundarySlopes, Data, Derivative, Error, Face, Problem, Quantity};

/// The coefficients that the boundary data fix, as one layer for each face. Layers are added where
/// they overlap.
#[derive(Clone, Debug)]
pub struct Lift<T> {
    /// Each face that has a coefficient other than zero, with those on its layer of `Space::all`.
    pub layers: Vec<(Face, Vec<T>)>,
}

/// The faces of a box, and how each takes its data.
pub(super) struct Walls {
    pub space: Space,
    pub faces: Vec<Enforcement>,
    slopes: BoundarySlopes,
    /// For each face, the square root of `|a_nn| / h^2`, with the width `h` of the elements beside it.
    stiffness: Vec<f64>,
    /// For each face, the points at which its data are sampled.
    grids: Vec<[Vec<f64>; 3]>,
    /// For each slot, the maps from coefficients to values at the Gauss points and back. They are made
    /// when a flux condition first needs them.
    fits: [OnceLock<(Band<f64>, Interpolation)>; 3],
    tiles: Tiles,
}

impl fmt::Debug for Walls {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Walls").field("faces", &self.faces).finish_non_exhaustive()
    }
}

impl Walls {
    pub fn new(problem: &Problem) -> Result<Self, Error> {
        let mut space = Space::new(&problem.mesh);
        let faces = faces::classify(problem, &mut space)?;
        let terms = problem.equation.terms_on(&problem.mesh)?;
        let inside: Vec<f64> =
            space.axes.iter().map(|basis| basis.point(basis.elements())).collect();
        let stiffness = |face: Face| {
            let basis = &space.axes[face.axis()];
            let field = Derivative::along(&[face.axis(); 2]).and_then(|pure| terms.get(&pure));
            let a = field.filter(|a| a.axes_needed() <= inside.len()).map(|a| value_at(a, &inside));
            a.filter(|a| a.is_normal()).map_or(1.0, |a| a.abs().sqrt())
                / basis.width_at(basis.end_index(face.side()))
        };
        let stiffness = problem.mesh.faces().map(stiffness).collect();
        let grids = problem.mesh.faces().map(|face| trace_grid(&space, face)).collect();
        let (slopes, fits, tiles) = (problem.slopes, Default::default(), Tiles::default());
        Ok(Self { space, faces, slopes, stiffness, grids, fits, tiles })
    }

    /// The layers for these data, which must be finite in the type `T`.
    pub fn lift<T: Real>(&self, data: &Data<'_>) -> Result<Lift<f64>, Error> {
        let (space, mut traces, mut layers) = (&self.space, Vec::new(), Vec::new());
        for (face, enforcement) in space.mesh.faces().zip(&self.faces) {
            let Enforcement::Eliminated(sizes) = enforcement else { continue };
            let grid = &self.grids[face.index()];
            let block = Block::of_shape(grid.each_ref().map(Vec::len));
            let field = (Quantity::BoundaryData(face), &*data.boundary[face.index()]);
            let g = Samples::<T>::of_field(space, field, &block, grid)?;
            let divisor = self.end(face).divisor.unwrap_or(1.0);
            let trace: Option<Vec<f64>> = (g.as_constant() != Some(T::zero())).then(|| {
                block
                    .indices()
                    .map(|index| g.at(index).as_f64() / sizes.at(index) / divisor)
                    .collect()
            });
            layers
                .extend(trace.iter().map(|trace| (face, self.through_nodes(face, trace, &block))));
            traces.push((face, block, trace));
        }
        if layers.is_empty() || space.axes.len() == 1 {
            return Ok(Lift { layers });
        }
        let settled = Lift { layers };
        let fitted = traces.into_iter().filter_map(|(face, block, trace)| {
            let own =
                settled.layers.iter().find(|layer| layer.0 == face).map(|layer| layer.1.clone());
            let layer = match self.end(face).is_dirichlet() {
                true => own,
                false => {
                    self.through_gauss_points(face, (&settled, own), (trace.as_deref(), &block))
                }
            };
            Some((face, layer?))
        });
        Ok(Lift { layers: fitted.collect() })
    }

    fn end(&self, face: Face) -> &super::End {
        &self.space.axes[face.axis()].ends[face.side()]
    }

    /// The slots along a face, each with its basis.
    fn tangents(&self, face: Face) -> impl Iterator<Item = (usize, &Basis)> {
        let normal = self.space.slot(face.axis());
        self.space.slots().zip(&self.space.axes).filter(move |&(slot, _)| slot != normal)
    }

    fn fit(&self, slot: usize, basis: &Basis) -> &(Band<f64>, Interpolation) {
        self.fits[slot].get_or_init(|| (basis.band(0), Interpolation::new(basis, 1.0)))
    }

    /// The layer that meets `trace`, which lies on `block`, at the nodes. On an edge it holds only
    /// this face's [share](Self::share).
    fn through_nodes(&self, face: Face, trace: &[f64], block: &Block) -> Vec<f64> {
        let (mut values, mut shape) = (trace.to_vec(), block.shape());
        for (slot, basis) in self.tangents(face) {
            values =
                nodal::interpolate(basis, self.slopes, values, shape[slot + 1..].iter().product());
            shape[slot] = basis.all().end;
        }
        let (layer, active) = (self.space.layer(&self.space.all(), face), self.space.active());
        self.space.close_seams(&layer, &mut values);
        let inside = self.space.layer(&active, face);
        for (index, value) in layer.indices().zip(&mut values).filter(|entry| *entry.1 != 0.0) {
            if (0..3).any(|slot| !inside.0[slot].contains(&index[slot])) {
                *value *= self.share(face, index);
            }
        }
        values
    }

    /// The weight of one face's data in a coefficient that it may share with other faces.
    ///
    /// Dirichlet faces overrule the others. Those of equal rank are averaged with the weights
    /// `|a_nn| / h^2`. If two Dirichlet faces disagree, the errors that this leaves on them then cancel
    /// away from their edge.
    fn share(&self, face: Face, index: [usize; 3]) -> f64 {
        let space = &self.space;
        let holds = |other: &Face| {
            index[space.slot(other.axis())] == space.axes[other.axis()].end_index(other.side())
                && self.end(*other).is_eliminated()
        };
        let has_dirichlet =
            space.mesh.faces().filter(holds).any(|other| self.end(other).is_dirichlet());
        let counts = |other: &Face| self.end(*other).is_dirichlet() == has_dirichlet;
        let weight =
            |other: Face| (self.stiffness[other.index()] / self.stiffness[face.index()]).powi(2);
        match counts(&face) {
            true => {
                space.mesh.faces().filter(holds).filter(counts).map(weight).sum::<f64>().recip()
            }
            false => 0.0,
        }
    }

    /// Changes a face's `own` layer, but for its edges, so that all the `settled` layers together meet
    /// its `trace` at the Gauss points. `None` stands for zeros.
    fn through_gauss_points(
        &self,
        face: Face,
        (settled, own): (&Lift<f64>, Option<Vec<f64>>),
        (trace, samples): (Option<&[f64]>, &Block),
    ) -> Option<Vec<f64>> {
        let space = &self.space;
        let layer = space.layer(&space.all(), face);
        let mut whole = vec![0.0; layer.count()];
        for (other, values) in settled.layers.iter().filter(|other| other.0 != face.opposite()) {
            let theirs = space.layer(&space.all(), *other);
            for index in space.layer(&layer, *other).indices() {
                whole[layer.offset(index)] += values[theirs.offset(index)];
            }
        }
        if own.is_none() && whole.iter().all(|&value| value == 0.0) {
            return None;
        }
        for (slot, basis) in self.tangents(face) {
            whole = along(&self.fit(slot, basis).0, &whole, (layer.shape(), slot));
        }
        let (free, gauss) =
            (space.layer(&space.active(), face), space.layer(&space.gauss_points(), face));
        let mut change = vec![0.0; free.count()];
        // A trace holds the nodes too, each before the two Gauss points of its element.
        let place = |q: usize, len: usize| if len > 1 { q + (q - 1) / 2 } else { 0 };
        let lens = samples.shape();
        for index @ [i, j, k] in gauss.indices() {
            let sample = [place(i, lens[0]), place(j, lens[1]), place(k, lens[2])];
            let wanted = trace.map_or(0.0, |trace| trace[samples.offset(sample)]);
            change[free.offset(index)] = wanted - whole[layer.offset(index)];
        }
        for (slot, basis) in self.tangents(face) {
            self.fit(slot, basis).1.apply(&self.tiles, &mut change, (free.shape(), slot));
        }
        let mut own = own.unwrap_or_else(|| vec![0.0; layer.count()]);
        // A Robin condition of the wrong sign can leave the Gauss points with no interpolant.
        if change.iter().all(|change| change.is_finite()) {
            free.indices()
                .zip(change)
                .for_each(|(index, change)| own[layer.offset(index)] += change);
            space.close_seams(&layer, &mut own);
        }
        Some(own)
    }
}

/// The product of `band` with every line along one slot of an array of this shape.
fn along(band: &Band<f64>, values: &[f64], (shape, slot): ([usize; 3], usize)) -> Vec<f64> {
    let (len, lanes): (_, usize) = (shape[slot], shape[slot + 1..].iter().product());
    let mut product = vec![0.0; values.len()];
    for (from, to) in values.chunks(len * lanes).zip(product.chunks_mut(len * lanes)) {
        for (row, to) in to.chunks_mut(lanes).enumerate() {
            for (column, weight) in band.entries(row, &(0..len)) {
                serial::axpy(to, weight, &from[column * lanes..]);
            }
        }
    }
    product
}

impl Lift<f64> {
    /// The layers on `part`, a mesh that starts at element `first` along x of the `whole`, in the type
    /// `T`. They are not right on a face that the cut has made.
    pub(super) fn on<T: Real>(self, part: &Space, whole: &Space, first: usize) -> Lift<T> {
        let (slot, len) = (whole.slot(0), part.axes[0].all().end);
        let span = whole.all().with(slot, 2 * first..2 * first + len);
        let restricted = |(face, values): (Face, Vec<f64>)| {
            let (layer, own) = (whole.layer(&whole.all(), face), whole.layer(&span, face));
            span.0[slot].contains(&own.0[slot].start).then(|| {
                (face, own.indices().map(|index| T::of(values[layer.offset(index)])).collect())
            })
        };
        Lift { layers: self.layers.into_iter().filter_map(restricted).collect() }
    }
}
