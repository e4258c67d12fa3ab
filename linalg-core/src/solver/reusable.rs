//! A solver that keeps its work vectors, its monitor and its stopping test.

use std::borrow::BorrowMut;
use std::ops::ControlFlow;

use super::options::for_each_option;
use super::start::{Hooks, drive};
use super::{
    Failure, Method, Options, Progress, Report, Solution, Solver, StoppingTest, Workspace,
};
use crate::{Error, Operator, Preconditioner, Vector};

/// Made by [`Solve::reusable`](super::Solve::reusable) or [`Solve::monitor`](super::Solve::monitor).
///
/// It allocates a vector only when a solve needs more of them than any before it.
pub struct Reusable<'h, M, V: Vector + ?Sized> {
    solver: Solver<M>,
    hooks: Hooks<'h, V>,
    work: Workspace<V>,
}

macro_rules! setter {
    ($name:ident: $type:ty) => {
        #[doc = concat!("Sets [`Options::", stringify!($name), "`].")]
        pub fn $name(mut self, $name: $type) -> Self {
            self.solver.options.$name = $name.into();
            self
        }
    };
}

impl<'h, M: Method, V: Vector + ?Sized> Reusable<'h, M, V> {
    pub(super) fn new(solver: Solver<M>) -> Self {
        Self { solver, hooks: Hooks::default(), work: Workspace::new() }
    }

    for_each_option!(setter);

    /// Replaces all the shared options.
    pub fn options(mut self, options: Options) -> Self {
        self.solver.options = options;
        self
    }

    /// As [`Solver::map_method`].
    pub fn map_method<N>(self, change: impl FnOnce(M) -> N) -> Reusable<'h, N, V> {
        Reusable { solver: self.solver.map_method(change), hooks: self.hooks, work: self.work }
    }

    /// Calls `monitor` at every iteration, and stops if it breaks.
    pub fn monitor(mut self, monitor: impl FnMut(Progress) -> ControlFlow<()> + Send + 'h) -> Self {
        self.hooks.monitor = Some(Box::new(monitor));
        self
    }

    /// Stops when `test` measures at most `rtol`, in place of the [`Criterion`](super::Criterion).
    pub fn stopping_test(mut self, test: impl StoppingTest<V> + Send + 'h) -> Self {
        self.hooks.test = Some(Box::new(test));
        self
    }

    /// The method and its options, to change between solves.
    pub fn solver_mut(&mut self) -> &mut Solver<M> {
        &mut self.solver
    }

    /// As [`Solve::solve`](super::Solve::solve). It allocates `x`.
    pub fn solve<A: Operator<Vector = V> + ?Sized>(
        &mut self,
        a: &A,
        m: &mut (impl Preconditioner<V> + ?Sized),
        b: &A::Vector,
    ) -> Result<Solution<V::Owned>, Failure<V::Owned>> {
        Error::check_size("the right-hand side", a.nrows(), b.len())?;
        let mut x = b.zeros(a.ncols())?;
        Solution::from_outcome(self.solve_in_place(a, m, b, x.borrow_mut()), x)
    }

    /// As [`Solve::solve_in_place`](super::Solve::solve_in_place).
    pub fn solve_in_place<A: Operator<Vector = V> + ?Sized>(
        &mut self,
        a: &A,
        mut m: &mut (impl Preconditioner<V> + ?Sized),
        b: &A::Vector,
        x: &mut A::Vector,
    ) -> Result<Report, Error> {
        self.work.keep_lengths([b.len(), x.len()]);
        drive(
            (&self.solver.method, self.solver.options),
            &a,
            &mut m,
            b,
            x,
            &mut self.hooks,
            &self.work,
        )
    }
}
