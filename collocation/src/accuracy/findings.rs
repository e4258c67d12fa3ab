//! The error on one box, by comparison with the solution on its companion mesh.
//!
//! If the error is `C h^p`, and the companion's elements are `r` times as wide, the two solutions
//! differ by `|r^p - 1|` times the error (Richardson). They are compared at the nodes of the coarser
//! mesh, and between those nodes along each axis in turn. What is added between the nodes shows which
//! elements of which axis are too wide.

use zakros_linalg_core::Vector;
use zakros_linalg_core::kernels::serial::larger;

use super::peak::Peak;
use super::{Overlooked, roughness};
use crate::problem::{block_of, sampled};
use crate::{Field, Mesh};

/// Where between two nodes the solutions are compared. It is off the centre, where an oscillation
/// through an unresolved layer vanishes. A cubic's error is `SEEN` times as large there as at most.
const BETWEEN: f64 = 0.3;
const SEEN: f64 = 0.7056;
/// Where the roughness falls at a lower order than this, the solution is taken to be singular.
const SINGULAR: f64 = 2.5;
/// Solutions that differ by this share of their range are not both in the range where `C h^p` holds.
const FAR_APART: f64 = 0.3;
/// A probe's error counts if it is over this size, and over its residual divided by this.
const ORDINARY: f64 = 1e-6;

/// What is known of the error on one box.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Findings {
    pub(super) at_nodes: f64,
    /// What is added to that between the nodes.
    pub(super) between: f64,
    /// The effect of what the Gauss points miss.
    pub(super) overlooked: f64,
    /// Where the error is largest.
    pub(super) place: Vec<f64>,
    /// The share of a constant that a probe has lost, and where.
    pub(super) lost: (f64, Vec<f64>),
    /// The least and the greatest `u`.
    pub(super) extremes: [f64; 2],
    /// Whether rounding alone may explain the difference.
    pub(super) is_noise: bool,
    /// Whether the solutions have one shape but quite different sizes, as near a resonance.
    pub(super) is_rescaled: bool,
    /// For each axis and element, the error that its width causes.
    pub(super) marks: Vec<Vec<f64>>,
}

/// Both solutions on one grid.
struct Pair {
    grid: Vec<Vec<f64>>,
    own: Vec<f64>,
    other: Vec<f64>,
}

impl Pair {
    fn difference(&self, offset: usize) -> f64 {
        self.own[offset] - self.other[offset]
    }
}

impl Findings {
    /// Compares the solution `u` on a mesh with `v` on its companion, for a method of this `order`.
    ///
    /// `precision` is the relative size of what rounding or the iteration has left in the equations.
    pub fn compare(
        (mesh, u): (&Mesh, &dyn Field),
        (companion, v): (&Mesh, &dyn Field),
        order: usize,
        precision: f64,
    ) -> Self {
        let axes = 0..mesh.dimension();
        let ratio = |axis: usize| mesh.elements(axis) as f64 / companion.elements(axis) as f64;
        let coarser = |axis: usize| if ratio(axis) > 1.0 { companion } else { mesh };
        let pair =
            |grid: Vec<Vec<f64>>| Pair { own: sampled(u, &grid), other: sampled(v, &grid), grid };
        let nodes = pair(axes.clone().map(|axis| coarser(axis).nodes(axis).to_vec()).collect());
        let mut nodal =
            Peak::of(&nodes.grid, (0..nodes.own.len()).map(|k| nodes.difference(k).abs()));
        let mut extremes = nodes.own.iter().fold([f64::INFINITY, f64::NEG_INFINITY], widened);

        // With one element along two axes, all those points may lie on the boundary.
        if nodes.grid.iter().filter(|xs| xs.len() == 2).count() > 1 {
            let centres = pair(
                nodes
                    .grid
                    .iter()
                    .map(|xs| xs.windows(2).map(|x| 0.5 * (x[0] + x[1])).collect())
                    .collect(),
            );
            let peak = Peak::of(
                &centres.grid,
                (0..centres.own.len()).map(|k| centres.difference(k).abs()),
            );
            (nodal, extremes) = (
                if peak.0 > nodal.0 { peak } else { nodal },
                centres.own.iter().fold(extremes, widened),
            );
        }

        let (mut peaks, mut marks, mut is_rescaled) = (Vec::new(), Vec::new(), false);
        for axis in axes.clone() {
            let mut grid = nodes.grid.clone();
            grid[axis] = grid[axis].windows(2).map(|x| x[0] + BETWEEN * (x[1] - x[0])).collect();
            let (inside, block) = (pair(grid), block_of(&nodes.grid));
            let stride: usize = block.shape()[axis + 1..].iter().product();
            let mut of_elements = vec![0.0; inside.grid[axis].len()];
            let added = block_of(&inside.grid).indices().enumerate().map(|(k, index)| {
                let [low, high] =
                    [0, stride].map(|step| nodes.difference(block.offset(index) + step));
                let added = (inside.difference(k) - low - BETWEEN * (high - low)).abs() / SEEN;
                of_elements[index[axis]] = larger(of_elements[index[axis]], added);
                added
            });
            peaks.push(Peak::of(&inside.grid, added));
            let mark =
                |x: &[f64]| of_elements[coarser(axis).element_at(axis, x[0] + 0.5 * (x[1] - x[0]))];
            marks.push(mesh.nodes(axis).windows(2).map(mark).collect::<Vec<f64>>());
            is_rescaled |= differ_in_size(&inside);
        }

        let difference = peaks.iter().fold(nodal.0, |most, peak| larger(most, peak.0));
        let longest = axes.clone().map(|axis| mesh.elements(axis)).max().unwrap_or(0) as f64;
        let is_noise =
            difference <= precision * (16.0 + 0.1 * longest * longest) * extremes.max_norm();
        let least = match () {
            () if is_noise => 1.0 / 3.0,
            () if difference > FAR_APART * (extremes[1] - extremes[0]) => 1.0 / 15.0,
            () => 0.0,
        };
        // Near a singularity the error falls more slowly than the order says. How much rougher the
        // coarser solution is there tells by how much it does fall.
        let factor = |Peak(size, point): &Peak, ratio: f64| {
            let smooth = (ratio.powi(order as i32) - 1.0).abs().recip().max(least);
            let [own, other] =
                [(u, mesh), (v, companion)].map(|(u, mesh)| roughness::near(u, mesh, point));
            match own > 0.05 * smooth * size && (other / own).ln() / ratio.ln() < SINGULAR {
                true if ratio > 1.0 => smooth.max((own / other).min(1.0)),
                true => smooth.max((1.0 - other / own).max(0.5).recip()),
                false => smooth,
            }
        };
        let at_nodes = nodal.0 * factor(&nodal, axes.clone().map(ratio).fold(0.0, f64::max));
        let (mut between, mut worst) = (0.0, Peak(at_nodes, nodal.1));
        for ((axis, peak), marks) in axes.zip(peaks).zip(&mut marks) {
            let factor = factor(&peak, ratio(axis));
            marks.scale(factor);
            between += factor * peak.0;
            if factor * peak.0 > worst.0 {
                worst = Peak(factor * peak.0, peak.1);
            }
        }
        Self {
            at_nodes,
            between,
            overlooked: 0.0,
            lost: (0.0, worst.1.clone()),
            place: worst.1,
            extremes,
            is_noise,
            is_rescaled,
            marks,
        }
    }

    /// Whether what the Gauss points miss may matter beside the error found so far.
    pub fn may_be_outweighed_by(&self, overlooked: &Overlooked) -> bool {
        overlooked.share > 0.01
            || overlooked.fall > 0.0
            || overlooked.share * self.extremes.max_norm() > self.at_nodes + self.between
    }

    /// Takes in the `response`, on this box, to the data that were [`Overlooked`] on any box. `own` are
    /// those of this one, if it has any.
    pub fn add_response(
        &mut self,
        (mesh, response): (&Mesh, &dyn Field),
        own: Option<&Overlooked>,
    ) {
        let mut grid: Vec<Vec<f64>> = mesh.grid().into_iter().map(<[f64]>::to_vec).collect();
        grid.iter_mut().zip(own.iter().flat_map(|own| &own.place)).for_each(|(xs, &x)| xs.push(x));
        let Peak(size, place) = Peak::of(&grid, sampled(response, &grid).into_iter().map(f64::abs));
        let size = larger(size, own.map_or(0.0, |own| own.fall));
        if size > self.at_nodes + self.between {
            self.place = own.map_or(place, |own| own.place.clone());
            self.is_noise = false;
        }
        self.overlooked = size;
        for (marks, weights) in self.marks.iter_mut().zip(own.iter().flat_map(|own| &own.weights)) {
            marks
                .iter_mut()
                .zip(weights)
                .for_each(|(mark, weight)| *mark = mark.max(size * weight));
        }
    }

    /// Takes in the solution `v` of a [`Probe`](super::Probe) on this box's companion mesh, which has
    /// left this relative `residual`.
    pub fn add_probe(&mut self, (companion, v): (&Mesh, &dyn Field), residual: f64) {
        let grid = companion.grid();
        let Peak(error, place) = Peak::of(&grid, sampled(v, &grid).iter().map(|v| (v - 1.0).abs()));
        // Rounding grows with the square of the elements along an axis.
        let ratios =
            self.marks.iter().zip(&grid).map(|(own, xs)| own.len() as f64 / xs.len() as f64);
        if error > ORDINARY.max(residual / ORDINARY) {
            self.lost = ((error * ratios.fold(1.0, f64::max).powi(2)).min(1.0), place);
        }
    }

    /// Findings of nothing, for a box that another process holds.
    pub fn blank(mesh: &Mesh) -> Self {
        let marks = (0..mesh.dimension()).map(|axis| vec![0.0; mesh.elements(axis)]).collect();
        let place = vec![0.0; mesh.dimension()];
        Self { lost: (0.0, place.clone()), place, marks, ..Self::default() }
    }

    /// Passes all the numbers of these findings to `exchange`, and takes them back. If that sums them
    /// over processes of which all but one hold [`blank`](Self::blank) ones, each process gets them all.
    pub fn share(all: &mut [Self], exchange: impl FnOnce(&mut [f64])) {
        let mut flags: Vec<[f64; 2]> =
            all.iter().map(|one| [one.is_noise, one.is_rescaled].map(f64::from)).collect();
        let mut places: Vec<&mut f64> = flags.iter_mut().flatten().collect();
        for Self { at_nodes, between, overlooked, place, lost, extremes, marks, .. } in
            all.iter_mut()
        {
            places.extend([at_nodes, between, overlooked].into_iter().chain(place).chain(extremes));
            places.extend(marks.iter_mut().flatten().chain([&mut lost.0]).chain(&mut lost.1));
        }
        let mut numbers: Vec<f64> = places.iter().map(|number| **number).collect();
        exchange(&mut numbers);
        places.into_iter().zip(numbers).for_each(|(place, number)| *place = number);
        for (one, flags) in all.iter_mut().zip(flags) {
            [one.is_noise, one.is_rescaled] = flags.map(|flag| flag > 0.0);
        }
    }
}

fn widened([low, high]: [f64; 2], u: &f64) -> [f64; 2] {
    [u.min(low), u.max(high)]
}

/// Whether one solution is nearly a multiple of the other, by a factor outside 1/2 to 2.
fn differ_in_size(Pair { own, other, .. }: &Pair) -> bool {
    let (a, b) = (own.norm(), other.norm());
    let cosine: f64 = own.iter().zip(other).map(|(u, v)| (u / a) * (v / b)).sum();
    cosine.abs() > 0.9 && !(0.5..=2.0).contains(&(cosine * b / a))
}
