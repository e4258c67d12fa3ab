//! A method and its preconditioner, ready to solve for one right side after another.

use std::ops::ControlFlow;
use std::sync::Mutex;
use std::time::Instant;

use super::candidates::Candidate;
use super::pace::Pace;
use super::scaled::{Factors, even_spread};
use super::{Event, MethodName};
use crate::kernels::{memory, parallel, serial};
use crate::operator::Product;
use crate::singular::Projected;
use crate::solver::{Options, StoppingTest, Workspace};
use crate::{Error, Multiply, Operator, Preconditioner, Progress, Real, Reason, Report, Scalar};
use crate::{Solve, Split, Vector};

/// Passes an event to the user's monitor, and returns whether that asks to stop.
pub(super) type Tell<'t> = &'t mut (dyn FnMut(Event) -> bool + Send);

pub(super) struct Corrector<'a, T: Scalar> {
    pub a: &'a dyn Operator<Vector = [T]>,
    pub m: &'a mut dyn Preconditioner<[T]>,
    pub pair: Candidate,
    /// The user's options, with the limits that are left when this pair starts.
    pub options: Options,
    pub started: Instant,
    pub pace: Pace<'a>,
    pub tell: Tell<'a>,
}

/// What is asked of one solve.
#[derive(Clone, Copy)]
pub(super) struct Goal<'g> {
    /// The factor by which the residual is to fall.
    pub reduction: f64,
    pub max_iter: usize,
    /// What the monitor is told of an iteration, if anything.
    pub event: &'g (dyn Fn(Progress) -> Option<Event> + Sync),
}

/// How one solve ended, well or not.
pub(super) struct Ending {
    pub report: Report,
    /// Whether it was given up as too slow. Its reason is then stagnation.
    pub gave_up: bool,
}

impl<T: Scalar> Corrector<'_, T> {
    /// The textbook solve from the guess in `x`, with the user's own stopping test.
    pub fn solve(&mut self, b: &[T], x: &mut [T]) -> Result<Ending, Error> {
        let (reduction, max_iter) = (self.options.rtol_for::<T>(), self.options.max_iter);
        let goal =
            Goal { reduction, max_iter, event: &|progress| Some(Event::Iteration(progress)) };
        let solver = (self.pair, self.limited(goal), &mut self.pace);
        iterate(solver, goal, (self.a, &mut self.m, b), x, None, self.tell)
    }

    /// Solves `A d = r` from zero, in the norm that divides each row by its entry of `equations`.
    pub fn correct(
        &mut self,
        r: &[T],
        equations: &[f64],
        goal: Goal<'_>,
        d: &mut [T],
    ) -> Result<Ending, Error> {
        match self.substitute(&[r], equations, goal, &mut [d])?.pop().flatten() {
            Some(ending) => Ok(ending),
            None => self.iterate_for(r, equations, goal, d),
        }
    }

    /// If the pair is a factorisation, solves with it once for each `r`. Returns the endings of those
    /// that have met the goal, as nearly all do.
    pub fn substitute(
        &mut self,
        r: &[&[T]],
        equations: &[f64],
        goal: Goal<'_>,
        d: &mut [&mut [T]],
    ) -> Result<Vec<Option<Ending>>, Error> {
        let is_late = self.limited(goal).time_limit.is_some_and(|left| left.is_zero());
        if self.pair.method != MethodName::Direct || goal.max_iter == 0 || is_late {
            return Ok(r.iter().map(|_| None).collect());
        }
        self.m.apply_many(r, d)?;
        let (mut left, mut endings) = (memory::zeros(equations.len())?, Vec::new());
        for (r, d) in r.iter().zip(d) {
            self.a.null_space().inspect(|projector| projector.off_null_space(d));
            self.a.residual(r, d, &mut left)?;
            let [before, after] = [*r, &left].map(|v| weighted_norm(v, equations));
            endings.push((after <= goal.reduction * before).then(|| {
                let is_stopped =
                    (goal.event)(Progress::measured(1, after, before)).is_some_and(&mut *self.tell);
                let reason = if is_stopped { Reason::Interrupted } else { Reason::Converged };
                Ending { report: Report::measured(reason, 1, after, before), gave_up: false }
            }));
        }
        Ok(endings)
    }

    /// [`correct`](Self::correct) by the pair's iteration.
    pub fn iterate_for(
        &mut self,
        r: &[T],
        equations: &[f64],
        goal: Goal<'_>,
        d: &mut [T],
    ) -> Result<Ending, Error> {
        d.set_zero();
        let mut options = self.limited(goal);
        (options.atol, options.least_squares) = (0.0, Some(false));
        let (pair, a) = (self.pair, self.a);
        if even_spread(equations).is_some() {
            return iterate(
                (pair, options, &mut self.pace),
                goal,
                (a, &mut self.m, r),
                d,
                None,
                self.tell,
            );
        } else if pair.method.needs_symmetry() {
            // Scaling the rows would spoil the symmetry. These methods take the same steps in any
            // units, so only their stopping test has to change.
            options.divergence_factor = f64::INFINITY;
            let test = WeightedNorm { equations, first: weighted_norm(r, equations) };
            let solver = (pair, options, &mut self.pace);
            return iterate(solver, goal, (a, &mut self.m, r), d, Some(test), self.tell);
        }
        let (rows, mut scaled) = (Factors::new(equations, -1)?, memory::zeros(r.len())?);
        rows.apply(r, &mut scaled)?;
        let (work, mut projected) = (Workspace::new(), None);
        let m: &mut dyn Preconditioner<[T]> = match a.null_space() {
            Some(projector) => projected.insert(Projected::new(&mut self.m, projector, &work)),
            None => &mut self.m,
        };
        let mut m = Split::new(Multiply(Factors::new(equations, 1)?), m);
        let system = (&Product::new(rows, a)? as _, &mut m as _, &scaled[..]);
        iterate((pair, options, &mut self.pace), goal, system, d, None, self.tell)
    }

    fn limited(&self, goal: Goal<'_>) -> Options {
        let mut options = self.options;
        (options.rtol, options.max_iter) = (Some(goal.reduction), goal.max_iter);
        options.time_limit =
            options.time_limit.map(|all| all.saturating_sub(self.started.elapsed()));
        options
    }
}

type System<'s, T> = (&'s dyn Operator<Vector = [T]>, &'s mut dyn Preconditioner<[T]>, &'s [T]);

fn iterate<T: Scalar>(
    (pair, options, pace): (Candidate, Options, &mut Pace<'_>),
    goal: Goal<'_>,
    (a, m, b): System<'_, T>,
    x: &mut [T],
    test: Option<WeightedNorm<'_>>,
    tell: Tell<'_>,
) -> Result<Ending, Error> {
    let mut gave_up = false;
    pace.start(goal.reduction);
    // Under a weighted test, progress is what that test last measured.
    let measured = Mutex::new(None);
    let mut solver = pair.method.method(pair.settings).options(options).monitor(|mut progress| {
        let weighted = measured.lock().map_or(None, |measured| *measured);
        progress.relative_residual = weighted.unwrap_or(progress.relative_residual);
        let is_stopped = (goal.event)(progress).is_some_and(&mut *tell);
        gave_up = !is_stopped && pace.is_too_slow(progress.relative_residual);
        if is_stopped || gave_up { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    if let Some(test) = test {
        solver = solver.stopping_test(Recorded(test, &measured));
    }
    let outcome = solver.solve_in_place(a, m, b, x);
    drop(solver);
    let mut report = outcome.or_else(|error| error.report().cloned().ok_or(error))?;
    gave_up &= !report.reason.is_success();
    if gave_up {
        report.reason = Reason::Stagnation;
    }
    Ok(Ending { report, gave_up })
}

/// The root mean square of `r[i] / equations[i]`.
#[inline(never)]
pub(super) fn weighted_norm<T: Scalar>(r: &[T], equations: &[f64]) -> f64 {
    let ratio = |r: T, size: f64| r.modulus().as_f64() / size;
    let squares = |factor: f64| {
        let (square, add) = (|r, size| (ratio(r, size) * factor).powi(2), |a, b| a + b);
        let sum = parallel::sum(
            r.len(),
            2,
            #[inline(always)]
            |part| serial::fold_pairs(&r[part.clone()], &equations[part], square, add),
            add,
        );
        (sum / r.len().max(1) as f64).sqrt() / factor
    };
    match squares(1.0) {
        norm if (1e-100..1e100).contains(&norm) => norm,
        _ => match r
            .iter()
            .zip(equations)
            .map(|(&r, &size)| ratio(r, size))
            .fold(0.0, serial::larger)
        {
            0.0 => 0.0,
            largest => squares(largest.max(f64::MIN_POSITIVE).recip()),
        },
    }
}

/// The [`weighted_norm`] of the residual, over its `first` value.
struct WeightedNorm<'w> {
    equations: &'w [f64],
    first: f64,
}

/// The test, and where it leaves each measure for the monitor.
struct Recorded<'w>(WeightedNorm<'w>, &'w Mutex<Option<f64>>);

impl<T: Scalar> StoppingTest<[T]> for Recorded<'_> {
    fn measure(&mut self, _: &[T], r: &[T], _: &[T]) -> Result<f64, Error> {
        let measure = weighted_norm(r, self.0.equations) / self.0.first;
        let _ = self.1.lock().map(|mut measured| *measured = Some(measure));
        Ok(measure)
    }

    fn excuse(&mut self, r: &mut [T], rtol: f64) -> bool {
        let WeightedNorm { equations, first } = self.0;
        let is_small = |r: T, terms: f64| r.modulus().as_f64() / terms <= 0.1 * rtol * first;
        r.iter_mut()
            .zip(equations)
            .filter(|(r, terms)| is_small(**r, **terms))
            .for_each(|(r, _)| *r = T::zero());
        true
    }
}
