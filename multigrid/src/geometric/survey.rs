//! The couplings of a level, measured at sampled points.

use zakros_linalg_core::kernels::{memory, parallel, random};
use zakros_linalg_core::{Error, Real, Scalar};

use crate::stencil::{Coefficients, Index, index_of, link_of, step};

const SAMPLES: usize = 2048;
/// The work of a sample, in vector entries. It reads several fields at a place that is not cached.
const SAMPLE_COST: usize = 64;
/// The share of the points that a smoother must suit. Krylov methods absorb the rest.
const MOST: f64 = 0.995;
/// When convection exceeds this share of a point's couplings, the order of a sweep matters.
const WINDY: f64 = 0.2;

/// `measure` at each of the points where a level is inspected: all, or the same random ones every
/// time.
pub(super) fn sampled<R: Copy + Send>(
    extent: Index,
    measure: &(dyn Fn(Index) -> R + Sync),
) -> Result<Vec<R>, Error> {
    let size: usize = extent.iter().product();
    let pick =
        |n: usize| if size <= SAMPLES { n } else { random::bits(1, n as u64) as usize % size };
    // The samples alone do not repay waking a thread, so a small level is sampled on one.
    let cost = if size >= parallel::THREAD_THRESHOLD { SAMPLE_COST } else { 1 };
    memory::tabulate(size.min(SAMPLES), cost, |n| measure(index_of(extent, pick(n))))
}

/// The couplings of one point along each axis.
#[derive(Clone, Copy, Default)]
struct Sample {
    /// How strongly diffusion ties the point into a line along the axis. The weaker side decides,
    /// so a single strong coupling at a jump in the coefficient does not count.
    tie: [f64; 3],
    /// How strongly the point's equation resists an error that oscillates along the axis.
    stiffness: [f64; 3],
    /// The convection up the axis, as a share of all the point's couplings.
    wind: [f64; 3],
    /// `(k h)^2` for a reaction of `-k^2`.
    wave: f64,
}

impl Sample {
    fn at<S: Scalar>(a: &Coefficients<S>, p: Index) -> Self {
        let (extent, reaction) = (a.extent(), a.sums.at(p).re().as_f64());
        let pull = |p: Index, axis, by| -a.collapsed(p, axis, by).re().as_f64();
        let (mut sample, mut all) = (Self::default(), f64::MIN_POSITIVE);
        for &axis in a.axes() {
            let [(down, has_down), (up, has_up)] = [0, 1].map(|end| {
                let offset = a.offsets[link_of(axis) + end];
                let (own, other) = (pull(p, axis, offset[axis]), step(extent, p, offset));
                let back = other.map_or(own, |other| pull(other, axis, -offset[axis]));
                sample.wind[axis] += 0.5 * (back - own) * f64::from(offset[axis]);
                sample.stiffness[axis] += (0.5 * (own + back)).max(0.0);
                (own.min(back).max(0.0), other.is_some())
            });
            sample.tie[axis] = match (has_down, has_up) {
                (true, true) => 2.0 * down.min(up),
                (true, false) => down + down.min(up),
                (false, true) => up + down.min(up),
                (false, false) => 0.0,
            };
            all += sample.stiffness[axis];
            sample.stiffness[axis] += reaction.max(0.0);
        }
        let wave = -reaction * (2 * a.dimension) as f64 / all;
        Self { wind: sample.wind.map(|wind| wind / all), wave, ..sample }
    }

    /// The strongest tie along another axis, divided by the stiffness along `axis`. If `lines`
    /// includes that other axis, line smoothing deals with it, and the third axis counts instead.
    fn anisotropy(&self, axis: usize, lines: &[usize]) -> f64 {
        let (b, c) = ((axis + 1) % 3, (axis + 2) % 3);
        let (first, second) = if self.tie[b] >= self.tie[c] { (b, c) } else { (c, b) };
        let rival = if lines.contains(&first) { second } else { first };
        self.tie[rival] / self.stiffness[axis].max(1e-30 * self.tie[first]).max(f64::MIN_POSITIVE)
    }

    fn speed(&self) -> f64 {
        self.wind.iter().map(|wind| wind.abs()).sum()
    }
}

pub(super) struct Survey(Vec<Sample>);

impl Survey {
    pub fn new<S: Scalar>(a: &Coefficients<S>) -> Result<Self, Error> {
        sampled(a.extent(), &|p| Sample::at(a, p)).map(Self)
    }

    fn quantile(&self, share: f64, measure: &dyn Fn(&Sample) -> f64) -> f64 {
        let mut values: Vec<f64> = self.0.iter().map(measure).collect();
        let place = ((values.len() - 1) as f64 * share).round() as usize;
        *values.select_nth_unstable_by(place, f64::total_cmp).1
    }

    /// `k h` if the equation has waves of wavenumber `k`, and otherwise 0.
    pub fn wave_number(&self) -> f64 {
        self.quantile(0.9, &|sample| sample.wave).max(0.0).sqrt()
    }

    /// The share of convection in the couplings: 0 if they are symmetric, 1 if fully upwind, and
    /// more where central differences oscillate.
    pub fn convection(&self) -> f64 {
        self.quantile(MOST, &Sample::speed)
    }

    /// The factor by which another axis is more strongly coupled than a `coarsened` one, after
    /// allowing for line smoothing along the axes `lines`.
    pub fn anisotropy(&self, coarsened: &[usize], lines: &[usize]) -> f64 {
        let worst =
            |s: &Sample| coarsened.iter().map(|&a| s.anisotropy(a, lines)).fold(0.0, f64::max);
        self.quantile(MOST, &worst)
    }

    /// Chooses a few sweep orders so that, nearly everywhere that the flow is strong, one of them
    /// follows it. Each order marks the axes along which it runs backwards.
    pub fn flows(&self) -> Vec<[bool; 3]> {
        let mut left: Vec<&Sample> = self.0.iter().filter(|s| s.speed() > WINDY).collect();
        let follows = |falling: [bool; 3], s: &Sample| {
            let against = (0..3).map(|a| if falling[a] { s.wind[a] } else { -s.wind[a] }.max(0.0));
            against.sum::<f64>() < 0.25 * WINDY
        };
        let mut flows = Vec::new();
        while left.len() > self.0.len() / 50 && flows.len() < 8 {
            let orders = (0..8).rev().map(|bits| [0, 1, 2].map(|axis| bits >> axis & 1 == 1));
            let served = |&order: &[bool; 3]| left.iter().filter(|s| follows(order, s)).count();
            let best = orders.max_by_key(served).unwrap_or_default();
            left.retain(|s| !follows(best, s));
            flows.push(best);
        }
        flows
    }
}
