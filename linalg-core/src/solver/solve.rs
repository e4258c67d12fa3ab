//! The options that all methods share, and the calls that start a solve.

use std::borrow::BorrowMut;
use std::ops::ControlFlow;
use std::time::Duration;

use super::driver::{Hooks, drive};
use super::{Criterion, Failure, InnerSolver, Method, Progress, Report, Reusable};
use super::{Solution, Workspace};
use crate::operator::OwnedOf;
use crate::{Error, Operator, Preconditioner, Vector};

/// Where the preconditioner goes. Whichever it is, the stopping test sees the true residual.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Side {
    /// `A M^-1`: the method's residual is the true one.
    #[default]
    Right,
    /// `M^-1 A`.
    Left,
    /// `M_L^-1 A M_R^-1`, for a preconditioner with [two factors](Preconditioner::apply_half).
    Split,
}

/// The options that all methods share. The methods of [`Solve`] with the same names set them.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// The relative tolerance: 1e-8, or 100 machine epsilons if that is more (1.2e-5 in `f32`).
    pub rtol: Option<f64>,
    /// A residual norm that counts as converged whatever `b` is. Default 0.
    pub atol: f64,
    /// What `rtol` is relative to. Default [`Criterion::Residual`].
    pub criterion: Criterion,
    /// The cap on iterations. Default 10,000.
    pub max_iter: usize,
    /// The cap on time, checked after each iteration. Default none.
    pub time_limit: Option<Duration>,
    /// The growth over `|b|` and the first residual that counts as divergence. Default 1e10.
    pub divergence_factor: f64,
    /// The iterations without a new lowest residual that count as stagnation. By default twice the
    /// number of unknowns and at least 1,000, as CG may make no progress for almost that long.
    pub stagnation_window: Option<usize>,
    /// Where the preconditioner goes. Default [`Side::Right`].
    pub side: Side,
    /// Whether a least-squares solution is a success. By default only for a rectangular operator.
    pub least_squares: Option<bool>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            rtol: None,
            atol: 0.0,
            criterion: Criterion::Residual,
            max_iter: 10_000,
            time_limit: None,
            divergence_factor: 1e10,
            stagnation_window: None,
            side: Side::Right,
            least_squares: None,
        }
    }
}

impl Options {
    /// The relative tolerance in force for scalars of type `T`.
    pub fn rtol_for<T: crate::Scalar>(&self) -> f64 {
        self.rtol.unwrap_or((100.0 * T::precision()).max(1e-8))
    }

    /// Fails if an option is out of range.
    pub fn validate(&self) -> Result<(), Error> {
        let mut sizes = [("rtol", self.rtol.unwrap_or(0.0)), ("atol", self.atol), ("", 0.0)];
        match self.criterion {
            Criterion::BackwardError(norm) => sizes[2] = ("the matrix norm", norm),
            Criterion::ForwardError(norm) => sizes[2] = ("1 / the inverse's norm", 1.0 / norm),
            _ => {}
        }
        if let Some((name, size)) = sizes.iter().find(|(_, x)| !(x.is_finite() && *x >= 0.0)) {
            return Err(Error::Invalid(format!(
                "{name} must be finite and at least 0, not {size}"
            )));
        }
        if self.divergence_factor.is_nan() || self.divergence_factor < 1.0 {
            return Err(Error::Invalid("the divergence factor must be at least 1".into()));
        }
        match self.stagnation_window {
            Some(0) => Err(Error::Invalid("the stagnation window must be at least 1".into())),
            _ => Ok(()),
        }
    }
}

/// A method with the shared [`Options`] set.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solver<M> {
    /// The method, with its own options.
    pub method: M,
    /// The shared options.
    pub options: Options,
}

macro_rules! setters {
    ($($name:ident: $type:ty),*) => {$(
        #[doc = concat!("Sets [`Options::", stringify!($name), "`].")]
        fn $name(self, $name: $type) -> Solver<Self::Method> {
            let mut solver = self.into_solver();
            solver.options.$name = $name.into();
            solver
        }
    )*};
}

/// Configures and runs any [`Method`]. Set a method's own options first, then the shared ones:
/// `Gmres::new().restart(50).rtol(1e-10).solve(&a, &mut m, &b)`.
pub trait Solve: Sized {
    /// The method that runs.
    type Method: Method;

    /// The method and the shared options.
    fn parts(&self) -> (&Self::Method, Options);
    /// The method and the shared options, as one value.
    fn into_solver(self) -> Solver<Self::Method>;

    setters!(
        rtol: f64, atol: f64, criterion: Criterion, max_iter: usize, time_limit: Duration,
        divergence_factor: f64, stagnation_window: usize, side: Side, least_squares: bool
    );

    /// Replaces all the shared options.
    fn options(self, options: Options) -> Solver<Self::Method> {
        Solver { options, ..self.into_solver() }
    }

    /// Solves `A x = b` from `x = 0`, preconditioned by `m`.
    fn solve<A: Operator + ?Sized>(
        &self,
        a: &A,
        mut m: &mut (impl Preconditioner<A::Vector> + ?Sized),
        b: &A::Vector,
    ) -> Result<Solution<OwnedOf<A>>, Failure<OwnedOf<A>>> {
        Error::check_size("the right-hand side", a.nrows(), b.len())?;
        let mut x = b.zeros(a.ncols())?;
        Solution::from_outcome(self.solve_in_place(a, &mut m, b, x.borrow_mut()), x)
    }

    /// Solves `A x = b` from the guess in `x`, and leaves there the last finite iterate.
    fn solve_in_place<A: Operator + ?Sized>(
        &self,
        a: &A,
        mut m: &mut (impl Preconditioner<A::Vector> + ?Sized),
        b: &A::Vector,
        x: &mut A::Vector,
    ) -> Result<Report, Error> {
        drive(self.parts(), &a, &mut m, b, x, &mut Hooks::default(), &Workspace::new())
    }

    /// A solver that keeps its work vectors from one solve to the next.
    fn reusable<'h, V: Vector + ?Sized>(self) -> Reusable<'h, Self::Method, V> {
        Reusable::new(self.into_solver())
    }

    /// A reusable solver that calls `monitor` at every iteration, and stops if it breaks.
    fn monitor<'h, V: Vector + ?Sized>(
        self,
        monitor: impl FnMut(Progress) -> ControlFlow<()> + Send + 'h,
    ) -> Reusable<'h, Self::Method, V> {
        self.reusable().monitor(monitor)
    }

    /// This solve of `a`, preconditioned by `m`, as the preconditioner of an outer one.
    fn into_preconditioner<A: Operator, P: Preconditioner<A::Vector>>(
        self,
        a: A,
        m: P,
    ) -> InnerSolver<Self::Method, A, P> {
        InnerSolver::new(self.into_solver(), a, m)
    }
}

impl<M: Method> Solve for M {
    type Method = M;

    fn parts(&self) -> (&M, Options) {
        (self, Options::default())
    }

    fn into_solver(self) -> Solver<M> {
        Solver { method: self, options: Options::default() }
    }
}

impl<M: Method> Solve for Solver<M> {
    type Method = M;

    fn parts(&self) -> (&M, Options) {
        (&self.method, self.options)
    }

    fn into_solver(self) -> Self {
        self
    }
}
