//! Tries one pair after another on a system, and picks the result.

mod attempt;
mod conclusion;
mod learning;

use std::time::Instant;

pub(super) use self::conclusion::outcome;
use self::conclusion::rank;
use super::candidates::Candidate;
use super::corrector::Tell;
use super::cost::is_direct;
use super::ladder::Ladder;
use super::refinement::Standing;
use super::subject::Subject;
use super::{Attempt, diagnosis};
use crate::scale_free::Magnitudes;
use crate::solver::Options;
use crate::{Error, Operator, Scalar, Vector};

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
            if attempt.outcome.is_err()
                && standing != Standing::Final
                && !std::mem::replace(&mut is_diagnosed, true)
            {
                self.unmatched_row = self.regular.stored().and_then(diagnosis::unmatched_row);
            }
            if gave_up && self.magnitudes.is_some() {
                guess = Some(x.to_vec());
            }
            let has_learnt = self.learn_from(pair, (&attempt, standing), x)?;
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
                self.ladder.why = why_left(pair, standing, gave_up);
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
        self.conclude(&mut attempts, (kept, standing), x)?;
        Ok((attempts, kept))
    }
}

fn why_left(pair: Candidate, standing: Standing, gave_up: bool) -> String {
    let fault = match standing {
        Standing::Doubtful => "could not confirm its accuracy",
        _ if gave_up => "was too slow",
        _ => "failed",
    };
    format!("{} + {} {fault}", pair.method, pair.preconditioner)
}
