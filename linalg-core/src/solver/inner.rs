//! A solve as a preconditioner.

use super::start::{Hooks, drive};
use super::{Method, Reason, Solver, Workspace};
use crate::{Error, Operator, Preconditioner, Vector};

/// Made by [`Solve::into_preconditioner`](super::Solve::into_preconditioner).
///
/// A Krylov solve differs from one application to the next, so the outer method should be a
/// flexible one: FGMRES or GCR. An inner solve that runs out of iterations or time, or stalls, is
/// only an inexact preconditioner. Any other failure is an error of the outer solve.
pub struct InnerSolver<M, A: Operator, P> {
    solver: Solver<M>,
    a: A,
    m: P,
    work: Workspace<A::Vector>,
}

impl<M, A: Operator, P> InnerSolver<M, A, P> {
    pub(super) fn new(solver: Solver<M>, a: A, m: P) -> Self {
        Self { solver, a, m, work: Workspace::new() }
    }
}

impl<M: Method, A: Operator, P: Preconditioner<A::Vector>> Preconditioner<A::Vector>
    for InnerSolver<M, A, P>
{
    fn apply(&mut self, r: &A::Vector, z: &mut A::Vector) -> Result<(), Error> {
        z.set_zero();
        let Self { solver, a, m, work } = self;
        let mut hooks = Hooks { is_inner: true, ..Hooks::default() };
        let Err(error) = drive((&solver.method, solver.options), a, m, r, z, &mut hooks, work)
        else {
            return Ok(());
        };
        match error.report().map(|report| &report.reason) {
            Some(Reason::IterationLimit | Reason::TimeLimit | Reason::Stagnation) => Ok(()),
            _ => Err(error),
        }
    }

    fn size(&self) -> Option<usize> {
        Some(self.a.nrows())
    }

    fn stored_entries(&self) -> Option<usize> {
        self.m.stored_entries()
    }
}
