//! The estimated error of a solution, and the warning that it may call for.

use zakros_linalg_core::kernels::serial::larger;

use super::{Concern, Findings, Survey, Warning};
use crate::Point;

/// An error above this share of the range of `u` gets a warning.
const TOLERATED: f64 = 0.01;
/// An error below this share of the size of `u` is no fault, even if `u` is constant. The second share
/// holds for an error that the mesh causes, so that a large level does not hide it.
const NEGLIGIBLE: f64 = 1e-9;
const NEGLIGIBLE_OF_MESH: f64 = 1e-12;
/// This share of the size of `u` is a few hundred roundings, and no solve is asked for less.
const ROUNDING: f64 = 1e-13;
/// The error between the nodes is usually several times that at them. The stated error is never less
/// than this share of it, so that it is a fair guide to both.
const OF_BETWEEN: f64 = 1.0 / 3.0;

/// The estimated error of a solution, in the units of `u`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The largest error at a node, or a third of that between the nodes if this is more.
    pub error: f64,
    /// The largest error anywhere.
    pub anywhere: f64,
    /// Where the error is largest.
    pub place: Point,
    /// The greatest `u` less the least, or a little under that.
    pub range: f64,
    /// The largest `|u|`.
    pub(super) size: f64,
    pub(super) cause: Concern,
    /// Whether the rounding comes from a part that is cut off from the boundary.
    is_cut_off: bool,
    pub(super) boxes: Vec<Findings>,
}

impl Estimate {
    /// Joins the findings on one or more boxes with their surveys, and with the error that the
    /// iteration has left.
    pub fn new<'s>(
        boxes: Vec<Findings>,
        surveys: impl IntoIterator<Item = &'s Survey>,
        of_iteration: f64,
    ) -> Self {
        let (may_resonate, is_wrong) =
            surveys.into_iter().fold((false, false), |(a, b), survey| {
                (a || survey.may_resonate, b || survey.has_curved_kink)
            });
        let ends = || boxes.iter().flat_map(|one| one.extremes);
        let (low, high) =
            (ends().fold(f64::INFINITY, f64::min), ends().fold(f64::NEG_INFINITY, f64::max));
        let (range, size) = (high - low, low.abs().max(high.abs()));
        let of = |one: &Findings| larger(one.at_nodes.hypot(one.between), one.overlooked);
        let worst = boxes
            .iter()
            .max_by(|a, b| of(a).abs().total_cmp(&of(b).abs()))
            .cloned()
            .unwrap_or_default();
        // A solution that is nearly constant has been found without its level, so only its range is at stake.
        let lost = boxes.iter().map(|one| &one.lost).max_by(|a, b| a.0.total_cmp(&b.0));
        let (lost, lost_at) = lost.cloned().unwrap_or_default();
        let of_loss = lost * size.min(range / TOLERATED);
        let is_cut_off = lost > TOLERATED || of_loss > of(&worst);
        let cause = match () {
            () if is_wrong => Concern::Jump,
            () if may_resonate
                && (worst.is_rescaled
                    || worst.is_noise && of(&worst) > 0.1 * range.max(NEGLIGIBLE * size)) =>
            {
                Concern::Resonance
            }
            () if is_cut_off => Concern::Rounding,
            () if of_iteration > of(&worst) => Concern::Iteration,
            () if worst.is_noise => Concern::Rounding,
            () => Concern::Mesh,
        };
        // In these two cases the meshes' agreement says nothing, and no digit is sure.
        let least = if matches!(cause, Concern::Jump | Concern::Resonance) {
            range
        } else {
            of_loss.max(f64::EPSILON * size)
        };
        let stated =
            boxes.iter().flat_map(|one| [one.at_nodes, OF_BETWEEN * one.between, one.overlooked]);
        let total = |error: f64| larger(error + of_iteration, least).min(f64::MAX);
        let (error, anywhere) = (total(stated.fold(0.0, larger)), total(of(&worst)));
        let place = Point(if is_cut_off { lost_at } else { worst.place });
        Self { error, anywhere, place, range, size, cause, is_cut_off, boxes }
    }

    /// Blames the iteration and not the mesh, if the error that it has `left` explains the estimate. It
    /// does so too if the meshes differ by little but a constant, which the residual leaves in `doubt`.
    pub(crate) fn with_iteration_blamed(mut self, left: f64, doubt: f64) -> Self {
        let is_level = |one: &Findings| one.between.max(one.overlooked) < 0.01 * one.at_nodes;
        let explained = if self.boxes.iter().all(is_level) { left.max(doubt) } else { left };
        if self.cause == Concern::Mesh && explained > 0.3 * self.anywhere {
            self.cause = Concern::Iteration;
        }
        self
    }

    /// Whether the error anywhere is at most this share of the range of `u`. One of 1e-13 of the size
    /// of `u` always is.
    pub fn meets(&self, tolerance: f64) -> bool {
        self.anywhere <= (tolerance * self.range).max(ROUNDING * self.size)
    }

    /// A warning if a tolerance is [met](Self::meets) only because the level of `u` allows no better.
    /// A solution that is constant to rounding gets none.
    pub fn shortfall(&self, tolerance: f64) -> Option<Warning> {
        let share = self.anywhere / self.range;
        (share > tolerance && self.range > ROUNDING * self.size).then(|| {
            let message = format!(
                "u is right to rounding, but that leaves an error of {share:.1e} of its range, which \
                 is more than the tolerance; subtract a constant level from u, or raise the tolerance"
            );
            Warning::new(Concern::Rounding, message)
        })
    }

    /// Whether rounding has left enough for a solution that misses its residual to count as right.
    pub fn survives_rounding(&self) -> bool {
        self.cause != Concern::Resonance
            && self.anywhere <= (TOLERATED * self.range).max(1e-6 * self.size)
    }

    /// The warning, if the error is over 1 % of the range of `u` and no survey has said why.
    pub fn warning(&self) -> Option<Warning> {
        let Self { anywhere, place, range, cause, .. } = self;
        let negligible = if *cause == Concern::Mesh { NEGLIGIBLE_OF_MESH } else { NEGLIGIBLE };
        if self.meets(TOLERATED) || *anywhere <= negligible * self.size {
            return None;
        }
        let size = match 100.0 * anywhere / range {
            percent if percent < 100.0 => {
                format!("{anywhere:.1e}, or {percent:.0} % of the range of u")
            }
            _ => format!("{anywhere:.1e}, which is more than the range of u"),
        };
        let message = match cause {
            Concern::Jump => return None,
            Concern::Resonance => "the problem is singular or nearly so, as at a resonance: the size of u \
                 changes greatly with the mesh, so no digit can be trusted; check the term in u and any \
                 Robin condition, or refine the mesh if the problem is only near a resonance"
                .into(),
            Concern::Iteration => format!("the iteration has left an error of about {size}; lower rtol, or leave it unset (if it is unset, the problem is nearly singular)"),
            Concern::Rounding if self.is_cut_off => format!(
                "the problem is nearly singular: a flow or a fading conductivity cuts the part near \
                 {place} off from the boundary, so the error there may reach {size}; more elements will \
                 not help, so fix u where the flow enters, or add a term in u"
            ),
            Concern::Rounding => format!(
                "rounding may cause an error of {size}, near {place}; subtract a constant level from u, \
                 or use fewer or less flat elements"
            ),
            _ => format!(
                "the mesh is too coarse near {place}, where the error may reach {size}; use more \
                 elements there, or set a tolerance (if the error does not fall, u is singular there, as \
                 where boundary values disagree; if it grows, the problem is nearly singular)"
            ),
        };
        Some(Warning::new(*cause, message))
    }
}
