//! The report that a refinement ends with.

use super::{PROMISED, Refinement, Standing, Verdict};
use crate::choice::corrector::Ending;
use crate::solver::Options;
use crate::{Reason, Report, Scalar, Vector, Warning};

/// An `x` that rounding keeps from both tests is still a success if two digits of it are right. With
/// fewer, the matrix may as well be singular. But a tolerance below the default is a demand for digits,
/// and the error must also be within `USEFUL` times it.
const TWO_DIGITS: f64 = 0.01;
const USEFUL: f64 = 1e5;

impl<T: Scalar> Refinement<'_, '_, T> {
    pub(super) fn verdict(self, standing: Standing) -> Verdict {
        let is_complete = self.probe.as_ref().map(|probe| probe.is_complete);
        let unknown = if is_complete == Some(false) { self.x.max_norm() } else { 0.0 };
        let error =
            is_complete.map(|_| self.share(self.error().absolute.max(unknown)).min(f64::MAX));
        let promised = (PROMISED * self.rtol).max(T::precision().powf(0.75));
        let is_accurate = error.is_some_and(|error| error <= promised);
        let is_demanding = self.rtol < Options::default().rtol_for::<T>();
        let useful = if is_demanding { (USEFUL * self.rtol).min(TWO_DIGITS) } else { TWO_DIGITS };
        let is_useful = error.is_some_and(|error| error <= useful);
        let last = &self.ending.report;
        let reason = match standing {
            _ if self.is_stopped() => last.reason.clone(),
            Standing::Final if self.plain_test_passes() => Reason::Converged,
            Standing::Final if is_accurate || is_useful => Reason::Rounding,
            Standing::Failed if !last.reason.is_success() => last.reason.clone(),
            _ => Reason::Stagnation,
        };
        let mut report = Report::measured(reason, last.iterations, self.r.norm(), self.b.norm());
        (report.restarts, report.estimated_error) = (last.restarts, error);
        let is_at_limit = standing != Standing::Failed && !self.is_stopped();
        report.warnings.extend(match (self.unmet, is_complete, error) {
            (Some(backward_error), ..) => Some(Warning::BadlyScaled { backward_error }),
            _ if !is_at_limit || self.meets_atol() => None,
            (_, Some(false), _) => Some(Warning::Unconfirmed),
            (_, _, Some(error)) if !is_accurate => Some(Warning::FewDigits { error }),
            _ => None,
        });
        Verdict { ending: Ending { report, gave_up: self.ending.gave_up }, standing }
    }
}
