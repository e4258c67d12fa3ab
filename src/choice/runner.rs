//! [`Choice`]: its options, and the ways to call it.

use std::ops::ControlFlow;

use super::candidates::Candidate;
use super::facts::Retained;
use super::subject::Subject;
use super::{Attempt, Event, Matrix, MethodName, PreconditionerName, Settings};
use crate::kernels::memory;
use crate::solver::Options;
use crate::{Error, Failure, MaybeStored, Operator, Preconditioner, Report, Scalar, Solution};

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
    pub(super) wish: Candidate,
    pub(super) options: Options,
    pub(super) monitor: Option<Monitor<'m>>,
    pub(super) attempts: Vec<Attempt>,
    /// The attempt whose iterate or error was returned.
    pub(super) kept: usize,
    pub(super) seeks_null_space: bool,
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
    #[allow(clippy::type_complexity)]
    pub fn build_preconditioner<'a, T: Scalar>(
        &self,
        a: &'a Matrix<T>,
    ) -> Result<(PreconditionerName, Box<dyn Preconditioner<[T]> + 'a>), Error> {
        self.owned_preconditioner(a).map(|(name, m)| (name, m as _))
    }

    /// The same, as a value that can outlive the matrix and go to another thread.
    #[inline(never)]
    #[allow(clippy::type_complexity)]
    pub fn owned_preconditioner<T: Scalar>(
        &self,
        a: &Matrix<T>,
    ) -> Result<(PreconditionerName, Box<dyn Preconditioner<[T]> + Send>), Error> {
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
        Solution::from_outcome(self.solve_matrix_free_in_place(a, b, &mut x), x)
    }

    /// The same from the guess in `x`.
    pub fn solve_matrix_free_in_place<T: Scalar>(
        &mut self,
        a: &(impl Operator<Vector = [T]> + ?Sized),
        b: &[T],
        x: &mut [T],
    ) -> Result<Report, Error> {
        self.run(Subject::MatrixFree(&a), b, x)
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
            Subject::MatrixFree(a) => choice.solve_by_products(a, b, x),
        })
    }
}

crate::precompile!(T: Choice::run::<T>, Choice::owned_preconditioner::<T>);
