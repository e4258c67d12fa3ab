//! The clauses for iterative methods.

use std::cell::Cell;
use std::rc::Rc;

use super::backend::{Counted, OnCounted};
use super::oracle::{direct, distance, norm, widen};
use super::trial::{Borrowed, Scaling, Trial};
use super::{Backend, Check, Class, Contract, System, Violation, bad_input, require, systems};
use crate::{Identity, Method, Scalar, Side, Solve, Vector};

/// Unknowns in the largest random system: past one SIMD block and one default restart.
pub(super) const SIZE: usize = 40;
/// The bound of [`Class`] on the condition number.
const CONDITION: f64 = 40.0;

impl<B> Contract<B> {
    /// Checks a method on scalars of type `T`, on the systems that its properties admit.
    ///
    /// - It agrees with a dense solve, with and without a preconditioner, on every side.
    /// - What it tells a monitor at each iteration is the true residual of that iterate.
    /// - If it minimises the residual, that never grows.
    /// - Scaling `A`, `b` or both by 1e170 or 1e-170 (1e20 in single precision) changes nothing.
    /// - A second solve on a reusable solver allocates no vector.
    /// - On any matrix, with a preconditioner that fails or gives NaN, and on empty, mismatched or
    ///   non-finite input, it ends with a finite `x` and a true report, or with an error.
    pub fn method<T: Scalar>(&self, method: &impl Method) -> Result<(), Violation>
    where
        B: Backend<T>,
    {
        self.any_method(&Trial::new(method, &self.backend), &|s| reuses_vectors(method, &s))
    }

    fn any_method<T: Scalar>(
        &self,
        trial: &Trial<'_, T, B>,
        reuse: &dyn Fn(System<T>) -> Check,
    ) -> Result<(), Violation>
    where
        B: Backend<T>,
    {
        let properties = trial.method.describe();
        let class = match (properties.hermitian, properties.definite) {
            (_, true) => Class::Definite,
            (true, false) => Class::Indefinite,
            (false, false) => Class::General,
        };
        let good = || systems::<T>(class, SIZE);
        let both = [trial.with(Scaling::Diagonal), trial.with(Scaling::None)];
        let converging = || both.iter().take(if self.needs_preconditioner { 1 } else { 2 });
        self.for_all("agrees with a direct solve", good(), &|s| {
            converging().try_for_each(|trial| agrees(trial, &s))
        })?;
        self.for_all("estimates the true residual", good(), &|s| estimates(trial, &s))?;
        self.for_all("ignores scale", good(), &|s| {
            converging().try_for_each(|trial| ignores_scale(trial, &s))
        })?;
        self.for_all("reuses its vectors", good(), reuse)?;
        self.for_all("refuses bad input", good(), &|s| bad_input::check(trial, &s))?;
        self.for_all("is honest on any matrix", systems::<T>(Class::Arbitrary, 6), &|s| {
            both.iter().try_for_each(|trial| trial.solve(&s.a, &s.b).map(drop))
        })
    }

    /// Checks that a rectangular method finds the least-squares solution.
    pub fn least_squares<T: Scalar>(&self, method: &impl Method) -> Result<(), Violation>
    where
        B: Backend<T>,
    {
        let trial = Trial::new(method, &self.backend);
        self.for_all("solves least squares", systems::<T>(Class::Tall, SIZE), &|s| fits(&trial, &s))
    }
}

fn agrees<T: Scalar, B: Backend<T>>(trial: &Trial<'_, T, B>, System { a, b }: &System<T>) -> Check {
    let (exact, scaling) = (direct(a, b), trial.scaling);
    let guess: Vec<T> = b.iter().rev().copied().collect();
    for side in [Side::Right, Side::Left, Side::Split] {
        let mut trial = trial.with(scaling);
        trial.options.side = side;
        for outcome in [trial.solve(a, b)?, trial.solve_from(a, b, &guess)?] {
            let (error, result) = (distance(&widen(&outcome.x), &exact), outcome.result);
            require!(result.is_ok(), "{scaling}, {side:?}: {result:?}");
            let bound = CONDITION * trial.options.rtol_for::<T>();
            require!(error <= bound, "{scaling}, {side:?}: the error is {error:e}");
        }
    }
    Ok(())
}

fn fits<T: Scalar, B: Backend<T>>(trial: &Trial<'_, T, B>, System { a, b }: &System<T>) -> Check {
    let outcome = trial.solve(a, b)?;
    let errors: Vec<_> = widen(&outcome.x).iter().zip(direct(a, b)).map(|(x, y)| x - y).collect();
    let error = norm(&errors) / norm(&widen(b));
    outcome.result?;
    require!(error <= CONDITION * trial.options.rtol_for::<T>(), "the error is {error:e}");
    Ok(())
}

/// Restarts would hide a wrong recurrence. Stopping early and comparing does not.
fn estimates<T: Scalar, B: Backend<T>>(
    trial: &Trial<'_, T, B>,
    System { a, b }: &System<T>,
) -> Check {
    let mut trial = trial.with(Scaling::Diagonal);
    let whole = trial.solve(a, b)?;
    let (history, iterations) = (whole.estimates, whole.result?.iterations);
    require!(history.len() == iterations + 1, "{} calls of the monitor", history.len());
    let noise = 1e3 * T::precision() * history.max_norm();
    if trial.method.describe().minimal_residual {
        require!(history.is_sorted_by(|old, new| *new <= old + noise), "it grew: {history:?}");
    }
    for stop in [1, 2, 5, iterations].into_iter().filter(|&stop| stop <= iterations) {
        trial.options.max_iter = stop;
        let truth = trial.solve(a, b)?.report().map_or(f64::NAN, |report| report.relative_residual);
        let told = history[stop];
        require!((told - truth).abs() <= noise, "at {stop} it said {told:e}, not {truth:e}");
    }
    Ok(())
}

fn ignores_scale<T: Scalar, B: Backend<T>>(
    trial: &Trial<'_, T, B>,
    System { a, b }: &System<T>,
) -> Check {
    // The powers of two just past 1e170 and 1e20 scale without rounding, so counts must match.
    let large = 2f64.powi(if T::precision() < 1e-10 { 566 } else { 68 });
    let plain = trial.solve(a, b)?;
    let count = plain.result?.iterations;
    for s in [large, 1.0 / large] {
        for (of_a, of_b) in [(1.0, s), (s, 1.0), (s, s)] {
            let b: Vec<T> = b.iter().map(|&entry| entry * T::of(of_b)).collect();
            let mut scaled = a.clone();
            scaled.values_mut().scale(T::of(of_a));
            let outcome = trial.solve(&scaled, &b)?;
            let x: Vec<_> = widen(&outcome.x).iter().map(|x| x * (of_a / of_b)).collect();
            let (change, result) = (distance(&x, &widen(&plain.x)), outcome.result);
            let same = result.as_ref().is_ok_and(|report| report.iterations == count);
            require!(same, "A by {of_a:e}, b by {of_b:e}: {count} became {result:?}");
            let bound = CONDITION * trial.options.rtol_for::<T>();
            require!(change <= bound, "A by {of_a:e}, b by {of_b:e}: x moved {change:e}");
        }
    }
    Ok(())
}

fn reuses_vectors<T: Scalar>(method: &impl Method, System { a, b }: &System<T>) -> Check {
    let (a, made) = (OnCounted(a.clone()), Rc::new(Cell::new(0)));
    let vector = |entries: Vec<T>| Counted { entries, made: made.clone() };
    let mut solver = Borrowed(method).max_iter(50).reusable();
    let mut solve = || {
        let mut x = vector(vec![T::zero(); b.len()]);
        let result = solver.solve_in_place(&a, &mut Identity, &vector(b.clone()), &mut x);
        (result, x.entries, made.replace(0))
    };
    let (first, second) = (solve(), solve());
    require!(second.2 == 0, "the second solve allocated {} vectors", second.2);
    require!(
        (&first.0, &first.1) == (&second.0, &second.1),
        "the second solve differs: {second:?}"
    );
    Ok(())
}
