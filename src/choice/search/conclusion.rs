//! Which attempt is kept, and what is said of it.

use super::Search;
use crate::choice::refinement::Standing;
use crate::choice::{Attempt, diagnosis};
use crate::{Error, Reason, Report, Scalar, Warning};

impl<T: Scalar> Search<'_, T> {
    /// Gives the attempt that is kept its final outcome, now that no better one will come.
    pub(super) fn conclude(
        &self,
        attempts: &mut [Attempt],
        (kept, standing): (usize, Standing),
        x: &[T],
    ) -> Result<(), Error> {
        let last = attempts.last().and_then(Attempt::report).map(|report| report.reason.clone());
        // The plain test has passed at best, and that overlooks the equations with small numbers.
        let is_unmet = match self
            .magnitudes
            .filter(|_| self.unmatched_row.is_some() && self.options.atol == 0.0)
        {
            Some(magnitudes) => {
                diagnosis::backward_error(magnitudes.clone(), self.a, self.b, x)?
                    > diagnosis::allowed::<T>(self.options.rtol_for::<T>())
            }
            None => false,
        };
        self.restate(&mut attempts[kept], (standing, is_unmet), last);
        Ok(())
    }

    fn restate(
        &self,
        kept: &mut Attempt,
        (standing, is_unmet): (Standing, bool),
        last: Option<Reason>,
    ) {
        let row = self.unmatched_row;
        let mut report = match (kept.report(), row) {
            (None, Some(row)) => return kept.outcome = Err(Error::StructurallySingular { row }),
            (None, None) => return,
            (Some(report), _) => report.clone(),
        };
        match (last, row) {
            (Some(stop @ (Reason::Interrupted | Reason::TimeLimit)), _) => report.reason = stop,
            (_, Some(row)) if is_unmet => {
                report.reason = Error::StructurallySingular { row }.into()
            }
            _ if standing == Standing::Doubtful => report.reason = Reason::Converged,
            (_, Some(row)) if !report.reason.is_success() => {
                report.reason = Error::StructurallySingular { row }.into();
            }
            _ => {}
        }
        if let Some(row) = row.filter(|_| report.reason.is_success()) {
            report.warnings.push(Warning::StructurallySingular { row });
        }
        kept.outcome = outcome(report);
    }
}

pub fn outcome(report: Report) -> Result<Report, Error> {
    if report.reason.is_success() { Ok(report) } else { Err(Error::NotConverged(Box::new(report))) }
}

/// The lowest is best: the success with the least error, the doubtful result with the least error, a result at the limit
/// of the arithmetic, the least error, and last the least residual.
pub(super) fn rank(attempt: &Attempt, standing: Standing) -> (u8, f64) {
    match attempt.report() {
        Some(report) if report.reason.is_success() => (0, report.estimated_error.unwrap_or(0.0)),
        Some(report) if standing == Standing::Doubtful => {
            (1, report.estimated_error.unwrap_or(0.0))
        }
        Some(report) if standing == Standing::Final && report.reason == Reason::Stagnation => {
            (2, 0.0)
        }
        Some(Report { estimated_error: Some(error), .. }) if *error < 1.0 => (3, *error),
        Some(report) => (4, report.residual_norm),
        None => (5, 0.0),
    }
}
