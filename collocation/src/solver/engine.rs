//! What a solver of the linear system has to supply.

use zakros_linalg_core::solver::{Options, Reusable};
use zakros_linalg_core::{Error, Method, Operator, Preconditioner, Real, Report, Solve};

use super::Monitor;
use crate::SolverKind;

/// A solver of the linear system, set up and with its work vectors.
pub(crate) trait Engine<T>: Send {
    /// Solves `a x = b` from the guess in `x`.
    ///
    /// `a` is the operator that the engine was built on or, if the problem is singular, one near
    /// it.
    fn solve(
        &mut self,
        a: &dyn Operator<Vector = [T]>,
        b: &[T],
        x: &mut [T],
        options: Options,
    ) -> Result<Report, Error>;

    /// Applies its preconditioner, which turns a residual into about the error.
    fn precondition(&mut self, r: &[T], z: &mut [T]) -> Result<(), Error>;

    /// Whether the preconditioner alone met this relative residual in the first solve.
    fn is_direct_to(&self, _rtol: f64) -> bool {
        false
    }

    /// As `precondition`, but only the entries that are first or last along some axis need be right.
    fn precondition_outermost(&mut self, r: &[T], z: &mut [T]) -> Result<(), Error> {
        self.precondition(r, z)
    }

    /// The names of its method and its preconditioner.
    fn names(&self) -> (&'static str, &'static str);

    /// The solver in use, if it can change after the set-up.
    fn kind(&self) -> Option<SolverKind> {
        None
    }
}

/// Any method with any preconditioner, in the toolkit's solve loop.
pub(crate) struct Iteration<M, P, T: Real> {
    solver: Reusable<'static, M, [T]>,
    pub preconditioner: P,
    names: (&'static str, &'static str),
}

impl<M: Method, P, T: Real> Iteration<M, P, T> {
    pub fn new(
        method: M,
        preconditioner: P,
        names: (&'static str, &'static str),
        monitor: &Monitor,
    ) -> Self {
        let monitor = monitor.clone();
        Self {
            solver: method.monitor(move |progress| monitor.notify(progress)),
            preconditioner,
            names,
        }
    }
}

impl<M: Method + Send, P: Preconditioner<[T]> + Send, T: Real> Engine<T> for Iteration<M, P, T> {
    fn solve(
        &mut self,
        a: &dyn Operator<Vector = [T]>,
        b: &[T],
        x: &mut [T],
        options: Options,
    ) -> Result<Report, Error> {
        self.solver.solver_mut().options = options;
        self.solver.solve_in_place(a, &mut self.preconditioner, b, x)
    }

    fn precondition(&mut self, r: &[T], z: &mut [T]) -> Result<(), Error> {
        self.preconditioner.apply(r, z)
    }

    fn names(&self) -> (&'static str, &'static str) {
        self.names
    }
}
