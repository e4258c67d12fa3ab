//! Tries one pair after another on a system, and picks the result.

use std::time::{Duration, Instant};

use super::candidates::Candidate;
use super::corrector::{Corrector, Ending, Tell};
use super::preconditioners::plain;
use super::refinement::{Refinement, Standing, Verdict};
use super::scaled::even_spread;
use super::subject::Subject;
use super::{Attempt, Event, MethodName, diagnosis};
use crate::kernels::memory;
use crate::scale_free::Magnitudes;
use crate::solver::Options;
use crate::{Error, Identity, Operator, Reason, Report, Scalar, Vector, Warning};

/// An iterate shows the unknowns' magnitudes if it has cut the weighted residual by this factor.
const INFORMATIVE: f64 = 1e-3;
const MOST_REPEATS: usize = 2;

pub(super) struct Search<'s, T: Scalar> {
    /// The operator to solve with, which carries any null space.
    pub a: &'s dyn Operator<Vector = [T]>,
    /// The same as set-ups see it.
    pub regular: Subject<'s, T>,
    pub b: &'s [T],
    pub options: Options,
    /// If there are magnitudes, each pair is [refined](Refinement). If not, it gets the plain test.
    pub magnitudes: Option<Magnitudes>,
    /// Those that a failed pair's iterate showed, in which the next preconditioner is built.
    pub learnt: Option<Magnitudes>,
    /// A row that shows the matrix to be structurally singular. It is sought once a pair has failed.
    pub unmatched_row: Option<usize>,
    pub tell: Tell<'s>,
}

/// The attempts, and the number of the one whose iterate was left in `x`.
pub(super) type Found = (Vec<Attempt>, usize);

impl<T: Scalar> Search<'_, T> {
    /// Each pair of the `list` starts from the guess in `x`. `why` says what suggests the first.
    pub fn run(mut self, list: &[Candidate], mut why: String, x: &mut [T]) -> Result<Found, Error> {
        let guess = (list.len() > 1 && x.max_norm() > 0.0).then(|| x.to_vec());
        let (started, mut attempts) = (Instant::now(), Vec::new());
        let mut best: Option<(usize, Standing, Vec<T>)> = None;
        let mut is_diagnosed = false;
        let (mut waiting, mut repeats) = (list.iter().rev().copied().collect::<Vec<_>>(), 0);
        while let Some(pair) = waiting.pop() {
            let is_last = waiting.is_empty();
            // Nothing that factorises can work on a structurally singular matrix.
            if self.unmatched_row.is_some() && !is_last && factorises(pair) {
                continue;
            } else if !attempts.is_empty() {
                match &guess {
                    Some(guess) => x.set(guess),
                    None => x.set_zero(),
                }
            }
            let has_fallback = self.unmatched_row.is_some() && list.len() > 1
                || best.as_ref().is_some_and(|best| best.1 == Standing::Doubtful);
            let may_give_up = (!is_last || has_fallback) && self.regular.has_quicker_than(pair);
            let (attempt, standing, gave_up) = self.attempt(pair, (started, may_give_up), x, why);
            if let Err(error @ Error::Invalid(_)) = attempt.outcome {
                return Err(error);
            }
            self.options.max_iter -= attempt.report().map_or(0, |report| report.iterations);
            let fault = match standing {
                Standing::Doubtful => "could not confirm its accuracy",
                _ if gave_up => "was too slow",
                _ => "failed",
            };
            why = format!("{} + {} {fault}", attempt.method, attempt.preconditioner);
            if attempt.outcome.is_err() && !std::mem::replace(&mut is_diagnosed, true) {
                self.unmatched_row = self.regular.stored().and_then(diagnosis::unmatched_row);
            }
            let has_learnt = standing != Standing::Final && self.learn(x)?;
            // The pivots of a factorisation depend on the units, so it is repeated in better ones.
            if has_learnt && pair.method == MethodName::Direct && repeats < MOST_REPEATS {
                waiting.push(pair);
                repeats += 1;
            }
            let is_over = standing == Standing::Final || waiting.is_empty();
            let is_best = best.as_ref().is_none_or(|(kept, kept_standing, _)| {
                rank(&attempt, standing) < rank(&attempts[*kept], *kept_standing)
            });
            if is_best {
                best =
                    Some((attempts.len(), standing, if is_over { Vec::new() } else { x.to_vec() }));
            }
            attempts.push(attempt);
            if is_over {
                break;
            }
        }
        let (kept, standing, iterate) = best.expect("the last pair is never skipped");
        if kept + 1 < attempts.len() {
            x.set(&iterate);
        }
        let last = attempts.last().and_then(Attempt::report).map(|report| report.reason.clone());
        self.conclude(&mut attempts[kept], standing, last);
        Ok((attempts, kept))
    }

    /// Takes the magnitudes for the next pair from `x`, if that is right at least in its largest
    /// entries. Returns whether they differ much from those that the last pair started with.
    fn learn(&mut self, x: &[T]) -> Result<bool, Error> {
        let Some(magnitudes) = &self.magnitudes else { return Ok(false) };
        let mut r = memory::zeros(x.len())?;
        self.a.residual(self.b, x, &mut r)?;
        if magnitudes.backward_error(&r) > INFORMATIVE * magnitudes.backward_error(self.b) {
            return Ok(false);
        }
        let magnitudes = self.learnt.get_or_insert_with(|| magnitudes.clone());
        let old = magnitudes.unknowns().to_vec();
        magnitudes.update(x, None, self.b)?;
        let changes: Vec<f64> =
            old.iter().zip(magnitudes.unknowns()).map(|(old, new)| new / old).collect();
        Ok(even_spread(&changes).is_none())
    }

    /// Gives the attempt that is kept its final outcome, now that no better one will come.
    fn conclude(&self, kept: &mut Attempt, standing: Standing, last: Option<Reason>) {
        let row = self.unmatched_row;
        let mut report = match (kept.report(), row) {
            (None, Some(row)) => return kept.outcome = Err(Error::StructurallySingular { row }),
            (None, None) => return,
            (Some(report), _) => report.clone(),
        };
        match (last, row) {
            (Some(stop @ (Reason::Interrupted | Reason::TimeLimit)), _) => report.reason = stop,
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

    /// Sets up and solves. Also returns whether it was given up as too slow.
    fn attempt(
        &mut self,
        pair @ Candidate { method, preconditioner, .. }: Candidate,
        (started, may_give_up): (Instant, bool),
        x: &mut [T],
        why: String,
    ) -> (Attempt, Standing, bool) {
        let Self { a, regular, b, options, .. } = *self;
        let is_stopped = (self.tell)(Event::Attempt(method, preconditioner));
        // The error of a singular system cannot be estimated.
        let magnitudes = self.magnitudes.as_ref().filter(|_| self.unmatched_row.is_none());
        let begun = Instant::now();
        let built = match magnitudes {
            _ if is_stopped => Ok(plain(Identity)),
            Some(magnitudes) => {
                regular.build_scaled(pair, self.learnt.as_ref().unwrap_or(magnitudes))
            }
            None => regular.build(pair),
        };
        let (setup_time, mut solve_time) = (begun.elapsed(), Duration::ZERO);
        let (mut fill, mut hierarchy) = (None, None);
        let verdict = built.and_then(|built| {
            let entries = built.m.stored_entries().zip(regular.stored());
            fill = entries.map(|(own, all)| own as f64 / all.nnz().max(1) as f64);
            hierarchy = built.hierarchy;
            let tell = &mut |event| is_stopped || (self.tell)(event);
            let mut corrector =
                Corrector { a, m: built.m, pair, options, started, may_give_up, tell };
            let verdict = match magnitudes {
                Some(magnitudes) => Refinement::run(&mut corrector, magnitudes.clone(), b, x),
                None => corrector.solve(b, x).map(by_plain_test),
            };
            solve_time = begun.elapsed() - setup_time;
            verdict
        });
        let (outcome, standing, gave_up) = match verdict {
            Ok(Verdict { ending, standing }) => (outcome(ending.report), standing, ending.gave_up),
            Err(error) => (Err(error), Standing::Failed, false),
        };
        let attempt = Attempt {
            method,
            preconditioner,
            why,
            outcome,
            setup_time,
            solve_time,
            fill,
            hierarchy,
        };
        (attempt, standing, gave_up)
    }
}

fn factorises(pair: Candidate) -> bool {
    use super::PreconditionerName as P;
    pair.method == MethodName::Direct || pair.preconditioner != P::None
}

fn by_plain_test(ending: Ending) -> Verdict {
    let reason = &ending.report.reason;
    let is_final = reason.is_success()
        || matches!(reason, Reason::IterationLimit | Reason::TimeLimit | Reason::Interrupted);
    Verdict { ending, standing: if is_final { Standing::Final } else { Standing::Failed } }
}

pub(super) fn outcome(report: Report) -> Result<Report, Error> {
    if report.reason.is_success() { Ok(report) } else { Err(Error::NotConverged(Box::new(report))) }
}

/// The lowest is best: a success, the doubtful result with the least error, a result at the limit
/// of the arithmetic, the least error, and last the least residual.
fn rank(attempt: &Attempt, standing: Standing) -> (u8, f64) {
    match attempt.report() {
        Some(report) if report.reason.is_success() => (0, 0.0),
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
