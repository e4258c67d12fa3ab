//! A solver for each of many principal submatrices, run side by side.

use std::ops::Range;

use rayon::prelude::*;
use zakros_linalg_core::kernels::{memory, parallel};
use zakros_linalg_core::{Csr, Error, Preconditioner, Scalar};

use crate::checks::in_rows;
use crate::graph::{Lists, NONE};

pub struct LocalSolvers<T, P> {
    /// The unknowns of each set. The two vectors are laid out like its items.
    pub sets: Lists,
    pub right_sides: Vec<T>,
    pub solutions: Vec<T>,
    pub solvers: Vec<P>,
    /// The work per unknown, in vector entries.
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
        let build_one = |places: &mut Vec<u32>, k: usize| {
            let set = sets.get(k);
            let solver =
                build(&submatrix(a, set, set, places)?).map_err(|error| in_rows(error, set))?;
            Error::check_size("a block's solver", set.len(), solver.size().unwrap_or(set.len()))?;
            Ok(solver)
        };
        let share = sets.len().div_ceil(4 * rayon::current_num_threads()).max(1);
        let numbers = (0..sets.len()).into_par_iter().with_min_len(share);
        // Collected whole, so that the error is that of the first set for any number of threads.
        let built: Vec<Result<P, Error>> =
            numbers.map_init(|| vec![NONE; a.nrows()], build_one).collect();
        let solvers = built.into_iter().collect::<Result<Vec<P>, Error>>()?;
        let (len, stored) = (sets.items.len(), solvers.iter().filter_map(P::stored_entries));
        let cost = 4 + (a.nnz() + stored.sum::<usize>()) / len.max(1);
        let (right_sides, solutions) = (memory::zeros(len)?, memory::zeros(len)?);
        Ok(Self { sets, right_sides, solutions, solvers, cost })
    }

    /// The places of the sets `which` in the two vectors.
    fn places(&self, which: Range<usize>) -> Range<usize> {
        self.sets.offsets[which.start]..self.sets.offsets[which.end]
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

    fn run(&mut self, which: Range<usize>, adjoint: bool, fill: Fill<T>) -> Result<(), Error> {
        let places = self.places(which.clone());
        let job = Job { sets: &self.sets, cost: self.cost, adjoint, fill };
        let (r, z) = (&mut self.right_sides[places.clone()], &mut self.solutions[places]);
        job.run(which.start, &mut self.solvers[which], r, z)
    }

    /// Each unknown of the sets `which`, with its value in that set's solution.
    pub fn solved_in(&self, which: Range<usize>) -> impl Iterator<Item = (usize, T)> {
        let places = self.places(which);
        let unknowns = self.sets.items[places.clone()].iter().map(|&i| i as usize);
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
    fn run<P: Preconditioner<[T]> + Send>(
        &self,
        first: usize,
        solvers: &mut [P],
        r: &mut [T],
        z: &mut [T],
    ) -> Result<(), Error> {
        let start = |k: usize| self.sets.offsets[k] - self.sets.offsets[first];
        if solvers.len() > 1 && parallel::is_worth_threads(r.len().saturating_mul(self.cost)) {
            let middle = first + solvers.len() / 2;
            let (low, high) = solvers.split_at_mut(middle - first);
            let (r, z) = (r.split_at_mut(start(middle)), z.split_at_mut(start(middle)));
            let (low, high) =
                rayon::join(|| self.run(first, low, r.0, z.0), || self.run(middle, high, r.1, z.1));
            return low.and(high);
        }
        (first..).zip(solvers).try_for_each(|(k, solver)| {
            let (r, z) = (&mut r[start(k)..start(k + 1)], &mut z[start(k)..start(k + 1)]);
            (self.fill)(k, self.sets.get(k), r);
            if self.adjoint { solver.apply_adjoint(r, z) } else { solver.apply(r, z) }
        })
    }
}

/// These rows and columns of `a`. `places` holds only `NONE`, before and after.
pub fn submatrix<T: Scalar>(
    a: &Csr<T>,
    rows: &[u32],
    cols: &[u32],
    places: &mut [u32],
) -> Result<Csr<T>, Error> {
    cols.iter().zip(0..).for_each(|(&j, place)| places[j as usize] = place);
    let (mut offsets, mut entries) = (vec![0], (Vec::new(), Vec::new()));
    for &i in rows {
        let row = a.row_entries(i as usize).map(|(j, value)| (places[j], value));
        entries.extend(row.filter(|entry| entry.0 != NONE));
        offsets.push(entries.0.len() as u32);
    }
    cols.iter().for_each(|&j| places[j as usize] = NONE);
    Csr::new(cols.len(), offsets, entries.0, entries.1)
}
