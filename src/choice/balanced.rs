//! A right side without the part that no `x` can produce, and what that part means for the result.

use std::borrow::Cow;

use crate::scale_free::Magnitudes;
use crate::singular;
use crate::solver::{Options, Removed, Workspace};
use crate::{Error, Operator, Reason, Report, Scalar, Vector};

/// The share of the tolerance that an imbalance may use up, if no one declared the null space.
const TOLERATED: f64 = 0.9;

pub(super) struct Balanced<'b, T: Scalar> {
    /// What is left of the right side, for the solvers.
    pub b: Cow<'b, [T]>,
    removed: Option<Removed>,
    /// The norms of the whole right side and of the part removed, unless the user asked for its
    /// removal. They then count in the residual.
    unasked: Option<[f64; 2]>,
    /// Why the system has no solution, if it has none.
    fault: Option<Reason>,
}

impl<'b, T: Scalar> Balanced<'b, T> {
    /// `is_declared` says that the user gave the null space of `a`, and so expects a projection.
    pub fn new(
        a: &dyn Operator<Vector = [T]>,
        whole: &'b [T],
        is_declared: bool,
        options: &Options,
    ) -> Result<Self, Error> {
        let (mut b, mut removed) = (Cow::Borrowed(whole), None);
        if let Some(projector) = a.null_space() {
            removed = Some(singular::balance(projector, &mut b.to_mut()[..], &Workspace::new())?);
        }
        let unasked = removed.filter(|_| !is_declared).map(|removed| {
            let norm = whole.norm();
            [norm, removed.share * norm]
        });
        let allowed = (TOLERATED * options.rtol_for::<T>()).max(16.0 * T::precision());
        let is_imbalance = |removed: &Removed| {
            removed.share > allowed && unasked.is_some_and(|[_, part]| part > options.atol)
        };
        let fault = removed.filter(is_imbalance).map(Reason::Imbalance);
        Ok(Self { b, removed, unasked, fault })
    }

    /// Leaves out the entries of `whole` in these empty rows, and blames the first that is not zero.
    pub fn without_rows(mut self, rows: &[u32], whole: &[T], options: &Options) -> Self {
        let is_unmet = |&i: &usize| whole[i].modulus().cast::<f64>() > options.atol;
        let mut unmet = rows.iter().map(|&i| i as usize).filter(is_unmet).peekable();
        if let Some(&row) = unmet.peek() {
            unmet.for_each(|i| self.b.to_mut()[i] = T::zero());
            let part = whole.to_vec().axpy_norm(-T::one(), &self.b);
            (self.unasked, self.fault) = (Some([whole.norm(), part]), Some(Reason::EmptyRow(row)));
        }
        self
    }

    /// Looks for an imbalance that is small beside all of b, but not beside its own equations.
    pub fn weigh(
        &mut self,
        magnitudes: impl FnOnce() -> Result<Magnitudes, Error>,
        whole: &[T],
        x: &[T],
        options: &Options,
    ) -> Result<(), Error> {
        let is_open =
            self.fault.is_none() && self.unasked.is_some_and(|[_, part]| part > options.atol);
        let Some(mut removed) = self.removed.filter(|_| is_open) else { return Ok(()) };
        let (mut magnitudes, mut part) = (magnitudes()?, whole.to_vec());
        part.axpy(-T::one(), &self.b);
        magnitudes.update(x, None, whole)?;
        removed.share = magnitudes.backward_error(&part);
        // A piece's b may be nothing but the rounding of a product with unknowns like the others.
        let is_rounding = magnitudes.least_solution(&part) <= 16.0 * T::precision() * x.max_norm();
        if removed.share > 100.0 * options.rtol_for::<T>().max(16.0 * T::precision())
            && !is_rounding
        {
            self.fault = Some(Reason::Imbalance(removed));
        }
        Ok(())
    }

    /// The tolerance for what is left, so that the whole residual meets `rtol` if it can.
    pub fn rtol(&self, rtol: f64) -> f64 {
        match self.removed.filter(|_| self.unasked.is_some()) {
            Some(Removed { share, .. }) if share <= TOLERATED * rtol && share > 0.0 => {
                rtol * (1.0 - (share / rtol).powi(2)).sqrt()
            }
            _ => rtol,
        }
    }

    /// Turns the report on what was left into one on the system as it was given.
    pub fn restate(&self, report: &mut Report, is_kept: bool, options: &Options) {
        report.null_space = self.removed;
        let is_solved = report.reason.is_success()
            || self.unasked.is_some_and(|[_, part]| report.residual_norm <= 0.1 * part);
        if let Some([whole, part]) = self.unasked.filter(|[_, part]| *part > 0.0) {
            // The part removed is orthogonal to the range, in which the residual lies.
            report.residual_norm = report.residual_norm.hypot(part);
            report.relative_residual = report.residual_norm / whole;
        }
        let is_stopped = matches!(report.reason, Reason::Interrupted | Reason::TimeLimit);
        match self.fault.as_ref().filter(|_| is_kept) {
            Some(_) if options.least_squares == Some(true) && report.reason.is_success() => {
                report.reason = Reason::LeastSquares;
            }
            // If what was left could not be solved, the imbalance is not the whole cause.
            Some(Reason::Imbalance(_)) if !is_solved => {}
            Some(fault) if !is_stopped => {
                (report.reason, report.warnings) = (fault.clone(), Vec::new())
            }
            _ => {}
        }
    }
}
