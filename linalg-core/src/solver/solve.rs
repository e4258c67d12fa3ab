//! The calls that configure and start a solve.

use std::borrow::BorrowMut;
use std::ops::ControlFlow;

use super::options::for_each_option;
use super::start::{Hooks, drive};
use super::{Failure, InnerSolver, Method, Options, Progress, Report, Reusable};
use super::{Solution, Solver, StoppingTest, Workspace};
use crate::operator::OwnedOf;
use crate::{Error, Operator, Preconditioner, Vector};

macro_rules! setter {
    ($name:ident: $type:ty) => {
        #[doc = concat!("Sets [`Options::", stringify!($name), "`].")]
        fn $name(self, $name: $type) -> Solver<Self::Method> {
            let mut solver = self.into_solver();
            solver.options.$name = $name.into();
            solver
        }
    };
}

/// Configures and runs any [`Method`]: `Gmres::new().restart(50).rtol(1e-10).solve(&a, &mut m, &b)`.
///
/// The method's own options, the shared ones and a monitor may be set in any order.
pub trait Solve: Sized {
    /// The method that runs.
    type Method: Method;

    /// The method and the shared options.
    fn parts(&self) -> (&Self::Method, Options);
    /// The method and the shared options, as one value.
    fn into_solver(self) -> Solver<Self::Method>;

    for_each_option!(setter);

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

    /// A reusable solver that stops when `test` measures at most `rtol`.
    fn stopping_test<'h, V: Vector + ?Sized>(
        self,
        test: impl StoppingTest<V> + Send + 'h,
    ) -> Reusable<'h, Self::Method, V> {
        self.reusable().stopping_test(test)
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
