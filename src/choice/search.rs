//! Tries one pair after another on a system, and picks the result.

use std::time::{Duration, Instant};

use super::candidates::Candidate;
use super::corrector::{Corrector, Ending, Tell};
use super::cost::{self, is_direct};
use super::ladder::{Held, Ladder};
use super::pace::{Pace, Rival};
use super::preconditioners::plain;
use super::refinement::{Refinement, Standing, Verdict};
use super::scaled::even_spread;
use super::subject::Subject;
use super::{Attempt, Event, diagnosis};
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
    pub magnitudes: Option<&'s Magnitudes>,
    /// Those that a failed pair's iterate showed, in which the next preconditioner is built.
    pub learnt: Option<Magnitudes>,
    /// A row that shows the matrix to be structurally singular. It is sought once a pair has failed.
    pub unmatched_row: Option<usize>,
    pub ladder: &'s mut Ladder<T>,
    pub tell: Tell<'s>,
}

/// The attempts, and the number of the one whose iterate was left in `x`.
pub(super) type Found = (Vec<Attempt>, usize);

impl<T: Scalar> Search<'_, T> {
    /// Each pair starts from the guess in `x`, or from where the last one was given up as too slow.
    /// If the last pair's result is the one kept, the ladder is left holding its set-up.
    pub fn run(mut self, x: &mut [T]) -> Result<Found, Error> {
        let mut guess = (x.max_norm() > 0.0).then(|| x.to_vec());
        let (started, mut attempts) = (Instant::now(), Vec::new());
        let mut best: Option<(usize, Standing, Vec<T>)> = None;
        let (mut is_diagnosed, mut repeats) = (false, 0);
        while let Some(pair) = self.ladder.next() {
            if !attempts.is_empty() {
                match &guess {
                    Some(guess) => x.set(guess),
                    None => x.set_zero(),
                }
            }
            let has_fallback = self.unmatched_row.is_some()
                || best.as_ref().is_some_and(|best| best.1 == Standing::Doubtful);
            let may_give_up =
                (!self.ladder.is_empty() || has_fallback) && self.regular.has_quicker_than(pair);
            let (attempt, standing, gave_up) = self.attempt(pair, (started, may_give_up), x);
            if let Err(error @ Error::Invalid(_)) = attempt.outcome {
                return Err(error);
            }
            self.options.max_iter -= attempt.report().map_or(0, |report| report.iterations);
            let fault = match standing {
                Standing::Doubtful => "could not confirm its accuracy",
                _ if gave_up => "was too slow",
                _ => "failed",
            };
            if attempt.outcome.is_err()
                && standing != Standing::Final
                && !std::mem::replace(&mut is_diagnosed, true)
            {
                self.unmatched_row = self.regular.stored().and_then(diagnosis::unmatched_row);
            }
            if gave_up && self.magnitudes.is_some() {
                guess = Some(x.to_vec());
            }
            let has_learnt = match self.first_substitution(pair, &attempt, standing)? {
                Some(rough) => self.learn(&rough)?,
                None => {
                    standing != Standing::Final
                        && attempt.report().is_some()
                        && self.is_informative(x)?
                        && self.learn(x)?
                }
            };
            if self.unmatched_row.is_some() {
                // Nothing that factorises can work on a structurally singular matrix.
                self.ladder.keep_last(1);
            } else if has_learnt && is_direct(&pair) && repeats < MOST_REPEATS {
                // The pivots of a factorisation depend on the units, so it is repeated in better ones.
                self.ladder.repeat(pair);
                repeats += 1;
            }
            let is_settled = standing == Standing::Final
                || standing == Standing::Doubtful && is_direct(&pair)
                || best.as_ref().is_some_and(|best| best.1 == Standing::Final);
            let is_over = self.ladder.is_empty() || is_settled && !(has_learnt && is_direct(&pair));
            let is_best = best.as_ref().is_none_or(|(kept, kept_standing, _)| {
                rank(&attempt, standing) < rank(&attempts[*kept], *kept_standing)
            });
            if is_best {
                best =
                    Some((attempts.len(), standing, if is_over { Vec::new() } else { x.to_vec() }));
            }
            if !is_over {
                self.ladder.why =
                    format!("{} + {} {fault}", attempt.method, attempt.preconditioner);
            }
            self.ladder.held.take_if(|_| !(is_over && is_best));
            attempts.push(attempt);
            if is_over {
                break;
            }
        }
        let (kept, standing, iterate) = best.expect("a ladder has a pair");
        if kept + 1 < attempts.len() {
            x.set(&iterate);
        }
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
        self.conclude(&mut attempts[kept], (standing, is_unmet), last);
        Ok((attempts, kept))
    }

    /// What the first LU factorisation makes of `b`, if its attempt left no digit sure. That is right
    /// enough to show the units in which better pivots would be chosen, even if it passed no test.
    fn first_substitution(
        &mut self,
        pair: Candidate,
        attempt: &Attempt,
        standing: Standing,
    ) -> Result<Option<Vec<T>>, Error> {
        let is_hopeless = |report: &Report| {
            let is_stopped = matches!(
                report.reason,
                Reason::Interrupted | Reason::TimeLimit | Reason::IterationLimit
            );
            !is_stopped && (standing != Standing::Final || report.estimated_error >= Some(1.0))
        };
        let is_first_lu = is_direct(&pair)
            && self.learnt.is_none()
            && self.regular.stored().is_some_and(|a| !a.is_hermitian());
        let Some(held) = self
            .ladder
            .held
            .as_mut()
            .filter(|_| is_first_lu && attempt.report().is_some_and(is_hopeless))
        else {
            return Ok(None);
        };
        let mut rough = memory::zeros(self.b.len())?;
        held.built.m.apply(self.b, &mut rough)?;
        Ok(rough.max_norm().is_finite().then_some(rough))
    }

    /// Whether `x` is right at least in its largest entries.
    fn is_informative(&self, x: &[T]) -> Result<bool, Error> {
        let Some(magnitudes) = self.magnitudes else { return Ok(false) };
        let mut r = memory::zeros(x.len())?;
        self.a.residual(self.b, x, &mut r)?;
        Ok(magnitudes.backward_error(&r) <= INFORMATIVE * magnitudes.backward_error(self.b))
    }

    /// Takes the magnitudes for the next pair from `x`. Returns whether they differ much from those
    /// that the last pair started with.
    fn learn(&mut self, x: &[T]) -> Result<bool, Error> {
        let Some(magnitudes) = self.magnitudes else { return Ok(false) };
        let magnitudes = self.learnt.get_or_insert_with(|| magnitudes.clone());
        let old = magnitudes.unknowns().to_vec();
        magnitudes.update(x, None, self.b)?;
        let changes: Vec<f64> =
            old.iter().zip(magnitudes.unknowns()).map(|(old, new)| new / old).collect();
        Ok(even_spread(&changes).is_none())
    }

    /// Gives the attempt that is kept its final outcome, now that no better one will come.
    fn conclude(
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

    /// Sets up and solves. Also returns whether it was given up as too slow.
    fn attempt(
        &mut self,
        pair @ Candidate { method, preconditioner, .. }: Candidate,
        (started, may_give_up): (Instant, bool),
        x: &mut [T],
    ) -> (Attempt, Standing, bool) {
        let Self { a, regular, b, options, .. } = *self;
        let is_stopped = (self.tell)(Event::Attempt(method, preconditioner));
        // The error of a singular system cannot be estimated.
        let magnitudes = self.magnitudes.filter(|_| self.unmatched_row.is_none());
        let begun = Instant::now();
        let held = match is_stopped && self.ladder.held.is_none() {
            true => Ok(Held { pair, built: plain(Identity), probe: None }),
            false => self.ladder.set_up(
                pair,
                regular,
                [magnitudes, magnitudes.and(self.learnt.as_ref())],
            ),
        };
        let (setup_time, mut solve_time) = (begun.elapsed(), Duration::ZERO);
        let (mut fill, mut hierarchy) = (None, None);
        let verdict = held.and_then(|mut held| {
            let stored = held.built.m.stored_entries();
            fill =
                stored.zip(regular.stored()).map(|(own, all)| own as f64 / all.nnz().max(1) as f64);
            hierarchy = held.built.hierarchy.clone();
            let step = regular.stored().map_or(0.0, |a| cost::of_iteration(a, pair, stored));
            let allowed = self.unmatched_row.and(regular.stored()).map(cost::of_last_resort);
            let (direct, has_rival) = (&mut self.ladder.direct, may_give_up && !is_direct(&pair));
            let rival: Rival<'_> = &mut |spent, left| match allowed {
                Some(allowed) => spent * step > allowed,
                None => {
                    direct.as_mut().is_some_and(|direct| direct.beats(spent * step, left * step))
                }
            };
            let pace = Pace::new(may_give_up, has_rival.then_some(rival));
            let tell = &mut |event| is_stopped || (self.tell)(event);
            let mut corrector =
                Corrector { a, m: &mut held.built.m, pair, options, started, pace, tell };
            let verdict = match magnitudes {
                Some(magnitudes) => {
                    Refinement::run(&mut corrector, magnitudes.clone(), &mut held.probe, b, x)
                }
                None => corrector.solve(b, x).map(by_plain_test),
            };
            solve_time = begun.elapsed() - setup_time;
            self.ladder.held = (!is_stopped).then_some(held);
            verdict
        });
        let (outcome, standing, gave_up) = match verdict {
            Ok(Verdict { ending, standing }) => (outcome(ending.report), standing, ending.gave_up),
            Err(error) => (Err(error), Standing::Failed, false),
        };
        let attempt = Attempt {
            method,
            preconditioner,
            why: self.ladder.why.clone(),
            outcome,
            setup_time,
            solve_time,
            fill,
            hierarchy,
        };
        (attempt, standing, gave_up)
    }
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

/// The lowest is best: the success with the least error, the doubtful result with the least error, a result at the limit
/// of the arithmetic, the least error, and last the least residual.
fn rank(attempt: &Attempt, standing: Standing) -> (u8, f64) {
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
