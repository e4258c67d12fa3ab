//! One pair's set-up and solve.

use std::time::{Duration, Instant};

use super::Search;
use super::conclusion::outcome;
use crate::choice::candidates::Candidate;
use crate::choice::corrector::{Corrector, Ending};
use crate::choice::cost::{self, is_direct};
use crate::choice::ladder::Held;
use crate::choice::pace::{Pace, Rival};
use crate::choice::preconditioners::plain;
use crate::choice::refinement::{Refinement, Standing, Verdict};
use crate::choice::{Attempt, Event};
use crate::{Identity, Reason, Scalar};

impl<T: Scalar> Search<'_, T> {
    /// Sets up and solves. Also returns whether it was given up as too slow.
    pub(super) fn attempt(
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
