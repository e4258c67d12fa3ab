//! [`Choice`]: its options, and the steps of one solve.

use std::ops::ControlFlow;
use std::time::Instant;

use super::balanced::Balanced;
use super::candidates::Candidate;
use super::preconditioners::Boxed;
use super::search::{Search, outcome};
use super::subject::Subject;
use super::{Attempt, Event, Matrix, MethodName, PreconditionerName, Settings, diagnosis, scaled};
use crate::kernels::memory;
use crate::singular::Singular;
use crate::solver::Options;
use crate::{Criterion, Error, Failure, Method, Operator, Report, Scalar, Solution};
use crate::{MaybeStored, Vector, Warning, sparse};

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
/// For `auto` it looks at the matrix's symmetry, diagonal and size, and starts with the cheapest
/// pair that should do. When a pair fails or converges too slowly, it starts again from the initial
/// guess with a stronger one, up to a sparse direct solve if that fits in memory. The limits on
/// iterations and time hold for all the pairs together.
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

    /// Builds the preconditioner that a solve would try first, and gives its name.
    #[inline(never)]
    pub fn build_preconditioner<'a, T: Scalar>(
        &self,
        a: &'a Matrix<T>,
    ) -> Result<(PreconditionerName, Boxed<'a, T>), Error> {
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

    #[inline(never)]
    fn run<T: Scalar>(&mut self, a: Subject<'_, T>, b: &[T], x: &mut [T]) -> Result<Report, Error> {
        (self.attempts, self.kept) = (Vec::new(), 0);
        let started = Instant::now();
        let outcome = self.analyse_and_search(a, b, x);
        let counted = self.attempts.iter().map(|attempt| attempt.setup_time + attempt.solve_time);
        let analysis = started.elapsed().saturating_sub(counted.sum());
        self.attempts.iter_mut().take(1).for_each(|first| first.setup_time += analysis);
        outcome
    }

    fn analyse_and_search<T: Scalar>(
        &mut self,
        a: Subject<'_, T>,
        b: &[T],
        x: &mut [T],
    ) -> Result<Report, Error> {
        self.check(a)?;
        check_vectors(a.operator(), b, x)?;
        let Subject::Matrix(matrix) = a else { return self.search(a, a.operator(), a, b, x) };
        let is_free = (self.wish.method, self.wish.preconditioner)
            == (MethodName::Auto, PreconditionerName::Auto);
        let tall = matrix.stored().filter(|a| is_free && a.nrows() > a.ncols());
        if let Some((even, columns)) = tall.map(scaled::with_even_columns).transpose()?.flatten() {
            // The least-squares test would overlook the unknowns with small columns.
            x.iter_mut().zip(&columns.0).for_each(|(x, &factor)| *x = x.over(factor));
            let even = Matrix::from(even);
            let outcome = self.search(Subject::Matrix(&even), &even, Subject::Matrix(&even), b, x);
            x.iter_mut().zip(&columns.0).for_each(|(x, &factor)| *x *= factor);
            return outcome;
        }
        let null_space = match matrix.null_space().and_then(|declared| declared.stored()) {
            None if self.seeks_null_space => matrix.find_null_space()?,
            declared => declared.cloned(),
        };
        let regular = matrix.clone().trusting(null_space.clone()).regular()?;
        match null_space {
            Some(null_space) => {
                self.search(a, &Singular::new(matrix, null_space)?, Subject::Matrix(&regular), b, x)
            }
            None => self.search(a, matrix, Subject::Matrix(&regular), b, x),
        }
    }

    fn check<T: Scalar>(&self, a: Subject<'_, T>) -> Result<(), Error> {
        self.options.validate()?;
        self.wish.method.method(self.wish.settings).validate()?;
        a.check(self.wish)
    }

    /// Solves with the matrix in three forms: as it was `given`, with any null space that it has,
    /// and as set-ups see it.
    fn search<T: Scalar>(
        &mut self,
        given: Subject<'_, T>,
        a: &dyn Operator<Vector = [T]>,
        regular: Subject<'_, T>,
        b: &[T],
        x: &mut [T],
    ) -> Result<Report, Error> {
        let (list, why) = regular.plan(self.wish)?;
        let (mut options, is_square) = (self.options, a.nrows() == a.ncols());
        let is_declared = given.operator().null_space().is_some();
        let [empty_rows, empty_columns] = match given.stored() {
            Some(entries) if is_square && !is_declared => sparse::empty_lines(entries)?,
            _ => Default::default(),
        };
        let mut balanced =
            Balanced::new(a, b, is_declared, &options)?.without_rows(&empty_rows, b, &options);
        let alone = |own: &[u32], others: &[u32]| {
            own.iter().find(|line| others.binary_search(line).is_err()).map(|&line| line as usize)
        };
        options.rtol = Some(balanced.rtol(options.rtol_for::<T>()));
        a.null_space().inspect(|projector| projector.off_null_space(x));

        let has_plain_test = is_square
            && options.criterion == Criterion::Residual
            && options.least_squares != Some(true);
        let is_careful =
            has_plain_test && matches!(self.wish.method, MethodName::Auto | MethodName::Direct);
        let is_trivial = balanced.b.max_norm() == 0.0;
        let search = Search {
            magnitudes: (is_careful && !is_trivial).then(|| given.magnitudes()).transpose()?,
            learnt: None,
            unmatched_row: None,
            tell: &mut |event| self.monitor.as_mut().is_some_and(|call| call(event).is_break()),
            b: &balanced.b,
            a,
            regular,
            options,
        };
        (self.attempts, self.kept) = search.run(&list, why, x)?;
        balanced.weigh(given, b, x, &self.options)?;

        for (k, attempt) in self.attempts.iter_mut().enumerate() {
            let Some(mut report) = attempt.report().cloned() else { continue };
            if k == self.kept && report.reason.is_success() {
                if is_careful && is_trivial {
                    report.estimated_error = Some(0.0);
                } else if has_plain_test && !is_careful && report.residual_norm > options.atol {
                    let rtol = options.rtol_for::<T>();
                    report.warnings.extend(diagnosis::bad_scaling(given, a, &balanced.b, x, rtol)?);
                }
                let row = alone(&empty_rows, &empty_columns);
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

crate::precompile!(T: Choice::run::<T>, Choice::build_preconditioner::<T>);
