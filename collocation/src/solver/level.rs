//! Solves again for `u` less a constant, where that constant takes the digits.
//!
//! A tiny or well-insulated body is nearly at one temperature, and only a weak Robin condition or term
//! in `u` fixes which. Rounding in the matrix, times that level, then outweighs the data. The data of
//! `u - level` can be formed without the matrix, and leave it only the small remainder to round.

use std::sync::Arc;

use zakros_linalg_core::solver::Options;
use zakros_linalg_core::{Real, Report, Vector};

use super::Solver;
use super::pass::{Pass, is_open};
use crate::accuracy::{Probe, lattice};
use crate::problem::{SharedField, sampled};
use crate::{Data, Error, Face, Field, Solution};

/// A level is taken out if `u` varies by less than this share of it, and if rounding in `x` leaves a
/// relative residual of over this many times the precision.
const FLAT: f64 = 0.01;
const AMPLIFIED: f64 = 1e5;
const MOST_ROUNDS: usize = 4;
/// A level is weakly held if it accounts for less than this share of the right side.
const WEAK: f64 = 0.01;

/// `data - level * coefficient`.
struct Lowered<'a> {
    data: SharedField<'a>,
    coefficient: SharedField<'static>,
    level: f64,
}

impl Field for Lowered<'_> {
    fn fill(&self, grid: &[&[f64]], out: &mut [f64]) {
        self.data.fill(grid, out);
        out.axpy(-self.level, &sampled(&*self.coefficient, grid));
    }

    fn depends_on(&self, axis: usize) -> bool {
        self.data.depends_on(axis) || self.coefficient.depends_on(axis)
    }
}

impl<T: Real> Solver<T> {
    /// A [`pass`](Self::pass), repeated without the level of its solution if that gains digits.
    pub(super) fn levelled_pass(
        &mut self,
        data: &Data<'_>,
        x: Vec<T>,
        options: Options,
    ) -> Result<Pass<T>, Error> {
        let mut pass = self.pass(data, x, options)?;
        let is_sound = |pass: &Pass<T>| pass.report.reason.is_success() || pass.is_at_rounding();
        let is_amplified = pass.floor > AMPLIFIED * T::precision() && self.grounded.is_none();
        if !(is_open(&options) && is_sound(&pass) && is_amplified) || self.kind().is_published() {
            return Ok(pass);
        }
        let (mut level, mut rest) = (0.0, flat_level(&pass.solution));
        for _ in 0..MOST_ROUNDS {
            let Some(change) = rest.filter(|&change| level + change != level) else { break };
            level += change;
            let (lowered, monitor) = (self.lowered(data, level)?, self.monitor.clone());
            let mut next = monitor.telling(super::monitor::Telling::Nothing, || {
                self.pass(&lowered, self.zeros()?, options)
            })?;
            if !is_sound(&next) {
                break;
            }
            rest = flat_level(&next.solution);
            next.solution.raise(level);
            pass.report.iterations += next.report.iterations;
            (pass.solution, pass.iteration_error) = (next.solution, next.iteration_error);
        }
        Ok(pass)
    }

    /// The constant that could be added to `u` without showing in the residual, as a share of the size
    /// of `u` and in its units. It is 0 unless the level is held far more weakly than the data push it.
    pub(super) fn doubt_of_level(&mut self, pass: &Pass<T>) -> Result<[f64; 2], Error> {
        let mut ends = self.operator.space.axes.iter().flat_map(|basis| basis.ends);
        if self.grounded.is_some() || ends.any(|end| end.is_dirichlet()) {
            return Ok([0.0; 2]);
        }
        let hold = match self.hold {
            Some(hold) => hold,
            None => {
                let (data, mut b) = (self.lowered(&Data::new(), 1.0)?, self.zeros()?);
                self.operator.fill_right_side(&data, &self.operator.lift(&data)?, &mut b)?;
                *self.hold.insert(b.norm())
            }
        };
        let size = sampled(&pass.solution, &lattice(pass.solution.mesh(), None)).max_norm();
        let Report { residual_norm, relative_residual, .. } = pass.report;
        let is_weak = hold * size * relative_residual < WEAK * residual_norm;
        Ok(if is_weak { [residual_norm / hold / size, residual_norm / hold] } else { [0.0; 2] })
    }

    /// The data of `u - level`.
    pub(super) fn lowered<'a>(&self, data: &Data<'a>, level: f64) -> Result<Data<'a>, Error> {
        let lower = |data: &SharedField<'a>, coefficient| {
            Arc::new(Lowered { data: data.clone(), coefficient, level })
        };
        let of_one = Probe::of(&self.problem)?;
        let boundary =
            Face::ALL.map(|face| lower(&data.boundary[face.index()], of_one.boundary(face)) as _);
        Ok(Data { source: lower(&data.source, of_one.source()), boundary })
    }
}

/// The level of a solution that is nearly constant.
fn flat_level<T: Real>(solution: &Solution<T>) -> Option<f64> {
    let values = sampled(solution, &lattice(solution.mesh(), None));
    let level = values[values.len() / 2];
    values.iter().all(|u| (u - level).abs() < FLAT * level.abs()).then_some(level)
}
