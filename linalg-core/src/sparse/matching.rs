//! The row order that maximises the product of the diagonal: Olschowka and Neumaier (1996), Duff
//! and Koster (2001).
//!
//! It is the assignment of least cost `c = -log2 |a|`, found by shortest augmenting paths. The dual
//! variables keep `u[i] + v[j] <= c[i, j]`, with equality on the matching, so scaling by `2^u` and
//! `2^v` leaves ones on the diagonal and nothing larger elsewhere.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use super::NONE;
use crate::{Csr, Error};

/// In powers of two: by how much a bid in the auction overshoots, and the most that it raises a price.
const SLACK: f64 = 0.5;
const MOST_RAISE: f64 = 8.0;
/// The auction ends once it has read the matrix this many times.
const MOST_SWEEPS: usize = 20;

/// The order of the rows that puts the largest product of entries on the diagonal.
///
/// Scaling the rows and columns does not change it, except between orders that tie.
#[derive(Clone, Debug)]
pub struct Matching {
    costs: Csr<f64>,
    u: Vec<f64>,
    v: Vec<f64>,
    /// The row matched to each column.
    row_of: Vec<u32>,
    column_of: Vec<u32>,
}

/// The state of Dijkstra's search, kept between searches so that each costs only what it visits.
struct Search {
    distance: Vec<f64>,
    /// The row from which each column was reached.
    parent: Vec<u32>,
    reached: Vec<u32>,
    /// Columns by the bits of their distance. Distances are never negative, so the bits sort in the
    /// same order as the values.
    queue: BinaryHeap<Reverse<(u64, u32)>>,
}

impl Matching {
    /// Matches a square matrix of absolute values, which is quickest if it is equilibrated.
    ///
    /// If it is structurally singular, [`Error::Singular`] names a row for which no entry is left.
    pub fn new(sizes: &Csr<f64>) -> Result<Self, Error> {
        Self::greedy(sizes)?.completed()
    }

    /// As [`new`](Self::new), but often many times quicker. Under its factors, an entry may exceed the
    /// matched one of its row by a factor of 1.5.
    pub(crate) fn nearly(sizes: &Csr<f64>) -> Result<Self, Error> {
        let mut matching = Self::greedy(sizes)?;
        matching.hold_auction();
        matching.completed()
    }

    fn greedy(sizes: &Csr<f64>) -> Result<Self, Error> {
        let n = Error::check_square("a matching", sizes.nrows(), sizes.ncols())?;
        let mut matching = Self {
            costs: sizes.map(|size| -size.log2())?,
            u: vec![0.0; n],
            v: vec![0.0; n],
            row_of: vec![NONE; n],
            column_of: vec![NONE; n],
        };
        matching.start_greedily();
        Ok(matching)
    }

    /// Bertsekas's auction (1988): a free row takes its cheapest column from whichever row has it, and
    /// raises the price until its second choice is slightly better. That settles most rows with local work.
    fn hold_auction(&mut self) {
        let mut free: VecDeque<usize> =
            (0..self.u.len()).filter(|&i| self.column_of[i] == NONE).collect();
        let mut budget = MOST_SWEEPS * self.costs.nnz();
        while let Some(i) = free.pop_front().filter(|_| budget > 0) {
            let (mut best, mut second) = ((f64::INFINITY, 0), f64::INFINITY);
            for (j, cost) in self.edges(i) {
                second = second.min(cost.max(best.0));
                best = if cost < best.0 { (cost, j) } else { best };
            }
            budget = budget.saturating_sub(4 + self.costs.row(i).0.len());
            let (cost, j) = best;
            if cost.is_finite() {
                let old = std::mem::replace(&mut self.row_of[j], i as u32);
                let raise = if old == NONE { 0.0 } else { (second - cost).min(MOST_RAISE) + SLACK };
                (self.u[i], self.v[j], self.column_of[i]) =
                    (self.u[i] + cost + raise, self.v[j] - raise, j as u32);
                if old != NONE {
                    self.column_of[old as usize] = NONE;
                    free.push_back(old as usize);
                }
            }
        }
    }

    /// Matches the rows that are still free, each by a shortest augmenting path.
    fn completed(mut self) -> Result<Self, Error> {
        let n = self.u.len();
        let mut search = Search {
            distance: vec![f64::INFINITY; n],
            parent: vec![NONE; n],
            reached: Vec::new(),
            queue: BinaryHeap::new(),
        };
        for row in 0..n {
            if self.column_of[row] == NONE {
                let end = self.nearest_free_column(row, &mut search);
                self.augment(row, end.ok_or(Error::Singular { row: Some(row) })?, &mut search);
            }
        }
        self.u.iter_mut().chain(&mut self.v).for_each(|dual| *dual *= std::f64::consts::LN_2);
        Ok(self)
    }

    /// The row that is matched to each column.
    pub fn rows(&self) -> &[u32] {
        &self.row_of
    }

    /// The logarithms of factors for the rows and for the columns that scale the matched entries to
    /// 1, and leave no other entry larger.
    pub fn log_factors(&self) -> [&[f64]; 2] {
        [&self.u, &self.v]
    }

    /// The columns of the nonzero entries of row `i`, with their reduced costs.
    fn edges(&self, i: usize) -> impl Iterator<Item = (usize, f64)> {
        let nonzero = self.costs.row_entries(i).filter(|(_, cost)| cost.is_finite());
        nonzero.map(move |(j, cost)| (j, cost - self.u[i] - self.v[j]))
    }

    /// Matches each row to a free column of least cost where it can, preferring the diagonal.
    fn start_greedily(&mut self) {
        for i in 0..self.u.len() {
            self.u[i] = self.edges(i).map(|(_, cost)| cost).reduce(f64::min).unwrap_or(0.0);
        }
        let mut least = vec![f64::INFINITY; self.v.len()];
        for i in 0..self.u.len() {
            self.edges(i).for_each(|(j, cost)| least[j] = least[j].min(cost));
        }
        self.v = least.into_iter().map(|cost| if cost.is_finite() { cost } else { 0.0 }).collect();
        for own_only in [true, false] {
            for i in 0..self.u.len() {
                if self.column_of[i] != NONE {
                    continue;
                }
                let free = |j: usize| self.row_of[j] == NONE && (j == i || !own_only);
                let found = self.edges(i).find(|&(j, cost)| cost <= 0.0 && free(j));
                if let Some((j, _)) = found {
                    (self.row_of[j], self.column_of[i]) = (i as u32, j as u32);
                }
            }
        }
    }

    fn nearest_free_column(&self, root: usize, search: &mut Search) -> Option<usize> {
        let (mut i, mut so_far, mut best) = (root, 0.0, (f64::INFINITY, None));
        loop {
            for (j, cost) in self.edges(i) {
                let distance = so_far + if cost > 0.0 { cost } else { 0.0 };
                if distance < search.distance[j].min(best.0) {
                    search.reached.push(j as u32);
                    (search.distance[j], search.parent[j]) = (distance, i as u32);
                    match self.row_of[j] {
                        NONE => best = (distance, Some(j)),
                        _ => search.queue.push(Reverse((distance.to_bits(), j as u32))),
                    }
                }
            }
            let popped = std::iter::from_fn(|| search.queue.pop());
            let mut columns = popped.map(|Reverse((bits, j))| (f64::from_bits(bits), j as usize));
            match columns.find(|&(distance, j)| distance == search.distance[j]) {
                Some((distance, j)) if distance < best.0 => {
                    (i, so_far) = (self.row_of[j] as usize, distance);
                }
                _ => return best.1,
            }
        }
    }

    /// Updates the dual variables so that the path from `root` to the column `end` has zero reduced
    /// cost, and then swaps the matched and unmatched edges along it.
    fn augment(&mut self, root: usize, end: usize, search: &mut Search) {
        let length = search.distance[end];
        self.u[root] += length;
        for j in search.reached.drain(..).map(|j| j as usize) {
            let slack = length - std::mem::replace(&mut search.distance[j], f64::INFINITY);
            if slack > 0.0 {
                self.v[j] -= slack;
                self.u[self.row_of[j] as usize] += slack;
            }
        }
        search.queue.clear();
        let mut j = end as u32;
        while j != NONE {
            let i = search.parent[j as usize];
            self.row_of[j as usize] = i;
            j = std::mem::replace(&mut self.column_of[i as usize], j);
        }
    }
}
