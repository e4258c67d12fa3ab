//! One watched solve, and what `--json` says of it.

use std::ops::ControlFlow;

use zakros::choice::{Attempt, Choice, Event};
use zakros::kernels::memory;
use zakros::{Error, Operator, Scalar, Vector};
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
    unknowns: usize,
    /// The relative residual of the initial guess, which a failed set-up leaves as it is.
    first_residual: f64,
}

/// Solves under a progress bar. An error is the input's fault: any other failure is an attempt's.
pub fn watch<T: Scalar>(
    choice: Choice<'_>,
    rtol: f64,
    System { a, b, x }: &mut System<T>,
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
    let outcome = choice.solve_in_place(a, b, x);
    let (attempts, kept) = (choice.attempts().to_vec(), choice.kept().cloned());
    drop(choice);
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
            unknowns: x.len(),
            first_residual,
        }),
    }
}

impl Watched {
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
