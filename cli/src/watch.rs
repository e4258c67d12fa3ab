//! One watched solve, and what `--json` says of it.

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use zakros::choice::{Attempt, Choice, Event, Matrix};
use zakros::kernels::memory;
use zakros::{Error, Failure, Operator, Report, Scalar, Solution, Vector};
use zakros_problem::Record;

use crate::input::System;
use crate::plot::History;
use crate::progress::Progress;

/// The attempts of a solve, with the residual history of each.
pub struct Watched {
    pub attempts: Vec<Attempt>,
    pub histories: Vec<History>,
    /// The attempt that gave the result.
    pub kept: Attempt,
    /// How the right sides after the first fared, and the time that they took.
    pub others: Vec<Result<Report, Error>>,
    pub others_time: Duration,
    unknowns: usize,
    /// The relative residual of the initial guess, which a failed set-up leaves as it is.
    first_residual: f64,
}

/// Solves under a progress bar. An error is the input's fault: any other failure is an attempt's.
pub fn watch<T: Scalar>(
    choice: Choice<'_>,
    rtol: f64,
    System { a, b, x, others, .. }: &mut System<T>,
) -> Result<Watched, Error> {
    let (bar, mut histories) = (Progress::new(rtol), Vec::new());
    let mut choice = choice.monitor(|event| {
        match (event, histories.last_mut()) {
            (Event::Attempt(method, preconditioner), _) => {
                let name = format!("{method} + {preconditioner}");
                bar.start(name.clone());
                histories.push(History { name, residuals: Vec::new() });
            }
            (Event::Iteration(progress), Some(history)) => {
                bar.update(progress);
                history.residuals.push(progress.relative_residual);
            }
            _ => {}
        }
        ControlFlow::Continue(())
    });
    let started = Instant::now();
    let mut outcomes = match others.is_empty() {
        true => vec![choice.solve_in_place(a, b, x)],
        false => solve_all(&mut choice, a, (b, x), others),
    };
    let (outcome, time) = (outcomes.remove(0), started.elapsed());
    let (attempts, kept) = (choice.attempts().to_vec(), choice.kept().cloned());
    drop(choice);
    histories.truncate(attempts.len());
    let of_first = attempts.iter().map(|attempt| attempt.setup_time + attempt.solve_time).sum();
    let others_time =
        if others.is_empty() { Duration::ZERO } else { time.saturating_sub(of_first) };
    let first_residual = match histories.iter().find_map(|history| history.residuals.first()) {
        Some(&residual) => residual,
        None => {
            let mut r = memory::zeros(b.len())?;
            a.residual(b, x, &mut r)?;
            if r.norm() == 0.0 { 0.0 } else { r.norm() / b.norm() }
        }
    };
    // A curve ends on the true residual, not on the method's estimate of it.
    for (history, attempt) in histories.iter_mut().zip(&attempts) {
        if let (Some(last), Some(report)) = (history.residuals.last_mut(), attempt.report()) {
            *last = report.relative_residual;
        }
    }
    // A set-up that declines the matrix is an attempt's failure too.
    let has_iterated = kept.as_ref().is_some_and(|kept| !kept.solve_time.is_zero());
    match (kept, outcome) {
        (None, Err(error)) => Err(error),
        (_, Err(error @ Error::Unsupported(_))) if has_iterated => Err(error),
        (kept, _) => Ok(Watched {
            attempts,
            histories,
            kept: kept.expect("a report has its attempt"),
            others: outcomes,
            others_time,
            unknowns: x.len(),
            first_residual,
        }),
    }
}

/// The outcome for each right side. Every iterate is left beside its right side.
fn solve_all<T: Scalar>(
    choice: &mut Choice<'_>,
    a: &Matrix<T>,
    first: (&Vec<T>, &mut Vec<T>),
    others: &mut [[Vec<T>; 2]],
) -> Vec<Result<Report, Error>> {
    let (b, x): (Vec<_>, Vec<_>) =
        [first].into_iter().chain(others.iter_mut().map(|[b, x]| (&*b, x))).unzip();
    let keep = |(outcome, x): (Result<Solution<_>, Failure<_>>, &mut Vec<T>)| {
        let (found, outcome) = match outcome {
            Ok(solution) => (Some(solution.x), Ok(solution.report)),
            Err(failure) => (failure.x, Err(failure.error)),
        };
        *x = found.unwrap_or_else(|| vec![T::zero(); a.ncols()]);
        outcome
    };
    choice.solve_many(a, &b).into_iter().zip(x).map(keep).collect()
}

impl Watched {
    /// Whether every right side was solved.
    pub fn is_success(&self) -> bool {
        self.kept.outcome.is_ok() && self.others.iter().all(Result::is_ok)
    }

    /// The outcome for each right side, with its number from 1, if there are several.
    pub fn columns(&self) -> impl Iterator<Item = (usize, &Result<Report, Error>)> {
        (1..)
            .zip([&self.kept.outcome].into_iter().chain(&self.others))
            .filter(|_| !self.others.is_empty())
    }

    pub fn record(&self, attempt: &Attempt) -> Record {
        let mut record = Record::unstarted(self.unknowns);
        record.message = attempt.outcome.as_ref().err().map(Error::to_string).unwrap_or_default();
        (record.relative_residual, record.fill) = (self.first_residual, attempt.fill);
        (record.method, record.preconditioner) =
            (attempt.method.name(), attempt.preconditioner.name());
        record.setup_seconds = attempt.setup_time.as_secs_f64();
        record.solve_seconds = attempt.solve_time.as_secs_f64();
        attempt.report().inspect(|report| record.tell(report));
        record
    }

    pub fn records(&self) -> Vec<Record> {
        self.attempts.iter().map(|attempt| self.record(attempt)).collect()
    }
}
