//! Row-by-row elimination that drops small entries, on a matrix whose largest entries are about 1.
//!
//! *First-order* entries are those large enough to stay in the factors. *Second-order* entries are
//! smaller ones that are used during the elimination and then discarded. Pivoting swaps columns,
//! and a column's position after the swaps is its *place*.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use zakros_linalg_core::{Csr, Error, Scalar};

use super::level::check_growth;
use crate::checks::abs;

/// How many second-order entries may be held for each entry that the factors may have.
const SECOND_ORDER_ROOM: f64 = 4.0;

/// The rules for dropping and pivoting. The *size* of an entry is `|entry| / sqrt(|pivot|)`, the
/// magnitude that it would have in a Cholesky factor.
#[derive(Clone, Copy, Debug)]
pub struct Rules {
    /// Entries up to this size stay out of the factors.
    pub drop: f64,
    /// Dropped entries above this size are second-order. They still take part in the elimination,
    /// but products of two of them are left out.
    pub second_drop: f64,
    /// For every `i`, the first `i` rows of the factors hold at most this many times as many
    /// entries as the first `i` rows of `A`.
    pub fill: f64,
    /// Columns are swapped when the diagonal is below this fraction of the largest in its row.
    pub pivot_tolerance: f64,
}

/// Rows of `(column of A, value)`.
struct Rows<T> {
    offsets: Vec<usize>,
    entries: Vec<(u32, T)>,
}

/// An entry of the current row that may be kept.
struct Candidate<T> {
    size: f64,
    column: u32,
    value: T,
}

pub struct Elimination<'a, T> {
    a: &'a Csr<T>,
    rules: Rules,
    /// The unit factors without their diagonals, and the second-order part of `U`.
    lower: Rows<T>,
    upper: Rows<T>,
    second: Rows<T>,
    inverse_pivots: Vec<T>,
    /// The column of `A` at each place.
    columns: Vec<u32>,
    row: WorkRow<T>,
    candidates: Vec<Candidate<T>>,
}

/// The row being eliminated, as a dense array indexed by the columns of `A`.
struct WorkRow<T> {
    number: usize,
    values: Vec<T>,
    present: Vec<bool>,
    /// The place of each column of `A`.
    places: Vec<u32>,
    /// The places left of the diagonal that are still to be eliminated.
    left: BinaryHeap<Reverse<u32>>,
    /// The columns from the diagonal on.
    right: Vec<u32>,
}

impl<T: Scalar> WorkRow<T> {
    #[inline(always)]
    fn add(&mut self, column: u32, value: T) {
        self.values[column as usize] += value;
        if !std::mem::replace(&mut self.present[column as usize], true) {
            match self.places[column as usize] {
                place if (place as usize) < self.number => self.left.push(Reverse(place)),
                _ => self.right.push(column),
            }
        }
    }

    fn subtract(&mut self, factor: T, entries: &[(u32, T)]) {
        entries.iter().for_each(|&(column, value)| self.add(column, -factor * value));
    }

    fn take(&mut self, column: u32) -> T {
        self.present[column as usize] = false;
        std::mem::replace(&mut self.values[column as usize], T::zero())
    }
}

impl<T: Scalar> Rows<T> {
    fn new() -> Self {
        Self { offsets: vec![0], entries: Vec::new() }
    }

    fn get(&self, i: usize) -> &[(u32, T)] {
        &self.entries[self.offsets[i]..self.offsets[i + 1]]
    }

    fn push<'c>(
        &mut self,
        n: usize,
        row: impl Iterator<Item = &'c Candidate<T>>,
    ) -> Result<(), Error> {
        let before = self.entries.len();
        self.entries.extend(row.map(|entry| (entry.column, entry.value)));
        self.offsets.push(self.entries.len());
        check_growth::<T>(n, before, self.entries.len())
    }
}

impl<'a, T: Scalar> Elimination<'a, T> {
    /// The factors, laid out as `IncompleteFactors` takes them, and the order of their columns.
    pub fn run(a: &'a Csr<T>, rules: Rules) -> Result<(Csr<T>, Vec<u32>), Error> {
        let n = a.nrows();
        let columns: Vec<u32> = (0..n as u32).collect();
        let row = WorkRow {
            number: 0,
            values: vec![T::zero(); n],
            present: vec![false; n],
            places: columns.clone(),
            left: BinaryHeap::new(),
            right: Vec::new(),
        };
        let (lower, upper, second) = (Rows::new(), Rows::new(), Rows::new());
        let (inverse_pivots, candidates) = (Vec::new(), Vec::new());
        let mut state =
            Self { a, rules, lower, upper, second, inverse_pivots, columns, row, candidates };
        for i in 0..n {
            state.eliminate_left(i);
            state.divide_by_pivot(i);
            state.store(i)?;
        }
        Ok((state.factors()?, state.columns))
    }

    fn eliminate_left(&mut self, i: usize) {
        let row = &mut self.row;
        row.number = i;
        self.a.row_entries(i).for_each(|(column, value)| row.add(column as u32, value));
        while let Some(Reverse(k)) = row.left.pop() {
            let (k, column) = (k as usize, self.columns[k as usize]);
            let (entry, inverse) = (row.take(column), self.inverse_pivots[k]);
            let size = abs(entry) * abs(inverse).sqrt();
            if size > self.rules.second_drop {
                row.subtract(entry, self.upper.get(k));
            }
            if size > self.rules.drop {
                row.subtract(entry, self.second.get(k));
                self.candidates.push(Candidate { size, column, value: entry * inverse });
            }
        }
    }

    fn divide_by_pivot(&mut self, i: usize) {
        let (row, own) = (&mut self.row, self.columns[i]);
        let size = |column: u32| abs(row.values[column as usize]);
        let best =
            row.right.iter().fold(own, |best, &j| if size(j) > size(best) { j } else { best });
        let largest = size(best);
        if size(own) < self.rules.pivot_tolerance * largest {
            self.columns.swap(i, row.places[best as usize] as usize);
            row.places.swap(own as usize, best as usize);
        }
        let mut pivot = row.take(self.columns[i]);
        // The pivot has vanished, through dropping or because the matrix is singular. Replacing it
        // by a small value changes `M` only by a matrix of rank one.
        if abs(pivot) <= T::precision() * largest.max(1.0) {
            pivot = T::of(least_pivot::<T>(self.rules.drop));
        }
        let inverse = T::one().over(pivot);
        self.inverse_pivots.push(inverse);
        let weight = abs(inverse).sqrt();
        while let Some(column) = row.right.pop() {
            let entry = row.take(column);
            let size = abs(entry) * weight;
            if size > self.rules.second_drop {
                self.candidates.push(Candidate { size, column, value: entry * inverse });
            }
        }
    }

    /// Keeps the largest candidates that there is room for.
    fn store(&mut self, i: usize) -> Result<(), Error> {
        let Self { a, rules, lower, upper, second, candidates, .. } = self;
        if !self.inverse_pivots[i].finite() || !candidates.iter().all(|entry| entry.value.finite())
        {
            return Err(Error::ZeroPivot { needed_by: "threshold ILU", row: i });
        }
        let allowed = rules.fill * f64::from(a.offsets()[i + 1]);
        let room =
            (allowed as usize).saturating_sub(i + 1 + lower.entries.len() + upper.entries.len());
        let second_room =
            ((SECOND_ORDER_ROOM * allowed) as usize).saturating_sub(second.entries.len());

        let large = candidates.iter().filter(|entry| entry.size > rules.drop).count();
        let (first_order, rest) = split_largest(candidates, large.min(room));
        let second_room = if rules.second_drop < rules.drop { second_room } else { 0 };
        let second_order = split_largest(rest, second_room).0;
        let is_left = |entry: &&Candidate<T>| (self.row.places[entry.column as usize] as usize) < i;
        lower.push(a.nrows(), first_order.iter().filter(is_left))?;
        upper.push(a.nrows(), first_order.iter().filter(|entry| !is_left(entry)))?;
        second.push(a.nrows(), second_order.iter().filter(|entry| !is_left(entry)))?;
        candidates.clear();
        Ok(())
    }

    fn factors(&self) -> Result<Csr<T>, Error> {
        let (n, mut offsets) = (self.a.nrows(), vec![0]);
        let stored = n + self.lower.entries.len() + self.upper.entries.len();
        Csr::<T>::check_capacity(n, n, stored)?;
        let mut entries = (Vec::with_capacity(stored), Vec::with_capacity(stored));
        for i in 0..n {
            let diagonal = [(self.columns[i], self.inverse_pivots[i])];
            let row = self.lower.get(i).iter().chain(&diagonal).chain(self.upper.get(i));
            entries.extend(row.map(|&(column, value)| (self.row.places[column as usize], value)));
            offsets.push(entries.0.len() as u32);
        }
        Csr::new(n, offsets, entries.0, entries.1)
    }
}

/// What replaces a pivot that has vanished, in a row whose largest entry is 1.
pub fn least_pivot<T: Scalar>(drop: f64) -> f64 {
    drop.max(T::precision().sqrt())
}

/// The `count` largest, or all if there are fewer, and the rest.
fn split_largest<T>(
    all: &mut [Candidate<T>],
    count: usize,
) -> (&[Candidate<T>], &mut [Candidate<T>]) {
    if 0 < count && count < all.len() {
        all.select_nth_unstable_by(count, |a, b| b.size.total_cmp(&a.size));
    }
    let (largest, rest) = all.split_at_mut(count.min(all.len()));
    (largest, rest)
}
