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
    solvers: Vec<P>,
    /// The work per unknown, in vector entries.
    cost: usize,
}

/// Writes the right-hand side for these unknowns.
type Fill<'a, T> = &'a (dyn Fn(&[u32], &mut [T]) + Sync);

impl<T: Scalar, P: Preconditioner<[T]> + Send> LocalSolvers<T, P> {
    /// Builds a solver on each set, none of which is empty.
    pub fn new(
        a: &Csr<T>,
        sets: Lists,
        build: impl Fn(&Csr<T>) -> Result<P, Error> + Sync,
    ) -> Result<Self, Error> {
        let build_one = |places: &mut Vec<u32>, k: usize| {
            let set = sets.get(k);
            let solver = build(&submatrix(a, set, places)?).map_err(|error| in_rows(error, set))?;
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
    pub fn places(&self, which: Range<usize>) -> Range<usize> {
        self.sets.offsets[which.start]..self.sets.offsets[which.end]
    }

    /// Fills the right-hand sides of the sets `which`, and solves for each.
    pub fn solve(
        &mut self,
        which: Range<usize>,
        adjoint: bool,
        fill: Fill<T>,
    ) -> Result<(), Error> {
        let places = self.places(which.clone());
        let job = Job { sets: &self.sets, cost: self.cost, adjoint, fill };
        let (r, z) = (&mut self.right_sides[places.clone()], &mut self.solutions[places]);
        job.run(which.start, &mut self.solvers[which], r, z)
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
            (self.fill)(self.sets.get(k), r);
            if self.adjoint { solver.apply_adjoint(r, z) } else { solver.apply(r, z) }
        })
    }
}

/// The rows and columns `set` of `a`. `places` holds only `NONE`, before and after.
fn submatrix<T: Scalar>(a: &Csr<T>, set: &[u32], places: &mut [u32]) -> Result<Csr<T>, Error> {
    set.iter().zip(0..).for_each(|(&i, place)| places[i as usize] = place);
    let (mut offsets, mut indices, mut values) = (vec![0], Vec::new(), Vec::new());
    for &i in set {
        for (j, value) in a.row_entries(i as usize).filter(|&(j, _)| places[j] != NONE) {
            indices.push(places[j]);
            values.push(value);
        }
        offsets.push(indices.len() as u32);
    }
    set.iter().for_each(|&i| places[i as usize] = NONE);
    Csr::new(set.len(), offsets, indices, values)
}
