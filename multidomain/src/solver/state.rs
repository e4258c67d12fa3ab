//! The subdomain solutions for one set of interface values, and how far they are from joining.

use std::array::from_fn;
use std::sync::Arc;

use zakros_linalg_core::Vector;

use crate::interface::{Response, Share, Stage, System};
use crate::points::{Points, products};
use crate::subdomain::bounds;
use crate::{Error, Piece};

/// The most points along an axis at which `u` is sampled to estimate its size.
const SAMPLES: usize = 8;

#[derive(Clone)]
pub(super) struct State {
    pub g: Vec<f64>,
    /// `b - S g`.
    pub residual: Vec<f64>,
    /// The norm of the jump in flux, and that of the flux to which it is compared.
    pub jump: f64,
    pub reference: f64,
    /// About the largest `|u|`.
    pub size: f64,
    /// The largest jump in `u`, over the largest `|u|`.
    pub value_jump: f64,
    /// If the solution floats, the mean jump on the pinned interface, which `jump` leaves out.
    pub imbalance: f64,
    /// If the solution floats, its mean over the region.
    pub mean: f64,
    /// The solutions of this process's subdomains.
    pub pieces: Vec<(usize, Arc<dyn Piece>)>,
}

impl State {
    /// Solves every subdomain with its own data and the values `g`.
    pub fn new(system: &System<'_>, g: Vec<f64>) -> Result<Self, Error> {
        Self::within(system, g, system.rtol)
    }

    /// The same, with the subdomains solved to `rtol`.
    pub fn within(system: &System<'_>, g: Vec<f64>, rtol: f64) -> Result<Self, Error> {
        let (n, floats) = (system.size(), system.floats());
        let (interfaces, count) = (system.interfaces.len(), system.subdomains.len());
        let starts = [n, 2 * n, 2 * n + interfaces];
        let solved = system.each(&|local| {
            let response =
                local.solve(Stage::Loaded, rtol, &|side| Some(g[side.range.clone()].to_vec()))?;
            let shares = measure(&response, &g, starts, floats)?;
            Ok((shares, (response.local.index, Arc::from(response.piece))))
        })?;
        let (shares, pieces): (Vec<_>, Vec<_>) = solved.into_iter().unzip();
        let mut jump = system.total(starts[2] + 2 * count, shares.into_iter().flatten());
        let [of_subdomains, gaps, references] = [2, 1, 0].map(|k| jump.split_off(starts[k]));
        let (sizes, means): (Vec<f64>, Vec<f64>) =
            of_subdomains.chunks(2).map(|pair| (pair[0], pair[1])).unzip();

        let (mut residual, mut imbalance) = (jump.clone(), 0.0);
        system.pin(&g, &mut residual);
        residual.scale(-1.0);
        if let Some((interface, _)) = system.pinned() {
            imbalance = system.mean(interface, &jump);
            jump[interface.range.clone()].iter_mut().for_each(|jump| *jump -= imbalance);
        }
        Ok(Self {
            jump: system.norm(&jump),
            reference: system.norm(&references),
            size: sizes.max_norm(),
            value_jump: ratio(gaps.max_norm(), sizes.max_norm()),
            mean: mean_over_region(system, &means),
            g,
            residual,
            imbalance,
            pieces,
        })
    }

    pub fn flux_jump(&self) -> f64 {
        ratio(self.jump, self.reference)
    }

    /// The larger of the two relative jumps, or NaN if either is.
    pub fn error(&self) -> f64 {
        [self.flux_jump(), self.value_jump].max_norm()
    }
}

fn ratio(part: f64, whole: f64) -> f64 {
    if part == 0.0 {
        0.0
    } else if whole.is_finite() {
        part / whole
    } else {
        f64::NAN
    }
}

/// One subdomain's contributions to a vector in four parts. The jump in flux comes first. The other
/// parts begin at `starts`: the reference flux, the largest gap in `u` on each interface, and the
/// size and mean of `u` in each subdomain.
///
/// The true flux may be zero, so the reference also includes the flux that would flow if `u`
/// changed by its own size across the box.
fn measure(
    response: &Response<'_>,
    g: &[f64],
    starts: [usize; 3],
    floats: bool,
) -> Result<Vec<Share>, Error> {
    let (local, piece) = (response.local, &*response.piece);
    let thinned = |axis: &Vec<f64>| {
        axis.iter().copied().skip(1).step_by(axis.len().div_ceil(SAMPLES)).collect()
    };
    let samples = Points::new(local.points.dimension, |axis| thinned(&local.points.axes[axis]));
    let sizes = local.sides.iter().map(|side| g[side.range.clone()].max_norm());
    let size = sizes.fold(samples.sample(piece).max_norm(), f64::max);
    let mut all =
        vec![(starts[2] + 2 * local.index, vec![size, if floats { mean(response) } else { 0.0 }])];
    for side in &local.sides {
        let (fluxes, start) = (response.fluxes(side)?, side.range.start);
        let floor = side.share * size / local.subdomain.diameter();
        let gap = side.mismatch(&g[side.range.clone()], &response.on_face(side)).max_norm();
        all.push((starts[0] + start, fluxes.iter().map(|flux| flux.abs() + floor).collect()));
        all.push((starts[1] + side.interface, vec![gap]));
        all.push((start, fluxes));
    }
    Ok(all)
}

/// The mean of `u` over its box, by Gauss's rule on each element.
fn mean(Response { local, piece, .. }: &Response<'_>) -> f64 {
    let mesh = local.subdomain.mesh();
    let inner = |axis: usize| {
        let points = crate::subdomain::gauss_points(mesh.nodes(axis));
        points[1..points.len() - 1].to_vec()
    };
    let weights: [Vec<f64>; 3] = from_fn(|axis| {
        let (nodes, [low, high]) = (mesh.nodes(axis), bounds(mesh)[axis]);
        let halves = nodes.windows(2).flat_map(|x| [0.5 * (x[1] - x[0]) / (high - low); 2]);
        if nodes.is_empty() { vec![1.0] } else { halves.collect() }
    });
    let values = Points::new(mesh.dimension(), inner).sample(&**piece);
    products(weights.each_ref().map(Vec::as_slice)).zip(values).map(|(weight, u)| weight * u).sum()
}

fn mean_over_region(system: &System<'_>, means: &[f64]) -> f64 {
    let unit = system.subdomains[0].diameter();
    let volume = |subdomain: &crate::Subdomain| {
        let sides = bounds(subdomain.mesh()).map(|[low, high]| (high - low) / unit);
        sides[..subdomain.mesh().dimension()].iter().product::<f64>()
    };
    let volumes: Vec<f64> = system.subdomains.iter().map(volume).collect();
    volumes.dot(means) / volumes.iter().sum::<f64>()
}
