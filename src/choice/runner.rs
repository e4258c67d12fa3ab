//! Runs the chosen pair, or one candidate after another.

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use super::candidates::Candidate;
use super::pace::Pace;
use super::preconditioners::{Boxed, plain};
use super::subject::Subject;
use super::{Attempt, Event, Matrix, MethodName, PreconditionerName, Settings};
use crate::kernels::memory;
use crate::solver::Options;
use crate::{Error, Failure, Method, Operator, Preconditioner, Reason, Report, Scalar, Solution};
use crate::{Identity, MaybeStored, Solve, Vector};

/// Solves `A x = b` with a method and a preconditioner chosen from the matrix, to the default
/// tolerance. [`Choice`] gives control, and says what was chosen.
///
/// A [closure](crate::operator::from_fn) is solved as by [`Choice::solve_matrix_free`].
pub fn solve<T: Scalar>(
    a: &impl MaybeStored<Vector = [T]>,
    b: &[T],
) -> Result<Solution<Vec<T>>, Failure<Vec<T>>> {
    match a.stored()? {
        Some(entries) => Choice::auto().solve(&entries.into(), b),
        None => Choice::auto().solve_matrix_free(a, b),
    }
}

type Monitor<'m> = Box<dyn FnMut(Event) -> ControlFlow<()> + Send + 'm>;

/// A method and a preconditioner by name, either of which may be `auto`.
///
/// For `auto` it looks at the matrix's symmetry, diagonal and size, and starts with the cheapest
/// pair that should do. When a pair fails or converges too slowly, it starts again from the initial
/// guess with a stronger one, up to a sparse direct solve if that fits in memory. The limits on
/// iterations and time hold for all the pairs together.
pub struct Choice<'m> {
    wish: Candidate,
    options: Options,
    monitor: Option<Monitor<'m>>,
    attempts: Vec<Attempt>,
    /// The attempt whose iterate or error was returned.
    kept: usize,
}

impl<'m> Choice<'m> {
    /// Leaves both to `auto`.
    pub fn auto() -> Self {
        let (method, preconditioner) = (MethodName::Auto, PreconditionerName::Auto);
        let wish = Candidate { method, preconditioner, settings: Settings::default() };
        Self { wish, options: Options::default(), monitor: None, attempts: Vec::new(), kept: 0 }
    }

    /// Names the method.
    pub fn method(mut self, method: MethodName) -> Self {
        self.wish.method = method;
        self
    }

    /// Names the preconditioner.
    pub fn preconditioner(mut self, preconditioner: PreconditionerName) -> Self {
        self.wish.preconditioner = preconditioner;
        self
    }

    /// Sets the options of particular methods and preconditioners.
    pub fn settings(mut self, settings: Settings) -> Self {
        self.wish.settings = settings;
        self
    }

    /// Replaces the options that all methods share.
    pub fn options(self, options: Options) -> Self {
        Self { options, ..self }
    }

    /// Sets [`Options::rtol`].
    pub fn rtol(mut self, rtol: f64) -> Self {
        self.options.rtol = Some(rtol);
        self
    }

    /// Sets [`Options::max_iter`].
    pub fn max_iter(mut self, max_iter: usize) -> Self {
        self.options.max_iter = max_iter;
        self
    }

    /// Calls `monitor` before each set-up and at every iteration, and stops if it breaks.
    pub fn monitor(self, monitor: impl FnMut(Event) -> ControlFlow<()> + Send + 'm) -> Self {
        Self { monitor: Some(Box::new(monitor)), ..self }
    }

    /// The pairs that the last solve tried, in order. It is empty if the input was refused.
    pub fn attempts(&self) -> &[Attempt] {
        &self.attempts
    }

    /// The attempt that the last solve returned: the one that converged, or else came closest.
    pub fn kept(&self) -> Option<&Attempt> {
        self.attempts.get(self.kept)
    }

    /// Builds the preconditioner that a solve would try first, and gives its name.
    #[inline(never)]
    pub fn build_preconditioner<'a, T: Scalar>(
        &self,
        a: &'a Matrix<T>,
    ) -> Result<(PreconditionerName, Boxed<'a, T>), Error> {
        let a = Subject::Matrix(a);
        let first = self.plan(a)?.0[0];
        Ok((first.preconditioner, a.build(first)?.m))
    }

    /// Solves from `x = 0`.
    pub fn solve<T: Scalar>(
        &mut self,
        a: &Matrix<T>,
        b: &[T],
    ) -> Result<Solution<Vec<T>>, Failure<Vec<T>>> {
        let mut x = memory::zeros(a.ncols())?;
        Solution::from_outcome(self.solve_in_place(a, b, &mut x), x)
    }

    /// Solves from the guess in `x`, and leaves there the iterate of the [kept](Self::kept) attempt.
    pub fn solve_in_place<T: Scalar>(
        &mut self,
        a: &Matrix<T>,
        b: &[T],
        x: &mut [T],
    ) -> Result<Report, Error> {
        self.run(Subject::Matrix(a), b, x)
    }

    /// Solves from `x = 0` with an operator that offers only its product, and so no preconditioner.
    ///
    /// `auto` tests it for symmetry on two random vectors. It then tries CG and MINRES, or else GMRES
    /// and IDR(s). A rectangular operator gets LSQR, which needs its adjoint.
    pub fn solve_matrix_free<T: Scalar>(
        &mut self,
        a: &(impl Operator<Vector = [T]> + ?Sized),
        b: &[T],
    ) -> Result<Solution<Vec<T>>, Failure<Vec<T>>> {
        let mut x = memory::zeros(a.ncols())?;
        Solution::from_outcome(self.run(Subject::MatrixFree(&a), b, &mut x), x)
    }

    #[inline(never)]
    fn run<T: Scalar>(&mut self, a: Subject<'_, T>, b: &[T], x: &mut [T]) -> Result<Report, Error> {
        (self.attempts, self.kept) = (Vec::new(), 0);
        let (list, mut why) = self.plan(a)?;
        let is_zero = check_vectors(a.operator(), b, x)?;
        let guess = (list.len() > 1 && !is_zero).then(|| x.to_vec());
        let (started, mut options, mut best) = (Instant::now(), self.options, None);
        for (k, &candidate) in list.iter().enumerate() {
            if k > 0 {
                best = if self.kept == k - 1 { Some(x.to_vec()) } else { best };
                match &guess {
                    Some(guess) => x.set(guess),
                    None => x.set_zero(),
                }
            }
            options.time_limit =
                self.options.time_limit.map(|limit| limit.saturating_sub(started.elapsed()));
            let may_give_up = k + 1 < list.len() && a.has_quicker_than(candidate);
            let (attempt, gave_up) = self.attempt(candidate, options, may_give_up, (a, b), x, why);
            if let Err(error @ Error::Invalid(_)) = attempt.outcome {
                self.attempts.clear();
                return Err(error);
            }
            options.max_iter -= attempt.report().map_or(0, |report| report.iterations);
            let is_over =
                attempt.report().is_some_and(|report| ends_the_search(&report.reason)) && !gave_up;
            why = format!(
                "{} + {} {}",
                attempt.method,
                attempt.preconditioner,
                if gave_up { "was too slow" } else { "failed" }
            );
            self.record(attempt);
            if is_over {
                break;
            }
        }
        if let Some(best) = best.filter(|_| self.kept + 1 < self.attempts.len()) {
            x.set(&best);
        }
        self.attempts[self.kept].outcome.clone()
    }

    /// Checks the wish, and lists at least one candidate.
    fn plan<T: Scalar>(&self, a: Subject<'_, T>) -> Result<(Vec<Candidate>, String), Error> {
        self.options.validate()?;
        self.wish.method.method(self.wish.settings).validate()?;
        a.plan(self.wish)
    }

    fn record(&mut self, attempt: Attempt) {
        let residual = |attempt: &Attempt| {
            attempt.report().map_or(f64::INFINITY, |report| report.residual_norm)
        };
        if attempt.outcome.is_ok()
            || self.kept().is_none_or(|kept| residual(&attempt) < residual(kept))
        {
            self.kept = self.attempts.len();
        }
        self.attempts.push(attempt);
    }

    /// Sets up and solves. Also returns whether it was given up as too slow.
    fn attempt<T: Scalar>(
        &mut self,
        pair @ Candidate { method, preconditioner, settings }: Candidate,
        options: Options,
        may_give_up: bool,
        (a, b): (Subject<'_, T>, &[T]),
        x: &mut [T],
        why: String,
    ) -> (Attempt, bool) {
        let mut tell =
            |event: Event| self.monitor.as_mut().is_some_and(|call| call(event).is_break());
        let is_stopped = tell(Event::Attempt(method, preconditioner));
        let started = Instant::now();
        let built = if is_stopped { Ok(plain(Identity)) } else { a.build(pair) };
        let (setup_time, mut solve_time) = (started.elapsed(), Duration::ZERO);
        let (mut fill, mut hierarchy, mut gave_up) = (None, None, false);
        let outcome = built.and_then(|mut built| {
            fill = built
                .m
                .stored_entries()
                .zip(a.nnz())
                .map(|(own, all)| own as f64 / all.max(1) as f64);
            hierarchy = built.hierarchy;
            let mut pace = Pace::new(options.rtol_for::<T>());
            let mut solver = method.method(settings).options(options).monitor(|progress| {
                let is_stopped = is_stopped || tell(Event::Iteration(progress));
                gave_up = may_give_up && !is_stopped && pace.is_too_slow(progress);
                if is_stopped || gave_up {
                    ControlFlow::Break(())
                } else {
                    ControlFlow::Continue(())
                }
            });
            let outcome = solver.solve_in_place(a.operator(), &mut built.m, b, x);
            solve_time = started.elapsed() - setup_time;
            outcome
        });
        let outcome = outcome.map_err(|mut error| {
            if let (true, Error::NotConverged(report)) = (gave_up, &mut error) {
                report.reason = Reason::Stagnation;
            }
            error
        });
        (
            Attempt {
                method,
                preconditioner,
                why,
                outcome,
                setup_time,
                solve_time,
                fill,
                hierarchy,
            },
            gave_up,
        )
    }
}

/// Refuses what no candidate could solve before any is set up. Returns whether `x` is zero.
fn check_vectors<T: Scalar>(
    a: &dyn Operator<Vector = [T]>,
    b: &[T],
    x: &[T],
) -> Result<bool, Error> {
    Error::check_size("the right-hand side", a.nrows(), b.len())?;
    Error::check_size("the initial guess", a.ncols(), x.len())?;
    let largest = |what: &'static str, v: &[T]| match v.max_norm() {
        size if size.is_finite() => Ok(size),
        _ => Err(Error::NonFinite { what, row: v.iter().position(|entry| !entry.finite()) }),
    };
    largest("the right-hand side", b)?;
    Ok(largest("the initial guess", x)? == 0.0)
}

fn ends_the_search(reason: &Reason) -> bool {
    reason.is_success()
        || matches!(reason, Reason::IterationLimit | Reason::TimeLimit | Reason::Interrupted)
}

crate::precompile!(T: Choice::run::<T>, Choice::build_preconditioner::<T>);
