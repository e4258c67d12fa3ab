//! Refines meshes, axis by axis, until the estimated error meets a tolerance.

use super::{Concern, Estimate, Survey, layers};
use crate::problem::evenly;
use crate::{Error, Mesh, Problem};

/// The most parts into which one round cuts an element.
const MOST_PARTS: f64 = 4.0;
/// A round aims this many times below the tolerance, so that one more is seldom needed. Each round
/// that has gained little lowers the aim by as much again.
const MARGIN: f64 = 2.0;
/// The rounds that may pass without the error changing by a third.
const PATIENCE: usize = 7;

/// The state of one refinement.
#[derive(Clone, Debug)]
pub struct Adaptation {
    tolerance: f64,
    rounds: usize,
    /// The last share of the range at which the error had clearly changed, and its round.
    best: (f64, usize),
    /// Whether the last round was cut short by the limit on unknowns.
    is_full: bool,
}

impl Adaptation {
    /// The most unknowns on all the meshes together.
    pub const MOST_UNKNOWNS: usize = 1 << 22;
    /// The most solves.
    pub const MOST_ROUNDS: usize = 40;

    /// For an error of at most `tolerance` times the range of `u`.
    pub fn new(tolerance: f64) -> Result<Self, Error> {
        if !(tolerance > 0.0 && tolerance < 1.0) {
            let fault = format!(
                "the tolerance is a share of the range of u, between 0 and 1, unlike {tolerance:?}"
            );
            return Err(zakros_linalg_core::Error::Invalid(fault).into());
        }
        Ok(Self { tolerance, rounds: 0, best: (0.0, 0), is_full: false })
    }

    /// The mesh to start from: the problem's own, with lines on the planes of its survey, and graded
    /// into the boundary layers that its coefficients foretell.
    pub fn first_mesh(problem: &Problem, survey: &Survey) -> Result<Mesh, Error> {
        layers::graded(problem, &survey.planes)
    }

    /// The meshes to solve on next, or `None` if the estimate on these meets the tolerance. It fails
    /// with [`Error::Tolerance`] at a limit.
    pub fn next(
        &mut self,
        meshes: &[Mesh],
        estimate: &Estimate,
    ) -> Result<Option<Vec<Mesh>>, Error> {
        if estimate.meets(self.tolerance) {
            return Ok(None);
        }
        let share = estimate.anywhere / estimate.range;
        self.rounds += 1;
        // An error that rises is being found, as a narrow feature comes into view.
        if !(1.0 / 1.5..=1.5).contains(&(share / self.best.0)) {
            self.best = (share, self.rounds);
        }
        let limit = match estimate.cause {
            Concern::Jump => "no mesh can follow the jump in the flux".into(),
            Concern::Rounding => "rounding allows no less".into(),
            Concern::Iteration => "the iteration has left that much".into(),
            _ if self.rounds >= Self::MOST_ROUNDS => {
                format!("the limit is {} meshes", Self::MOST_ROUNDS)
            }
            _ if self.rounds >= self.best.1 + PATIENCE => format!(
                "it has not fallen on the last {PATIENCE} meshes, so u or the problem is singular"
            ),
            _ => match self.refined(meshes, estimate) {
                Ok(Some(next)) => return Ok(Some(next)),
                Ok(None) => format!("the limit is {} unknowns", Self::MOST_UNKNOWNS),
                Err(_) => "the elements there cannot be made narrower".into(),
            },
        };
        Err(Error::Tolerance { share, place: estimate.place.clone(), limit })
    }

    /// Cuts the elements so that none should cause more than one level of error. The error is taken to
    /// be in proportion to the largest mark. `None` if that would make too many unknowns.
    fn refined(
        &mut self,
        meshes: &[Mesh],
        estimate: &Estimate,
    ) -> Result<Option<Vec<Mesh>>, Error> {
        let largest = estimate
            .boxes
            .iter()
            .flat_map(|one| one.marks.iter().flatten())
            .copied()
            .fold(0.0, f64::max);
        let margin = MARGIN.powi(1 + (self.rounds - self.best.1) as i32);
        let mut level =
            (self.tolerance * estimate.range / estimate.anywhere / margin).max(MOST_PARTS.powi(-4));
        let was_full = self.is_full;
        while level < 1.0 && !was_full {
            let parts = |mark: &f64| {
                if largest > 0.0 {
                    (mark / largest / level).powf(0.25).ceil().max(1.0) as usize
                } else {
                    2
                }
            };
            let unknowns = |marks: &Vec<Vec<f64>>| {
                marks
                    .iter()
                    .map(|axis| 2.0 * axis.iter().map(parts).sum::<usize>() as f64)
                    .product::<f64>()
            };
            if estimate.boxes.iter().map(|one| unknowns(&one.marks)).sum::<f64>()
                > Self::MOST_UNKNOWNS as f64
            {
                (level, self.is_full) = (1.5 * level, true);
                continue;
            }
            let along = |(nodes, marks): (&[f64], &Vec<f64>)| {
                let lower = nodes
                    .windows(2)
                    .zip(marks)
                    .flat_map(|(x, mark)| evenly([x[0], x[1]], parts(mark)));
                lower.chain([nodes[nodes.len() - 1]]).collect()
            };
            let next = meshes.iter().zip(&estimate.boxes).map(|(mesh, one)| {
                Mesh::from_nodes(mesh.grid().into_iter().zip(&one.marks).map(along).collect())
            });
            return next.collect::<Result<_, _>>().map(Some);
        }
        Ok(None)
    }
}
