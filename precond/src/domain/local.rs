//! A solver for each of many principal submatrices, run side by side.

use std::ops::Range;
use std::sync::Arc;

use zakros_linalg_core::kernels::tasks;
use zakros_linalg_core::kernels::{memory, parallel};
use zakros_linalg_core::{Csr, Error, Preconditioner, Scalar};

use crate::checks::in_rows;
use zakros_linalg_core::sparse::{Lists, Submatrices};

#[derive(Clone)]
pub struct LocalSolvers<T, P> {
    /// The unknowns of each set. `right_sides` and `solutions` hold one value for each of these
    /// indices, set after set.
    pub sets: Arc<Lists>,
    pub right_sides: Vec<T>,
    pub solutions: Vec<T>,
    pub solvers: Vec<P>,
    /// The estimated work per unknown, in units of one vector entry. It decides whether to use
    /// threads.
    cost: usize,
}

/// Writes the right-hand side of a set, given its number and its unknowns.
type Fill<'a, T> = &'a (dyn Fn(usize, &[u32], &mut [T]) + Sync);

impl<T: Scalar, P: Preconditioner<[T]> + Send> LocalSolvers<T, P> {
    /// Builds a solver on each set, none of which is empty.
    pub fn new(
        a: &Csr<T>,
        sets: Lists,
        build: impl Fn(&Csr<T>) -> Result<P, Error> + Sync,
    ) -> Result<Self, Error> {
        let build_one = |submatrices: &mut Submatrices<'_, T>, k: usize| {
            let set = sets.of(k);
            let solver =
                build(&submatrices.take(set, set)?).map_err(|error| in_rows(error, set))?;
            Error::check_size("a block's solver", set.len(), solver.size().unwrap_or(set.len()))?;
            Ok(solver)
        };
        let share = sets.len().div_ceil(4 * tasks::threads()).max(1);
        let build_share = |first: usize| -> Result<Vec<P>, Error> {
            let mut submatrices = Submatrices::new(a)?;
            (first..sets.len().min(first + share)).map(|k| build_one(&mut submatrices, k)).collect()
        };
        // The results are read in order, so that the first failing set gives the error whatever the
        // number of threads.
        let mut solvers: Vec<P> = Vec::with_capacity(sets.len());
        for built in tasks::map((0..sets.len()).step_by(share), build_share) {
            solvers.extend(built?);
        }
        let (len, stored) = (sets.entries(), solvers.iter().filter_map(P::stored_entries));
        let cost = 4 + (a.nnz() + stored.sum::<usize>()) / len.max(1);
        let (right_sides, solutions) = (memory::zeros(len)?, memory::zeros(len)?);
        Ok(Self { sets: Arc::new(sets), right_sides, solutions, solvers, cost })
    }

    /// The range that the sets `which` occupy in `right_sides` and `solutions`.
    fn places(&self, which: Range<usize>) -> Range<usize> {
        self.sets.span(which)
    }

    /// Solves on the sets `which`, with `entry(set, unknown)` as the right-hand sides.
    pub fn solve_for(
        &mut self,
        which: Range<usize>,
        adjoint: bool,
        entry: impl Fn(usize, usize) -> T + Sync,
    ) -> Result<(), Error> {
        self.run(which, adjoint, &|k, set, r| {
            r.iter_mut().zip(set).for_each(|(r, &i)| *r = entry(k, i as usize));
        })
    }

    /// [`solve_for`](Self::solve_for) on every set.
    pub fn solve_all(
        &mut self,
        adjoint: bool,
        entry: impl Fn(usize, usize) -> T + Sync,
    ) -> Result<(), Error> {
        self.solve_for(0..self.sets.len(), adjoint, entry)
    }

    /// Solves on every set, with the right-hand sides as they stand.
    pub fn solve_filled(&mut self) -> Result<(), Error> {
        self.run(0..self.sets.len(), false, &|_, _, _| {})
    }

    #[inline(never)]
    fn run(&mut self, which: Range<usize>, adjoint: bool, fill: Fill<T>) -> Result<(), Error> {
        let places = self.places(which.clone());
        let job = Job { sets: &self.sets, cost: self.cost, adjoint, fill };
        let (r, z) = (&mut self.right_sides[places.clone()], &mut self.solutions[places]);
        job.run(which.start, &mut self.solvers[which], r, z)
    }

    /// Each unknown of the sets `which`, with its value in that set's solution.
    pub fn solved_in(&self, which: Range<usize>) -> impl Iterator<Item = (usize, T)> {
        let places = self.places(which);
        let unknowns = self.sets.indices()[places.clone()].iter().map(|&i| i as usize);
        unknowns.zip(self.solutions[places].iter().copied())
    }

    /// [`solved_in`](Self::solved_in) every set.
    pub fn solved(&self) -> impl Iterator<Item = (usize, T)> {
        self.solved_in(0..self.sets.len())
    }

    pub fn stored_entries(&self) -> Option<usize> {
        self.solvers.iter().map(P::stored_entries).sum()
    }
}

struct Job<'a, T> {
    sets: &'a Lists,
    cost: usize,
    adjoint: bool,
    fill: Fill<'a, T>,
}

impl<T: Scalar> Job<'_, T> {
    #[inline(never)]
    fn run<P: Preconditioner<[T]> + Send>(
        &self,
        first: usize,
        solvers: &mut [P],
        r: &mut [T],
        z: &mut [T],
    ) -> Result<(), Error> {
        let start = |k: usize| self.sets.span(first..k).len();
        if solvers.len() > 1 && parallel::is_worth_threads(r.len().saturating_mul(self.cost)) {
            let middle = first + solvers.len() / 2;
            let (low, high) = solvers.split_at_mut(middle - first);
            let (r, z) = (r.split_at_mut(start(middle)), z.split_at_mut(start(middle)));
            let (low, high) =
                tasks::join(|| self.run(first, low, r.0, z.0), || self.run(middle, high, r.1, z.1));
            return low.and(high);
        }
        (first..).zip(solvers).try_for_each(|(k, solver)| {
            let (r, z) = (&mut r[start(k)..start(k + 1)], &mut z[start(k)..start(k + 1)]);
            (self.fill)(k, self.sets.of(k), r);
            if self.adjoint { solver.apply_adjoint(r, z) } else { solver.apply(r, z) }
        })
    }
}
