//! [`Choice`]: its options, and the steps of one solve.

use std::ops::ControlFlow;
use std::time::Instant;

use super::balanced::Balanced;
use super::candidates::Candidate;
use super::facts::{Facts, Retained};
use super::ladder::Ladder;
use super::search::{Search, outcome};
use super::subject::Subject;
use super::{
    Attempt, Event, Matrix, MethodName, PreconditionerName, Settings, diagnosis, together,
};
use crate::kernels::{memory, parallel, tasks};
use crate::scale_free::Magnitudes;
use crate::solver::Options;
use crate::{
    Criterion, Error, Failure, Method, Operator, Preconditioner, Report, Scalar, Solution,
};
use crate::{MaybeStored, Vector, Warning};

pub(super) type Outcome<T> = Result<Solution<Vec<T>>, Failure<Vec<T>>>;

/// Solves `A x = b` with a method and a preconditioner chosen from the matrix, to the default
/// tolerance. [`Choice`] gives control, and says what was chosen.
///
/// The report holds an [estimate of the error](Report::estimated_error), and
/// [warnings](Report::warnings) if the matrix allows less accuracy than the tolerance suggests.
///
/// For a faer or ndarray right side, pass [`&b.entries()`](crate::Entries).
/// A [closure](crate::operator::from_fn) is solved as by [`Choice::solve_matrix_free`].
pub fn solve<T: Scalar>(
    a: &impl MaybeStored<Vector = [T]>,
    b: &[T],
) -> Result<Solution<Vec<T>>, Failure<Vec<T>>> {
    match a.stored()? {
        Some(entries) => Choice::auto().solve(&Matrix::from(entries).with_null_space_of(a), b),
        None => Choice::auto().solve_matrix_free(a, b),
    }
}

type Monitor<'m> = Box<dyn FnMut(Event) -> ControlFlow<()> + Send + 'm>;

/// A method and a preconditioner by name, either of which may be `auto`.
///
/// For `auto` it looks at the matrix's symmetry, diagonal and size, and starts with the pair that
/// should cost least, which may be a direct solve. It leaves a pair that fails, or whose rate shows
/// another way to be cheaper, and keeps the progress made. The limits on iterations and time hold
/// for all the pairs together.
///
/// If the method is `auto` or `direct`, the solve goes on until its estimated error is under 100
/// times the tolerance, in any units. Any other method stops by the plain test, and gets a warning
/// if its answer badly fails the [scale-free](crate::scale_free) one.
pub struct Choice<'m> {
    wish: Candidate,
    options: Options,
    monitor: Option<Monitor<'m>>,
    attempts: Vec<Attempt>,
    /// The attempt whose iterate or error was returned.
    kept: usize,
    seeks_null_space: bool,
}

impl<'m> Choice<'m> {
    /// Leaves both to `auto`.
    pub fn auto() -> Self {
        let (method, preconditioner) = (MethodName::Auto, PreconditionerName::Auto);
        let wish = Candidate { method, preconditioner, settings: Settings::default() };
        Self {
            wish,
            options: Options::default(),
            monitor: None,
            attempts: Vec::new(),
            kept: 0,
            seeks_null_space: true,
        }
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

    /// For the solves that find a null space, which must not look for one themselves.
    pub(super) fn taking_it_as_regular(self) -> Self {
        Self { seeks_null_space: false, ..self }
    }

    /// The pairs that the last solve tried, in order. It is empty if the input was refused.
    pub fn attempts(&self) -> &[Attempt] {
        &self.attempts
    }

    /// The attempt that the last solve returned: the one that converged, or else came closest.
    pub fn kept(&self) -> Option<&Attempt> {
        self.attempts.get(self.kept)
    }

    /// Builds the preconditioner that an iteration would try first, and gives its name.
    #[inline(never)]
    #[allow(clippy::type_complexity)]
    pub fn build_preconditioner<'a, T: Scalar>(
        &self,
        a: &'a Matrix<T>,
    ) -> Result<(PreconditionerName, Box<dyn Preconditioner<[T]> + 'a>), Error> {
        self.check(Subject::Matrix(a))?;
        let regular = a.regular()?;
        let a = Subject::Matrix(&regular);
        let first = a.plan(self.wish)?.0[0];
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

    /// Solves for several right sides with one set-up, and together where that is quicker.
    ///
    /// [`attempts`](Self::attempts) then has those of the first, which are what chose the solver.
    pub fn solve_many<T: Scalar>(
        &mut self,
        a: &Matrix<T>,
        right_sides: &[impl AsRef<[T]>],
    ) -> Vec<Outcome<T>> {
        let right_sides: Vec<&[T]> = right_sides.iter().map(AsRef::as_ref).collect();
        (self.attempts, self.kept) = (Vec::new(), 0);
        match self.study(a) {
            Ok(facts) => {
                self.solve_all(&facts, &mut Retained::for_solves(right_sides.len()), &right_sides)
            }
            Err(error) => right_sides.iter().map(|_| Err(error.clone().into())).collect(),
        }
    }

    #[inline(never)]
    fn run<T: Scalar>(&mut self, a: Subject<'_, T>, b: &[T], x: &mut [T]) -> Result<Report, Error> {
        let retained = &mut Retained::for_solves(1);
        self.timed(|choice| match a {
            Subject::Matrix(matrix) => choice.solve_with(&choice.study(matrix)?, retained, b, x),
            Subject::MatrixFree(operator) => {
                choice.check(a)?;
                check_vectors(operator, b, x)?;
                choice.search([a, a], operator, &Default::default(), retained, b, x)
            }
        })
    }

    /// Runs a solve, and counts the time outside its attempts as part of the first one's set-up.
    fn timed(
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
        let mut ladder = retained
            .ladder
            .take()
            .map_or_else(|| Ladder::new(regular, self.wish, retained.solves), Ok)?;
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

    /// Solves for the first right side alone, which chooses the pair and shows how far it must go.
    /// The others get their first guesses together.
    #[inline(never)]
    pub(super) fn solve_all<T: Scalar>(
        &mut self,
        facts: &Facts<T>,
        retained: &mut Retained<T>,
        right_sides: &[&[T]],
    ) -> Vec<Outcome<T>> {
        let (mut outcomes, mut first) = (Vec::<Outcome<T>>::new(), None);
        let (lead, others) = right_sides.split_at(right_sides.len().min(1));
        let options = self.options;
        for batch in std::iter::once(lead).chain(others.chunks(together::BATCH)) {
            let mut guesses = vec![vec![T::zero(); facts.matrix.ncols()]; batch.len()];
            let shown =
                outcomes.first().and_then(|first| first.as_ref().ok()).map(|first| &first.report);
            let held = retained.ladder.as_mut().and_then(|ladder| ladder.held.as_mut());
            let is_plain = self.is_careful(&facts.matrix) && options.time_limit.is_none();
            let done = shown.zip(held).filter(|_| is_plain).map_or(0, |(shown, held)| {
                let reduction =
                    shown.relative_residual.min(options.rtol_for::<T>()).max(T::precision());
                let limits = (reduction, options.max_iter.min(2 * shown.iterations));
                let mut x: Vec<&mut [T]> = guesses.iter_mut().map(Vec::as_mut_slice).collect();
                // A right side that cannot be taken is refused by its own solve below.
                together::guess(facts.operator(), held, (batch, &mut x), limits).unwrap_or(0)
            });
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

    fn check<T: Scalar>(&self, a: Subject<'_, T>) -> Result<(), Error> {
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
        let mut ladder = retained
            .ladder
            .take()
            .map_or_else(|| Ladder::new(regular, self.wish, retained.solves), Ok)?;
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

crate::precompile!(T: Choice::run::<T>, Choice::build_preconditioner::<T>, Choice::solve_all::<T>);
