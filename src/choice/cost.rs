//! What a direct solve and an iteration would cost.
//!
//! Work is counted and not timed, so the same system always gets the same solver. The unit is the
//! work of one entry in a product with a real sparse matrix.

use super::candidates::Candidate;
use super::{MethodName as M, PreconditionerName as P};
use crate::direct::Analysis;
use crate::kernels::memory;
use crate::multigrid::block_size;
use crate::{Csr, Error, Scalar};

/// The least that a direct solve takes, its analysis included, for each entry of the matrix.
const LEAST_DIRECT: f64 = 450.0;
/// A guess at the cost of a direct solve is trusted up to this much for each entry: before an iteration
/// has begun, and while one is under way.
const MOST_GUESSED: [f64; 2] = [3000.0, 20_000.0];
/// A matrix with fewer entries than this is analysed without a guess.
const GUESSED_FROM: usize = 200_000;
/// The work of solving with factors and checking the result, for each of their entries.
const SUBSTITUTION: f64 = 3.0;
/// Early rates mislead, so an iteration spends this share of a direct solve before it yields to one.
const FAIR_TRIAL: f64 = 0.1;
/// Work that is too little for anyone to wait for.
const NEGLIGIBLE: f64 = 1e7;

/// The work of a product with `a`.
fn product<T: Scalar>(a: &Csr<T>) -> f64 {
    (a.nnz() + 2 * a.nrows()) as f64 * if T::IS_COMPLEX { 2.0 } else { 1.0 }
}

/// One iteration of a pair whose preconditioner stores this many numbers.
pub(super) fn of_iteration<T: Scalar>(a: &Csr<T>, pair: Candidate, stored: Option<usize>) -> f64 {
    let passes = if pair.method.needs_symmetry() { 6.0 } else { 25.0 };
    let sweeps = if pair.preconditioner.is_multigrid() { 3.0 } else { 2.0 };
    let others = passes * a.nrows() as f64 + sweeps * stored.unwrap_or(0) as f64;
    product(a) * (1.0 + others / (a.nnz() + 2 * a.nrows()).max(1) as f64)
}

/// The work that a pair usually takes on a matrix that suits it, for this many right sides.
fn expected<T: Scalar>(a: &Csr<T>, pair: Candidate, has_modes: bool, solves: f64) -> f64 {
    let (set_up, solve) = match pair.preconditioner {
        P::Jacobi => (5.0, 100.0),
        P::Amg => (150.0, 200.0),
        P::SaAmg if has_modes => (250.0, 180.0),
        P::SaAmg if block_size(a) == 1 => (300.0, 2000.0),
        P::SaAmg => (200.0, 450.0),
        P::Schur => (200.0, 600.0),
        // Without a coarse level, the iterations grow with the size.
        P::Ic | P::Ilu => (100.0, 500.0 + 10.0 * (a.nrows() as f64).sqrt()),
        _ => (3000.0, 3000.0),
    };
    product(a) * (set_up + solves * solve)
}

/// What is known of the cost of a direct solve. It is found out only when it may matter.
pub(super) struct DirectCost<T> {
    a: Csr<T>,
    solves: f64,
    guess: Option<f64>,
    analysis: Option<Result<Analysis, Error>>,
    /// Whether it has been found cheaper than the iteration at hand.
    pub has_won: bool,
}

impl<T: Scalar> DirectCost<T> {
    pub fn new(a: Csr<T>, solves: f64) -> Self {
        Self { a, solves, guess: None, analysis: None, has_won: false }
    }

    /// Whether a direct solve takes less than this pair usually does.
    pub fn is_under_that_of(&mut self, pair: Candidate, has_modes: bool) -> bool {
        self.is_less(expected(&self.a, pair, has_modes, self.solves), MOST_GUESSED[0])
    }

    /// Whether it takes less than `work`, and fits in memory.
    fn is_less(&mut self, work: f64, most_guessed: f64) -> bool {
        let least = LEAST_DIRECT * product(&self.a);
        if self.analysis.is_none() && least > NEGLIGIBLE {
            let mut guessed = || {
                self.guess
                    .get_or_insert_with(|| guess(&self.a))
                    .min(most_guessed * product(&self.a))
            };
            if work <= least || work <= guessed() {
                return false;
            }
        }
        self.work() < work
    }

    /// Whether an iteration that has `spent` this work, and has that much `left`, should yield.
    pub fn beats(&mut self, spent: f64, left: f64) -> bool {
        let later_solves = 0.5 * (self.solves - 1.0) * (spent + left);
        self.has_won = self
            .is_less((left + later_solves).min(self.solves * spent / FAIR_TRIAL), MOST_GUESSED[1]);
        self.has_won
    }

    fn work(&mut self) -> f64 {
        match self.analysis.get_or_insert_with(|| Analysis::new(&self.a)) {
            Ok(analysis) if memory::require(analysis.bytes()).is_ok() => {
                analysis.remaining_work() + self.solves * SUBSTITUTION * analysis.entries() as f64
            }
            // Trying it names the fault at no cost.
            Err(Error::Singular { .. }) => 0.0,
            _ => f64::INFINITY,
        }
    }

    pub fn into_analysis(self) -> Option<Result<Analysis, Error>> {
        self.analysis
    }
}

/// The work that a last resort may take on a matrix that is known to be singular.
pub(super) fn of_last_resort<T: Scalar>(a: &Csr<T>) -> f64 {
    0.2 * NEGLIGIBLE.max(LEAST_DIRECT * product(a))
}

/// A low guess at the work of a factorisation, from the widest layer of a breadth-first search. Such
/// a layer is about as large as the last front. The guess spares the analysis of a graph with no
/// small separators, on which that is slow too.
fn guess<T: Scalar>(a: &Csr<T>) -> f64 {
    let n = a.nrows();
    let is_dense = |i: usize| a.row(i).0.len() as f64 > 10.0 * (n as f64).sqrt();
    let Some(start) =
        (0..n).find(|&i| a.nnz() >= GUESSED_FROM && a.row(i).0.len() > 1 && !is_dense(i))
    else {
        return 0.0;
    };
    let (mut is_seen, mut layer, mut widest) = (vec![false; n], vec![start as u32], 0);
    while !layer.is_empty() {
        widest = widest.max(layer.len());
        let rows = layer.iter().map(|&i| i as usize).filter(|&i| !is_dense(i));
        let reached = rows.flat_map(|i| a.row(i).0).copied();
        layer = reached.filter(|&j| !std::mem::replace(&mut is_seen[j as usize], true)).collect();
    }
    0.005 * (widest as f64).powi(3)
}

pub(super) fn is_direct(pair: &Candidate) -> bool {
    pair.method == M::Direct
}
