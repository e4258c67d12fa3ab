//! A quick solve that gives the solution on the faces of its box alone.

use zakros_linalg_core::{self as core, Real};

use super::Solver;
use crate::{Data, Derivative, Error, Field, Solution};

/// `u` and its first derivatives on the faces of a box. Made by [`Solver::surface`].
///
/// As a [`Field`] it gives `u` on a grid that lies within one face, and NaN on any other.
#[derive(Clone, Debug)]
pub struct Surface<T = f64>(Solution<T>);

impl<T: Real> Solver<T> {
    /// Solves with other data, for the faces alone. That is quicker than
    /// [`solve_with`](Self::solve_with), and suits the inner solves of an iteration between boxes.
    ///
    /// No residual can be checked, so the solver goes by its first full solve, whose data should be of
    /// the same kind. It returns `None`, and does no work, unless it is `transform` and that solve met
    /// the relative residual `rtol` in one step.
    #[inline(never)]
    pub fn surface(&mut self, data: &Data<'_>, rtol: f64) -> Result<Option<Surface<T>>, Error> {
        if !self.engine.is_direct_to(rtol) {
            return Ok(None);
        }
        let (lift, mut x) = (self.operator.lift(data)?, self.zeros()?);
        self.operator.fill_right_side(data, &lift, &mut self.b)?;
        self.engine.precondition_outermost(&self.b, &mut x)?;
        Ok(Some(Surface(self.solution(&lift, x)?)))
    }
}

impl<T: Real> Surface<T> {
    /// `u` or a first derivative on a grid that lies within one face, as in [`Solution::on_grid`].
    pub fn on_grid(&self, derivative: Derivative, grid: &[&[f64]]) -> Result<Vec<T>, Error> {
        if derivative.orders().iter().sum::<usize>() > 1 || !self.holds(grid) {
            let limit = "a surface has only u and its first derivatives, and only on the faces";
            return Err(core::Error::Invalid(limit.into()).into());
        }
        self.0.on_grid(derivative, grid)
    }

    fn holds(&self, grid: &[&[f64]]) -> bool {
        let mut axes = grid.iter().zip(self.0.mesh().domain());
        axes.any(|(list, ends)| list.iter().all(|x| ends.contains(x)))
    }
}

impl<T: Real> Field for Surface<T> {
    fn fill(&self, grid: &[&[f64]], out: &mut [f64]) {
        if self.holds(grid) { self.0.fill(grid, out) } else { out.fill(f64::NAN) }
    }

    fn axes_needed(&self) -> usize {
        self.0.axes_needed()
    }

    fn may_jump(&self) -> bool {
        false
    }
}
