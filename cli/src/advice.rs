//! What to tell a user whose solve failed. An option is advised only if it is known to work.

use zakros::choice::{Attempt, Choice, MethodName, PreconditionerName, Settings};
use zakros::solver::Options;
use zakros::{Operator, Reason, Report, Scalar, Warning};

use crate::arguments::Pair;
use crate::input::System;

/// Other pairs are tried only on a matrix with up to this many entries, and for this many
/// iterations, so that advice never keeps the user waiting long.
const MOST_ENTRIES: usize = 500_000;
const MOST_ITERATIONS: usize = 500;

/// A message of the library without its general advice after a breakdown, which has not been tried.
pub fn without_hint(message: &impl ToString) -> String {
    message.to_string().replace("; try GMRES", "")
}

pub struct Advisor<'a, T: Scalar> {
    pub system: &'a System<T>,
    /// The pair as the user named it.
    pub asked: Pair,
    pub options: Options,
    pub settings: Settings,
}

impl<T: Scalar> Advisor<'_, T> {
    pub fn notes(&self, kept: &Attempt) -> Vec<String> {
        use {MethodName as M, PreconditionerName as P};
        let (mut notes, (method, m)) = (Vec::new(), self.asked);
        let is_suspect = |warning: &Warning| matches!(warning, Warning::BadlyScaled { .. });
        let mut pairs = match kept.report() {
            Some(report) if self.is_least_squares(report) => {
                return vec![
                    "with --null-space constant, the imbalance is removed and this x is a success"
                        .into(),
                ];
            }
            Some(report) if report.warnings.iter().any(is_suspect) => vec![],
            Some(report) if report.reason.is_success() => return notes,
            Some(Report { reason: Reason::IterationLimit | Reason::EmptyRow(_), .. }) => {
                return notes;
            }
            // Any pair that passed on a matrix this near to singular would only hide that.
            Some(Report { estimated_error: Some(1.0..), .. }) if kept.method == M::Direct => {
                return notes;
            }
            Some(_) => vec![(M::Gmres, m)],
            None => vec![(method, P::Ilut), (M::Gmres, P::Ilut)],
        };
        if matches!(kept.method, M::Cg | M::SingleReductionCg | M::Minres | M::Chebyshev)
            && !self.system.a.is_hermitian()
        {
            notes.push(format!("{} needs a symmetric matrix, and this one is not", kept.method));
        }
        pairs.push((M::Auto, P::Auto));
        if let Some((method, m)) = pairs.into_iter().find(|&pair| self.works(pair)) {
            notes.push(format!("--method {method} --precond {m} solves this system"));
        }
        notes
    }

    /// Whether an imbalance is all that kept the solve from success.
    pub fn is_least_squares(&self, report: &Report) -> bool {
        let allowed = |share: f64| share.hypot(self.options.rtol_for::<T>()) * (1.0 + 1e-12);
        matches!(report.reason, Reason::Imbalance(part) if report.relative_residual <= allowed(part.share))
    }

    fn works(&self, pair @ (method, m): Pair) -> bool {
        let System { a, b, .. } = self.system;
        let entries = a.nnz().unwrap_or(a.nrows().saturating_mul(7));
        if pair == self.asked
            || self.asked == (MethodName::Auto, PreconditionerName::Auto)
            || entries > MOST_ENTRIES
        {
            return false;
        }
        let choice = Choice::auto().method(method).preconditioner(m).settings(self.settings);
        let mut choice =
            choice.options(self.options).max_iter(self.options.max_iter.min(MOST_ITERATIONS));
        choice.solve(a, b).is_ok_and(|solution| solution.report.warnings.is_empty())
    }
}
