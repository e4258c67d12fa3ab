//! Tries one pair after another on a square system that is divided among the ranks.

use std::time::{Duration, Instant};

use zakros::choice::{MethodName as M, PreconditionerName as P, Suggestion};
use zakros_linalg_core::singular::balance;
use zakros_linalg_core::solver::{Options, Removed, Workspace};
use zakros_linalg_core::{Criterion, Error, Operator, Reason, Report, Solve, Vector, Warning};

use super::corrector::{Corrector, report_of};
use super::pairs::{Kind, Pair, ladder};
use super::refinement::Refinement;
use super::scaled::in_new_units;
use super::units::{Units, even_spread, largest_ratio};
use super::vocabulary::{Boxed, Builder, Outcome, System};
use crate::{DistributedCsr, DistributedVector, Transferable};

/// The share of the tolerance that an imbalance may use up, if no one declared the null space.
const TOLERATED: f64 = 0.9;

/// The best pair so far, with its result, and its iterate if a later pair may overwrite that.
type Kept<T> = (Pair, Result<Report, Error>, Option<DistributedVector<T>>);

pub(super) struct Search<'a, T> {
    pub system: System<'a, T>,
    pub wish: Pair,
    pub own: Option<&'a Builder<'a, T>>,
    pub options: Options,
    /// Whether something else will be tried if every pair fails.
    pub has_last_resort: bool,
}

impl<T: Transferable> Search<'_, T> {
    /// A singular matrix whose null space is the constants gets that, as in the serial `auto`.
    pub fn run(mut self, x: &mut DistributedVector<T>) -> Result<Outcome, Error> {
        let System { a, b, .. } = self.system;
        let is_sought = a.null_space().is_none() && self.wish.method == M::Auto;
        let found = if is_sought {
            a.with_evident_null_space(&|a, b| self.solve_closely(a, b))?
        } else {
            None
        };
        let singular = found.as_ref().unwrap_or(a);
        let Some(projector) = singular.null_space() else { return self.climb(x) };

        let mut in_range = b.clone();
        let removed = balance(projector, &mut in_range, &Workspace::new())?;
        projector.off_null_space(x);
        let (rtol, whole) = (self.options.rtol_for::<T>(), b.norm());
        // A part of b that no one asked to remove counts in the residual.
        let part = if found.is_some() { removed.share * whole } else { 0.0 };
        let allowed = (TOLERATED * rtol).max(16.0 * T::precision()) * whole;
        if part > 0.0 && part <= TOLERATED * rtol * whole {
            self.options.rtol = Some(rtol * (1.0 - (removed.share / rtol).powi(2)).sqrt());
        }
        let (atol, system) =
            (self.options.atol, System { a: singular, b: &in_range, ..self.system });
        let mut outcome = Search { system, ..self }.climb(x)?;
        if let Ok(report) = &mut outcome.result {
            report.null_space = Some(removed);
            if part > 0.0 {
                report.residual_norm = report.residual_norm.hypot(part);
                report.relative_residual = report.residual_norm / whole;
            }
            if part > atol && report.reason.is_success() {
                let share = if part > allowed {
                    Some(removed.share)
                } else {
                    local_imbalance(a, [b, &in_range, x], rtol)?
                };
                if let Some(share) = share {
                    let imbalance = Reason::Imbalance(Removed::new(removed.dimension, share));
                    report.reason = a.unreachable_row(b).map_or(imbalance, Reason::EmptyRow);
                }
            }
        }
        Ok(outcome)
    }

    /// The solution of another system by `auto`, if that is sure of many digits.
    fn solve_closely(
        &self,
        a: &DistributedCsr<T>,
        b: &DistributedVector<T>,
    ) -> Result<Option<DistributedVector<T>>, Error> {
        let (mut x, mut options) = (a.row_layout().zeros()?, Options::default());
        options.rtol = Some(T::precision().powf(0.75));
        let (system, kind) = (System { a, b, ..self.system }, Kind::Named(P::Auto));
        let search = Search {
            system,
            wish: Pair { kind, ..self.wish },
            own: None,
            options,
            has_last_resort: false,
        };
        let error = search.climb(&mut x)?.result.ok().and_then(|report| report.estimated_error);
        Ok(error.is_some_and(|error| error <= T::precision().powf(0.4)).then_some(x))
    }

    fn climb(&self, x: &mut DistributedVector<T>) -> Result<Outcome, Error> {
        let (System { a, b, modes, .. }, started) = (self.system, Instant::now());
        let (layout, is_named) =
            (a.row_layout(), self.wish.method != M::Auto && self.wish.kind != Kind::Named(P::Auto));
        let suggest = || {
            let (rows, sum) =
                (a.regular()?.own_rows()?, |numbers: &mut [f64]| layout.world().sum(numbers));
            Ok::<_, Error>(Suggestion::for_rows(
                &rows,
                layout.own().start,
                [a.is_hermitian()?, !modes.is_empty()],
                &sum,
            ))
        };
        let suggestion = (!is_named).then(suggest).transpose()?;
        let pairs = suggestion.as_ref().map_or(vec![self.wish], |found| ladder(self.wish, found));
        let is_careful = self.wish.method == M::Auto
            && self.options.criterion == Criterion::Residual
            && b.max_norm() > 0.0;
        let mut units = is_careful.then(|| Units::new(a)).transpose()?;
        let why = suggestion.as_ref().map_or("as asked".into(), |found| found.why.clone());

        let (mut solve_time, mut spent) = (Duration::ZERO, 0);
        let mut kept: Option<Kept<T>> = None;
        for (place, &pair) in pairs.iter().enumerate() {
            let is_balanced = suggestion.as_ref().is_none_or(|found| found.is_balanced);
            let built = self.build(pair, units.as_mut(), is_balanced);
            let (mut options, left, began) =
                (self.options, self.options.max_iter - spent, Instant::now());
            let has_next = place + 1 < pairs.len() || self.has_last_resort;
            options.max_iter = if has_next { left.min(pair.patience()) } else { left };
            options.time_limit =
                options.time_limit.map(|all| all.saturating_sub(started.elapsed()));
            let mut result = built.and_then(|m| match &mut units {
                Some(units) => {
                    Refinement::run((&mut Corrector { a, m, pair }, units), options, b, x)
                }
                None => self.solve_plainly((pair, m), options, x),
            });
            solve_time += began.elapsed();
            let mut is_over = matches!(result, Err(Error::Invalid(_) | Error::NonFinite { .. }));
            if let Ok(report) = &mut result {
                spent += report.iterations;
                report.iterations = spent;
                is_over = standing(report) == 2
                    || spent >= self.options.max_iter
                    || report.reason == Reason::TimeLimit;
                if report.reason == Reason::IterationLimit && !is_over {
                    report.reason = Reason::Stagnation;
                }
            }
            let rank = |result: &Result<Report, Error>| result.as_ref().ok().map(standing);
            if kept.as_ref().is_none_or(|old| result.is_ok() && rank(&result) >= rank(&old.1)) {
                kept = Some((pair, result, (!is_over).then(|| x.clone())));
            }
            if is_over {
                break;
            }
        }
        let (pair, result, best) = kept.expect("there is always a pair to try");
        best.inspect(|best| x.set(best));
        let setup_time = started.elapsed() - solve_time;
        Ok(Outcome {
            method: pair.method,
            preconditioner: pair.name(),
            why,
            setup_time,
            is_repartitioned: false,
            result,
        })
    }

    /// With `units`, multigrid is built in those that the matrix suggests, if they are uneven. Uneven
    /// equations alone are no reason if the matrix `is_balanced`, as that of a discretisation is.
    fn build(
        &self,
        pair: Pair,
        units: Option<&mut Units<T>>,
        is_balanced: bool,
    ) -> Result<Boxed<T>, Error> {
        let System { a, block_size, modes, .. } = self.system;
        if let Some(own) = self.own {
            return own(a, pair.needs_symmetry());
        }
        let is_multigrid = matches!(pair.kind, Kind::Named(P::Amg | P::SaAmg)) && modes.is_empty();
        if let Some(units) = units.filter(|_| is_multigrid && !pair.needs_symmetry()) {
            let (sizes, world) = (units.of_matrix(), a.row_layout().world());
            let is_uneven = |sizes: &[f64]| even_spread(world, sizes).is_none();
            let has_scaled_rows = is_uneven(&sizes.equations)
                && (!is_balanced || units.change_between_ranks(&sizes.equations));
            if (has_scaled_rows || is_uneven(&sizes.unknowns))
                && let Ok(m) = in_new_units(a, &sizes, |a| pair.build(a, (block_size, &[])))
            {
                return Ok(m);
            }
        }
        pair.build(a, (block_size, modes))
    }

    /// The textbook solve, with a warning if its answer badly fails the scale-free test.
    fn solve_plainly(
        &self,
        (pair, mut m): (Pair, Boxed<T>),
        options: Options,
        x: &mut DistributedVector<T>,
    ) -> Result<Report, Error> {
        let (System { a, b, .. }, rtol) = (self.system, options.rtol_for::<T>());
        let solver = pair.method.method(pair.settings).options(options);
        let mut report = report_of(solver.solve_in_place(a, &mut m, b, x))?;
        drop(m);
        let allowed = (1e4 * rtol.max(T::precision())).min(1e-3).max(100.0 * rtol);
        if report.reason.is_success()
            && report.residual_norm > options.atol
            && options.criterion == Criterion::Residual
        {
            let mut r = b.clone();
            a.residual(b, x, &mut r)?;
            let backward_error = Units::backward_error(a, [b, x, &r], allowed)?;
            report.warnings.extend(
                (backward_error > allowed).then_some(Warning::BadlyScaled { backward_error }),
            );
        }
        Ok(report)
    }
}

/// The share of its own equations' terms that an imbalance has, if that is too much for `rtol`. It may be
/// small beside all of `b`, where the pieces of the matrix have different units.
fn local_imbalance<T: Transferable>(
    a: &DistributedCsr<T>,
    [b, in_range, x]: [&DistributedVector<T>; 3],
    rtol: f64,
) -> Result<Option<f64>, Error> {
    let (mut units, mut part) = (Units::new(a)?, b.clone());
    part.axpy(-T::one(), in_range);
    // A piece's b may be nothing but the rounding of a product with unknowns like the others.
    if units.least_solution(&part) <= 16.0 * T::precision() * x.max_norm() {
        return Ok(None);
    }
    let share = largest_ratio(&part, &units.of_solution(x, b)?.equations);
    Ok((share > 100.0 * rtol.max(16.0 * T::precision())).then_some(share))
}

/// 0 for a failure, 1 for a success that a stronger pair might better, and 2 for any other.
pub(super) fn standing(report: &Report) -> u8 {
    let is_in_doubt = |warning: &Warning| matches!(warning, Warning::Unconfirmed);
    match report.reason.is_success() {
        true => 2 - u8::from(report.warnings.iter().any(is_in_doubt)),
        false => 0,
    }
}
