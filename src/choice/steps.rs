//! The steps of a [`Choice`]'s solve: study the matrix, search for a pair, and restate the result.

use std::time::Instant;

use super::balanced::Balanced;
use super::cost::is_direct;
use super::facts::{Facts, Retained};
use super::runner::Outcome;
use super::search::{Search, outcome};
use super::subject::Subject;
use super::{Choice, Matrix, MethodName, diagnosis, together};
use crate::kernels::{parallel, tasks};
use crate::scale_free::Magnitudes;
use crate::{Criterion, Error, Method, Operator, Report, Scalar, Solution, Vector, Warning};

impl Choice<'_> {
    /// Runs a solve, and counts the time outside its attempts as part of the first one's set-up.
    pub(super) fn timed(
        &mut self,
        solve: impl FnOnce(&mut Self) -> Result<Report, Error>,
    ) -> Result<Report, Error> {
        (self.attempts, self.kept) = (Vec::new(), 0);
        let started = Instant::now();
        let outcome = solve(self);
        let counted = self.attempts.iter().map(|attempt| attempt.setup_time + attempt.solve_time);
        let analysis = started.elapsed().saturating_sub(counted.sum());
        self.attempts.iter_mut().take(1).for_each(|first| first.setup_time += analysis);
        outcome
    }

    #[inline(never)]
    pub(super) fn study<T: Scalar>(&self, a: &Matrix<T>) -> Result<Facts<T>, Error> {
        self.check(Subject::Matrix(a))?;
        Facts::of(
            a,
            self.wish,
            || if self.seeks_null_space { a.find_null_space() } else { Ok(None) },
        )
    }

    /// Sets up the first pair ahead of any solve. A failure is left to the solve if other pairs wait.
    pub(super) fn set_up<T: Scalar>(
        &self,
        facts: &Facts<T>,
        retained: &mut Retained<T>,
    ) -> Result<(), Error> {
        let [given, regular] = [&facts.matrix, &facts.regular].map(Subject::Matrix);
        let is_careful = self.is_careful(&facts.matrix);
        retained.magnitudes = is_careful.then(|| given.magnitudes()).transpose()?;
        let mut ladder = retained.take_ladder(regular, self.wish)?;
        let Some(pair) = ladder.next() else { return Ok(()) };
        match ladder.set_up(pair, regular, [retained.magnitudes.as_ref(), None]) {
            Ok(held) => ladder.held = Some(held),
            Err(error) => return if ladder.is_empty() { Err(error) } else { Ok(()) },
        }
        retained.ladder = Some(ladder);
        Ok(())
    }

    #[inline(never)]
    pub(super) fn solve_with<T: Scalar>(
        &mut self,
        facts: &Facts<T>,
        retained: &mut Retained<T>,
        b: &[T],
        x: &mut [T],
    ) -> Result<Report, Error> {
        // A factorisation has several times the entries of its matrix.
        let entries = 8 * facts.matrix.nnz().unwrap_or(0);
        self.timed(|choice| {
            tasks::in_pool_if_large(entries, || {
                check_vectors(&facts.matrix, b, x)?;
                let factors = facts.column_factors.as_ref().map_or(&[][..], |factors| &factors.0);
                x.iter_mut().zip(factors).for_each(|(x, &factor)| *x = x.over(factor));
                let forms = [&facts.matrix, &facts.regular].map(Subject::Matrix);
                let outcome =
                    choice.search(forms, facts.operator(), &facts.empty_lines, retained, b, x);
                x.iter_mut().zip(factors).for_each(|(x, &factor)| *x *= factor);
                outcome
            })
        })
    }

    /// Solves for the first right side alone, which chooses the pair and shows how far it must go. A
    /// factorisation that is already made needs neither. The others get their first guesses together.
    #[inline(never)]
    pub(super) fn solve_all<T: Scalar>(
        &mut self,
        facts: &Facts<T>,
        retained: &mut Retained<T>,
        right_sides: &[&[T]],
    ) -> Vec<Outcome<T>> {
        let (mut outcomes, mut first) = (Vec::<Outcome<T>>::new(), None);
        let is_factorised = retained.held().is_some_and(|held| is_direct(&held.pair));
        let (lead, others) =
            right_sides.split_at(right_sides.len().min(usize::from(!is_factorised)));
        let options = self.options;
        for batch in lead.chunks(1).chain(others.chunks(together::BATCH)) {
            let mut guesses = vec![vec![T::zero(); facts.matrix.ncols()]; batch.len()];
            let shown = outcomes.first().and_then(|first| first.as_ref().ok());
            let done = match self.is_careful(&facts.matrix) && options.time_limit.is_none() {
                true => together::start(
                    (facts, retained),
                    (options, shown.map(|first| &first.report)),
                    (batch, &mut guesses),
                ),
                false => 0,
            };
            for (b, mut x) in batch.iter().zip(guesses) {
                self.options.max_iter -= done;
                let outcome = self.solve_with(facts, retained, b, &mut x).map(|mut report| {
                    report.iterations += done;
                    report
                });
                self.options = options;
                first.get_or_insert_with(|| (self.attempts.clone(), self.kept));
                outcomes.push(Solution::from_outcome(outcome, x));
            }
            retained.held().and_then(|held| held.probe.take_if(|probe| probe.is_joint));
        }
        (self.attempts, self.kept) = first.unwrap_or_default();
        outcomes
    }

    fn has_plain_test(&self, a: &dyn Operator<Vector = [impl Scalar]>) -> bool {
        a.nrows() == a.ncols()
            && self.options.criterion == Criterion::Residual
            && self.options.least_squares != Some(true)
    }

    /// Whether a solve goes on until its estimated error is small.
    fn is_careful(&self, a: &dyn Operator<Vector = [impl Scalar]>) -> bool {
        self.has_plain_test(a) && matches!(self.wish.method, MethodName::Auto | MethodName::Direct)
    }

    pub(super) fn solve_by_products<T: Scalar>(
        &mut self,
        a: &dyn Operator<Vector = [T]>,
        b: &[T],
        x: &mut [T],
    ) -> Result<Report, Error> {
        self.check(Subject::MatrixFree(a))?;
        check_vectors(a, b, x)?;
        self.search(
            [Subject::MatrixFree(a); 2],
            a,
            &Default::default(),
            &mut Retained::for_solves(1),
            b,
            x,
        )
    }

    pub(super) fn check<T: Scalar>(&self, a: Subject<'_, T>) -> Result<(), Error> {
        self.options.validate()?;
        self.wish.method.method(self.wish.settings).validate()?;
        a.check(self.wish)
    }

    /// Solves with the matrix in three forms: as it was `given`, as set-ups see it, and with any null
    /// space that it has.
    fn search<T: Scalar>(
        &mut self,
        [given, regular]: [Subject<'_, T>; 2],
        a: &dyn Operator<Vector = [T]>,
        [empty_rows, empty_columns]: &[Vec<u32>; 2],
        retained: &mut Retained<T>,
        b: &[T],
        x: &mut [T],
    ) -> Result<Report, Error> {
        let mut ladder = retained.take_ladder(regular, self.wish)?;
        let (mut options, is_declared) = (self.options, given.operator().null_space().is_some());
        let mut balanced =
            Balanced::new(a, b, is_declared, &options)?.without_rows(empty_rows, b, &options);
        let alone = |own: &[u32], others: &[u32]| {
            own.iter().find(|line| others.binary_search(line).is_err()).map(|&line| line as usize)
        };
        options.rtol = Some(balanced.rtol(options.rtol_for::<T>()));
        a.null_space().inspect(|projector| projector.off_null_space(x));

        let (has_plain_test, is_careful) = (self.has_plain_test(a), self.is_careful(a));
        let is_trivial = balanced.b.max_norm() == 0.0;
        if is_careful && !is_trivial && retained.magnitudes.is_none() {
            retained.magnitudes =
                Some(match given.stored().filter(|a| parallel::is_worth_threads(32 * a.nnz())) {
                    // Each of these two is mostly the work of one thread.
                    Some(a) => tasks::join(|| ladder.cheaper_direct(), || Magnitudes::of(a)).1?,
                    None => given.magnitudes()?,
                });
        }
        let search = Search {
            magnitudes: retained.magnitudes.as_ref().filter(|_| !is_trivial),
            ladder: &mut ladder,
            learnt: None,
            unmatched_row: None,
            tell: &mut |event| self.monitor.as_mut().is_some_and(|call| call(event).is_break()),
            b: &balanced.b,
            a,
            regular,
            options,
        };
        (self.attempts, self.kept) = search.run(x)?;
        retained.ladder = ladder.held.is_some().then_some(ladder);
        let magnitudes = || retained.magnitudes.clone().map_or_else(|| given.magnitudes(), Ok);
        balanced.weigh(magnitudes, b, x, &self.options)?;

        for (k, attempt) in self.attempts.iter_mut().enumerate() {
            let Some(mut report) = attempt.report().cloned() else { continue };
            if k == self.kept && report.reason.is_success() {
                if is_careful && is_trivial {
                    report.estimated_error = Some(0.0);
                } else if has_plain_test && !is_careful && report.residual_norm > options.atol {
                    let rtol = options.rtol_for::<T>();
                    report.warnings.extend(diagnosis::bad_scaling(given, a, &balanced.b, x, rtol)?);
                }
                let row = alone(empty_rows, empty_columns);
                report.warnings.extend(row.map(|row| Warning::StructurallySingular { row }));
            }
            balanced.restate(&mut report, k == self.kept, &self.options);
            attempt.outcome = outcome(report);
        }
        self.attempts[self.kept].outcome.clone()
    }
}

/// Refuses what no candidate could solve before any is set up.
fn check_vectors<T: Scalar>(a: &dyn Operator<Vector = [T]>, b: &[T], x: &[T]) -> Result<(), Error> {
    Error::check_size("the right-hand side", a.nrows(), b.len())?;
    Error::check_size("the initial guess", a.ncols(), x.len())?;
    let largest = |what: &'static str, v: &[T]| match v.max_norm() {
        size if size.is_finite() => Ok(size),
        _ => Err(Error::NonFinite { what, row: v.iter().position(|entry| !entry.finite()) }),
    };
    largest("the right-hand side", b)?;
    largest("the initial guess", x).map(drop)
}

crate::precompile!(T: Choice::solve_all::<T>);
