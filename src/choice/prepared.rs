//! [`Prepared`]: a solver that is set up once, for many right sides and for new values.

use std::fmt;

use super::facts::{Facts, Retained};
use super::runner::Outcome;
use super::subject::Subject;
use super::{Attempt, Choice, Matrix};
use crate::kernels::memory;
use crate::{Error, Operator, Report, Scalar, Solution};

/// The right sides that the choice of a solver reckons with.
const EXPECTED_SOLVES: usize = 8;

/// A matrix with its solver, from [`Choice::prepare`]. It owns its data, so it can be kept in a struct
/// and sent to another thread.
///
/// Every solve is checked as that of a [`Choice`] is. If the solver that is set up fails or is too
/// slow, the next one takes its place and stays.
///
/// ```
/// use zakros::choice::Choice;
///
/// let a = zakros::Csr::<f64>::from_rows(&[[2.0, -1.0], [-1.0, 2.0]])?;
/// let mut solver = Choice::auto().prepare(a.clone())?;
/// assert!((solver.solve(&[1.0, 1.0])?.x[0] - 1.0).abs() < 1e-12);
///
/// solver.update(a.map(|value| 2.0 * value)?)?;
/// for solution in solver.solve_many(&[[1.0, 1.0], [2.0, -1.0]]) {
///     assert!((solution?.x[0] - 0.5).abs() < 1e-12);
/// }
/// # Ok::<(), zakros::Error>(())
/// ```
pub struct Prepared<T: Scalar> {
    choice: Choice<'static>,
    facts: Facts<T>,
    retained: Retained<T>,
}

impl Choice<'static> {
    /// Analyses the matrix and sets up its solver, for as many solves as you like.
    ///
    /// Fails if the matrix is refused, or if a named pair cannot be set up.
    pub fn prepare<T: Scalar>(self, a: impl Into<Matrix<T>>) -> Result<Prepared<T>, Error> {
        Prepared::new(self, &a.into())
    }
}

impl<T: Scalar> Prepared<T> {
    #[inline(never)]
    fn new(choice: Choice<'static>, a: &Matrix<T>) -> Result<Self, Error> {
        let (facts, mut retained) = (choice.study(a)?, Retained::for_solves(EXPECTED_SOLVES));
        choice.set_up(&facts, &mut retained).map(|()| Self { choice, facts, retained })
    }

    /// Solves from `x = 0`.
    pub fn solve(&mut self, b: &[T]) -> Outcome<T> {
        let mut x = memory::zeros(self.facts.matrix.ncols())?;
        Solution::from_outcome(self.solve_in_place(b, &mut x), x)
    }

    /// Solves from the guess in `x`, such as the solution of the last time step.
    pub fn solve_in_place(&mut self, b: &[T], x: &mut [T]) -> Result<Report, Error> {
        self.choice.solve_with(&self.facts, &mut self.retained, b, x)
    }

    /// Solves for several right sides together, which is quicker than one by one.
    pub fn solve_many(&mut self, right_sides: &[impl AsRef<[T]>]) -> Vec<Outcome<T>> {
        let right_sides: Vec<&[T]> = right_sides.iter().map(AsRef::as_ref).collect();
        self.choice.solve_all(&self.facts, &mut self.retained, &right_sides)
    }

    /// Takes a new matrix. If it has the old pattern, the solver is refreshed without a new analysis.
    ///
    /// Coordinates, a block size and a near-null space carry over unless the new matrix has its own.
    /// A null space does not, since it depends on the values. If the matrix is refused, the old one stays.
    pub fn update(&mut self, a: impl Into<Matrix<T>>) -> Result<(), Error> {
        self.replace(a.into())
    }

    #[inline(never)]
    fn replace(&mut self, a: Matrix<T>) -> Result<(), Error> {
        let facts = self.choice.study(&a.described_like(&self.facts.matrix))?;
        let [old, new] = [&self.facts, &facts].map(|facts| facts.regular.stored());
        let is_alike = old.zip(new).is_some_and(|(old, new)| {
            old.same_pattern(new) && (new.is_hermitian() || !old.is_hermitian())
        });
        let mut retained = Retained::for_solves(EXPECTED_SOLVES);
        retained.ladder = self.retained.ladder.take().filter(|_| is_alike);
        retained
            .ladder
            .iter_mut()
            .for_each(|ladder| ladder.update(Subject::Matrix(&facts.regular)));
        self.choice.set_up(&facts, &mut retained)?;
        (self.facts, self.retained) = (facts, retained);
        Ok(())
    }

    /// The pairs that the last solve tried, in order.
    pub fn attempts(&self) -> &[Attempt] {
        self.choice.attempts()
    }
}

impl<T: Scalar> fmt::Debug for Prepared<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let matrix = &self.facts.matrix;
        f.debug_struct("Prepared")
            .field("shape", &(matrix.nrows(), matrix.ncols()))
            .finish_non_exhaustive()
    }
}

crate::precompile!(T: Prepared::<T>::new, Prepared::<T>::replace);
