//! Chooses the axes to coarsen and the smoother of a level.
//!
//! An error that oscillates along a coarsened axis must be removed by the smoother. A point
//! smoother does that if no other axis is coupled much more strongly. If one axis is, the smoother
//! must solve whole lines along it, and if two are, whole planes. Strong convection needs sweeps
//! that follow the flow.

use zakros_linalg_core::{Real, Scalar};

use super::survey::Survey;
use super::{Geometric, GridSmoother, Restriction};
use crate::stencil::{Coefficients, Index};

/// Anisotropy up to `HARMLESS` hardly slows a point smoother. From `HARMFUL` on, it starts to fail.
const HARMLESS: f64 = 2.0;
const HARMFUL: f64 = 6.0;
/// The costs of the outer iteration, of line smoothing along one axis, and of multigrid in one
/// family of planes. The unit is the cost of one level's red-black sweeps.
const OUTER_COST: f64 = 1.5;
const LINE_COST: f64 = 2.0;
const PLANE_COST: f64 = 3.0;
/// The over-relaxation that best smooths a star stencil, for 1, 2 and 3 coarsened axes.
const OMEGA: [f64; 3] = [1.0, 1.12, 1.16];

/// How a level is smoothed.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Relaxation {
    /// Coloured Gauss-Seidel with this over-relaxation.
    Points(f64),
    /// Two Jacobi steps with these weights.
    Jacobi([f64; 2]),
    /// Each of these in turn.
    Steps(Vec<Step>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Step {
    /// Zebra lines along this axis.
    Lines(usize),
    /// Lexicographic Gauss-Seidel, running backwards along the axes that are marked true.
    Downstream([bool; 3]),
}

#[derive(Clone, Debug)]
pub(super) struct Plan {
    pub coarsened: Vec<usize>,
    pub relaxation: Relaxation,
    /// For each family of planes that is solved, the axis normal to it.
    pub planes: Vec<usize>,
}

impl Plan {
    /// Coarsens `axes`, and smooths by lines along each of them.
    pub fn alternating_lines(axes: Vec<usize>) -> Self {
        let relaxation = Relaxation::Steps(axes.iter().copied().map(Step::Lines).collect());
        Self { coarsened: axes, relaxation, planes: Vec::new() }
    }
}

pub(super) struct Planner<'a, S> {
    pub a: &'a Coefficients<S>,
    pub survey: &'a Survey,
    pub options: &'a Geometric,
}

impl<S: Scalar> Planner<'_, S> {
    /// The plan for these `axes` with the least estimated time to solution.
    pub fn plan(&self, axes: &[usize]) -> Plan {
        let (mut coarsened, mut lines, time) = self.without_planes(axes);
        let mut planes = Vec::new();
        if self.options.has_free_choice() && axes.len() == 3 && time > self.cost(3, 3, 1) {
            let is_needed = |&axis: &usize| self.survey.anisotropy(&[axis], axes) > HARMLESS;
            let needed: Vec<usize> = axes.iter().copied().filter(is_needed).collect();
            if self.cost(3, 3, needed.len()) < time {
                (coarsened, lines, planes) = (axes.to_vec(), axes.to_vec(), needed);
            }
        }
        Plan { relaxation: self.relaxation(coarsened.len(), lines), coarsened, planes }
    }

    /// The best axes to coarsen and to solve lines along, and their estimated time.
    fn without_planes(&self, axes: &[usize]) -> (Vec<usize>, Vec<usize>, f64) {
        let options = self.options;
        let may_solve = |lines: &Vec<usize>| match options.smoother {
            GridSmoother::Line => !lines.is_empty(),
            _ => lines.is_empty() || options.has_free_choice(),
        };
        let may_coarsen =
            |set: &Vec<usize>| set == axes || (options.semi_coarsening && !set.is_empty());
        let mut best = (axes.to_vec(), Vec::new(), f64::INFINITY);
        for lines in subsets(axes).filter(may_solve) {
            for coarsened in subsets(axes).rev().filter(may_coarsen) {
                let cost = self.cost(coarsened.len(), lines.len(), 0);
                if cost < best.2 {
                    let ratio = self.survey.anisotropy(&coarsened, &lines);
                    let time =
                        cost * (ratio / HARMLESS).max(1.0).sqrt() * (ratio / HARMFUL).max(1.0);
                    best = if time < best.2 { (coarsened, lines.clone(), time) } else { best };
                }
            }
        }
        best
    }

    /// The time of one iteration, if every level were treated in this way.
    fn cost(&self, coarsened: usize, lines: usize, planes: usize) -> f64 {
        let sweep = (LINE_COST * lines as f64 + PLANE_COST * planes as f64).max(1.0);
        let levels = 1.0 / (1.0 - 0.5f64.powi(coarsened as i32));
        // Halving one axis of three doubles the stored coefficients, where lines add none.
        let doubles_memory = coarsened == 1 && self.a.dimension == 3 && self.a.is_stored();
        OUTER_COST + sweep * levels * if doubles_memory { 1.25 } else { 1.0 }
    }

    fn relaxation(&self, coarsened: usize, lines: Vec<usize>) -> Relaxation {
        let Geometric { smoother, restriction, omega, .. } = *self.options;
        let flows = if self.options.has_free_choice() { self.survey.flows() } else { Vec::new() };
        let steps =
            lines.into_iter().map(Step::Lines).chain(flows.into_iter().map(Step::Downstream));
        let steps: Vec<Step> = steps.collect();
        if !steps.is_empty() {
            return Relaxation::Steps(steps);
        }
        if let (GridSmoother::Chebyshev, _) | (GridSmoother::Auto, Restriction::Injection) =
            (smoother, restriction)
        {
            return Relaxation::Jacobi(chebyshev_weights(self.a));
        }
        let is_over_relaxed = self.a.is_star() && restriction == Restriction::FullWeighting;
        let calm =
            if is_over_relaxed { (1.0 - 4.0 * self.survey.convection()).max(0.0) } else { 0.0 };
        Relaxation::Points(omega.unwrap_or(1.0 + (OMEGA[coarsened - 1] - 1.0) * calm))
    }
}

/// Every subset, from the empty one up.
fn subsets(axes: &[usize]) -> impl DoubleEndedIterator<Item = Vec<usize>> {
    let members =
        |bits: usize| (0..axes.len()).filter(move |i| bits >> i & 1 == 1).map(|i| axes[i]);
    (0..1 << axes.len()).map(move |bits| members(bits).collect())
}

/// The reciprocals of the roots of the degree-2 Chebyshev polynomial for the oscillatory part of
/// the spectrum of `D^-1 A`. That part runs from Gershgorin's bound down to `1 / (2 dimension)`
/// times the bound.
fn chebyshev_weights<S: Scalar>(a: &Coefficients<S>) -> [f64; 2] {
    let radius = |p: Index| {
        let links = a.links.iter().map(|link| link.at(p));
        let diagonal = a.sums.at(p) - links.clone().sum();
        links.map(|link| link.modulus().as_f64()).sum::<f64>() / diagonal.modulus().as_f64()
    };
    let top = 1.0 + a.largest_of(radius).max(1.0);
    let bottom = top / (2 * a.dimension) as f64;
    let spread = (top - bottom) * std::f64::consts::FRAC_1_SQRT_2;
    [spread, -spread].map(|offset| 2.0 / (top + bottom + offset))
}
