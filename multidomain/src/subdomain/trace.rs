//! From data at the Gauss points of the faces to the Hermite cubics through them.
//!
//! Along an axis, a piecewise cubic has two more coefficients than there are Gauss points. Those
//! two are fixed by the boundary conditions of the faces at the ends of the axis, and faces that
//! meet are made to agree on them. The collocation solver then reproduces every face's data
//! exactly, however rough they are.

use std::sync::Arc;

use zakros_collocation::{Condition, Face, Field, Mesh};
use zakros_linalg_core::tensor::Block;
use zakros_linalg_core::{Csr, Error, Preconditioner};
use zakros_precond::BandedLu;

use super::{FaceData, Given, Setup};
use crate::interpolation::{Taps, Transfer, for_each_line};
use crate::points::Points;

/// The ends of an axis, with the Gauss points of its elements between them.
pub(crate) fn gauss_points(nodes: &[f64]) -> Vec<f64> {
    let places = [-0.5, 0.5].map(|side| 0.5 + side / 3f64.sqrt());
    let inner = nodes.windows(2).flat_map(|x| places.map(|t| x[0] + t * (x[1] - x[0])));
    nodes.first().copied().into_iter().chain(inner).chain(nodes.last().copied()).collect()
}

/// Interpolates `u` by Hermite cubics at the nodes of a face, and evaluates them at the face's
/// points. The slopes at the nodes come from five-point differences.
pub(super) fn through_nodes(mesh: &Mesh, face: Face, u: &dyn Field) -> Vec<f64> {
    let points = Points::new(mesh.dimension(), |axis| gauss_points(mesh.nodes(axis)));
    let with_nodes = |axis: usize| {
        let (nodes, gauss) = (mesh.nodes(axis), points.axes[axis][1..].chunks_exact(2));
        let element = |(x, &end): (&[f64], &f64)| [x[0], x[1], end];
        [nodes[0]].into_iter().chain(gauss.zip(&nodes[1..]).flat_map(element)).collect()
    };
    let samples = Points::new(mesh.dimension(), with_nodes).on(face);
    let taps = |axis: usize, x: f64| {
        let along = &samples.axes[axis];
        if along.len() == 1 {
            return Taps::single(0);
        }
        let Taps { first: coefficient, weights: shapes } = cubic(mesh.nodes(axis), x);
        let ends = [0, 1].map(|end| 3 * (coefficient / 2 + end));
        let slopes = ends.map(|node| Taps::slope(along, along[node], 5));
        let first = slopes[0].first;
        let mut weights = vec![0.0; slopes[1].first + slopes[1].weights.len() - first];
        for ((node, slope), shape) in ends.into_iter().zip(slopes).zip(shapes.chunks(2)) {
            weights[node - first] += shape[0];
            let run = weights[slope.first - first..].iter_mut().zip(slope.weights);
            run.for_each(|(weight, tap)| *weight += shape[1] * tap);
        }
        Taps { first, weights }
    };
    Transfer::new(samples.shape(), &points.on(face).grid(), taps).apply(&samples.sample(u))
}

pub(super) struct Traces {
    mesh: Mesh,
    points: Points,
    /// The points of each face.
    on_faces: Vec<Arc<Points>>,
    /// The condition on each face, or `None` if it varies along the face.
    kinds: Vec<Option<Given>>,
    /// For each axis, the factors that turn data at the points into a value and a slope at each
    /// node. The list is empty in one dimension.
    cubics: Vec<BandedLu<f64>>,
    /// For each face that has `u_n + sigma u` given, the taps of that expression along its normal.
    ends: Vec<Option<Taps>>,
    /// For each point on an edge, the faces with a constant condition that hold it, and its index on
    /// each.
    shared: Vec<Vec<(usize, usize)>>,
}

impl Traces {
    pub fn new(Setup { mesh, conditions, .. }: &Setup<'_>) -> Result<Self, Error> {
        let points = Points::new(mesh.dimension(), |axis| gauss_points(mesh.nodes(axis)));
        let kinds: Vec<_> = conditions.iter().map(|given| constant(given)).collect();
        let end = |face: Face| {
            let Some(Given::Slope(sigma)) = kinds[face.index()] else { return None };
            let along = &points.axes[face.axis()];
            let (at, outward) = if face.is_max() { (along.len() - 1, 1.0) } else { (0, -1.0) };
            let value = Taps { first: at, weights: vec![sigma] };
            Some(value.plus(outward, &Taps::slope(along, along[at], 5)))
        };
        let mut traces = Self {
            mesh: (*mesh).clone(),
            on_faces: mesh.faces().map(|face| Arc::new(points.on(face))).collect(),
            ends: mesh.faces().map(end).collect(),
            shared: shared_points(mesh, &points, &kinds),
            cubics: Vec::new(),
            points,
            kinds,
        };
        if mesh.dimension() > 1 {
            let cubics = (0..mesh.dimension()).map(|axis| traces.interpolation(axis));
            traces.cubics = cubics.collect::<Result<_, _>>()?;
        }
        Ok(traces)
    }

    fn interpolation(&self, axis: usize) -> Result<BandedLu<f64>, Error> {
        let (nodes, points) = (self.mesh.nodes(axis), &self.points.axes[axis]);
        let (n, mut entries) = (points.len(), Vec::new());
        for (row, &x) in points.iter().enumerate().take(n - 1).skip(1) {
            let Taps { first, weights } = cubic(nodes, x);
            entries.extend((first..).zip(weights).map(|(column, weight)| (row, column, weight)));
        }
        for (end, row, node, outward) in [(0, 0, 0, -1.0), (1, n - 1, n - 2, 1.0)] {
            match self.kinds[2 * axis + end] {
                Some(Given::Slope(sigma)) => {
                    entries.extend([(row, node, sigma), (row, node + 1, outward)])
                }
                _ => entries.push((row, node, 1.0)),
            }
        }
        BandedLu::new(&Csr::from_triplets(n, n, entries)?)
    }

    /// The condition on a face, with zero data.
    pub fn condition(&self, face: Face, given: &[Given]) -> Condition {
        let weights = |given: &Given| match *given {
            Given::Value => [1.0, 0.0],
            Given::Slope(sigma) => [sigma, 1.0],
        };
        match self.kinds[face.index()].as_ref().map(weights) {
            Some([alpha, beta]) => Condition::robin(alpha, beta, 0.0),
            None => {
                let table =
                    |k: usize| self.table(face, given.iter().map(|at| weights(at)[k]).collect());
                Condition::robin(table(0), table(1), 0.0)
            }
        }
    }

    /// The data of each face as a field, or `None` if they are all zero.
    pub fn tables(&mut self, faces: &[FaceData<'_>]) -> Result<Vec<Option<Table>>, Error> {
        let mut arrays: Vec<Vec<f64>> = faces.iter().map(|face| face.values.clone()).collect();
        self.mesh
            .faces()
            .zip(&mut arrays)
            .try_for_each(|(face, array)| self.apply_ends(face, array))?;
        self.reconcile(faces, &mut arrays);
        let table = |(face, mut array): (Face, Vec<f64>)| {
            if array.iter().all(|&value| value == 0.0) {
                return Ok(None);
            }
            let shape = self.on_faces[face.index()].shape();
            for axis in self.cubic_axes(face) {
                for_each_line(&mut array, shape, axis, |old, new| {
                    self.cubics[axis].apply(old, new)
                })?;
            }
            Ok(Some(self.table(face, array)))
        };
        Face::ALL.into_iter().zip(arrays).map(table).collect()
    }

    /// The axes along which the data of a face are a cubic: none if its condition varies.
    fn cubic_axes(&self, face: Face) -> Vec<usize> {
        let is_cubic = |&axis: &usize| axis != face.axis() && self.kinds[face.index()].is_some();
        (0..self.mesh.dimension()).filter(is_cubic).collect()
    }

    fn table(&self, face: Face, values: Vec<f64>) -> Table {
        let cubic_on = self.kinds[face.index()].map(|_| self.mesh.clone());
        Table { points: self.on_faces[face.index()].clone(), cubic_on, values }
    }

    /// Where an adjoining face has `u_n + sigma u` given, replaces the values on the shared edge by
    /// that expression of this face's data.
    fn apply_ends(&self, face: Face, array: &mut [f64]) -> Result<(), Error> {
        let shape = self.on_faces[face.index()].shape();
        for axis in self.cubic_axes(face) {
            for_each_line(array, shape, axis, |old, new| {
                for (taps, at) in self.ends[2 * axis..].iter().zip([0, old.len() - 1]) {
                    new[at] = taps.as_ref().map_or(old[at], |taps| taps.of(old));
                }
                Ok::<(), Error>(())
            })?;
        }
        Ok(())
    }

    /// Makes the faces agree at the points that they share. Outer data take precedence over those
    /// of an interface, and then values over slopes. Data of equal rank are averaged.
    fn reconcile(&self, faces: &[FaceData<'_>], arrays: &mut [Vec<f64>]) {
        let rank =
            |&(f, k): &(usize, usize)| (faces[f].outer[k], self.kinds[f] == Some(Given::Value));
        for holders in &self.shared {
            let best = holders.iter().map(rank).max();
            let votes = holders.iter().filter(|holder| Some(rank(holder)) == best);
            let value =
                votes.clone().map(|&(f, k)| arrays[f][k]).sum::<f64>() / votes.count() as f64;
            holders.iter().for_each(|&(f, k)| arrays[f][k] = value);
        }
    }
}

/// The points that several faces of constant `kinds` hold, each as the face's number and the index on it.
fn shared_points(
    mesh: &Mesh,
    points: &Points,
    kinds: &[Option<Given>],
) -> Vec<Vec<(usize, usize)>> {
    let layers: Vec<(usize, Block)> = mesh
        .faces()
        .filter(|face| kinds[face.index()].is_some())
        .map(|face| (face.index(), points.layer(face)))
        .collect();
    let mut shared = Vec::new();
    for (k, (f, layer)) in layers.iter().enumerate() {
        for (g, other) in layers[k + 1..].iter().filter(|(g, _)| g / 2 != f / 2) {
            for place in layer.with(g / 2, other.0[g / 2].clone()).indices() {
                let holds = |block: &Block| (0..3).all(|a| block.0[a].contains(&place[a]));
                let holders = layers.iter().filter(|(_, block)| holds(block));
                let holders: Vec<_> = holders.map(|(f, block)| (*f, block.offset(place))).collect();
                // A corner lies on three edges, and is listed with the first.
                if [holders[0].0, holders[1].0] == [*f, *g] {
                    shared.push(holders);
                }
            }
        }
    }
    shared
}

/// The condition on a face, if it is the same at every point up to rounding.
fn constant(given: &[Given]) -> Option<Given> {
    let is_alike = |other: &Given| match (given[0], *other) {
        (Given::Slope(a), Given::Slope(b)) => (a - b).abs() <= 1e-13 * a.abs(),
        (a, b) => a == b,
    };
    given.iter().all(is_alike).then(|| given[0])
}

/// The weights at `x` of the values and slopes at the ends of its element.
fn cubic(nodes: &[f64], x: f64) -> Taps<[f64; 4]> {
    let element = nodes[1..nodes.len() - 1].partition_point(|&node| node <= x);
    let h = nodes[element + 1] - nodes[element];
    let t = (x - nodes[element]) / h;
    let s = 1.0 - t;
    let weights = [s * s * (1.0 + 2.0 * t), h * t * s * s, t * t * (1.0 + 2.0 * s), -h * s * t * t];
    Taps { first: 2 * element, weights }
}

/// A function on a face. With `cubic_on`, `values` holds the coefficients of Hermite cubics on that
/// mesh. Without it, the function takes the value at the nearest point.
pub(super) struct Table {
    points: Arc<Points>,
    cubic_on: Option<Mesh>,
    values: Vec<f64>,
}

impl Field for Table {
    fn fill(&self, grid: &[&[f64]], out: &mut [f64]) {
        let taps = |axis: usize, x: f64| match (&self.points.axes[axis], &self.cubic_on) {
            (points, Some(mesh)) if points.len() > 1 => cubic(mesh.nodes(axis), x),
            (points, _) => {
                let above = points.partition_point(|&point| point < x).min(points.len() - 1);
                let is_below = above > 0 && x - points[above - 1] < points[above] - x;
                Taps { first: above - usize::from(is_below), weights: [1.0, 0.0, 0.0, 0.0] }
            }
        };
        out.copy_from_slice(&Transfer::new(self.points.shape(), grid, taps).apply(&self.values));
    }

    fn may_jump(&self) -> bool {
        false
    }
}
