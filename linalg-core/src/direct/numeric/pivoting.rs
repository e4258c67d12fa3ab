//! Chooses and eliminates the pivots of one front, by the threshold tests of Duff and Reid (1983).
//!
//! A pivot is taken only if no entry of `L` then exceeds the inverse of a threshold. An unknown that
//! offers no such pivot is *delayed*: it stays in the front, and is tried again in the parent.

use super::Number;
use super::front::Front;
use crate::direct::symmetry::{Symmetry, size};
use crate::kernels::{serial, simd};

const SYMMETRIC_THRESHOLD: f64 = 0.01;
const LU_THRESHOLD: f64 = 0.05;
/// The columns are taken in nested blocks of these widths, so that most work is in dense products.
const WIDTHS: [usize; 3] = [192, 48, 8];

impl<F: Number> Front<F> {
    /// Takes all the pivots that it can. A definite front stops at the first that is not positive.
    pub fn eliminate(&mut self, scratch: &mut Vec<F>) {
        let mut before = usize::MAX;
        while self.done() != before && self.done() < self.complete {
            before = self.done();
            self.sweep(self.complete, &WIDTHS, scratch);
        }
        // The two halves of a pivot of order 2 may never have met in one block.
        self.sweep(self.complete, &[], scratch);
        self.update(0, self.complete..self.order(), scratch);
    }

    /// Tries the columns from the next pivot's up to `end`, and keeps those columns up to date.
    fn sweep(&mut self, end: usize, widths: &[usize], scratch: &mut Vec<F>) {
        let Some((&width, inner)) = widths.split_first() else {
            return simd(
                #[inline(always)]
                || self.column_by_column(end),
            );
        };
        let mut untried = end;
        while self.done() < untried {
            let (first, stop) = (self.done(), untried.min(self.done() + width));
            self.sweep(stop, inner, scratch);
            if self.symmetry == Symmetry::Definite && self.done() < stop {
                self.complete = self.done();
                return;
            }
            self.update(first, stop..end, scratch);
            for failed in (self.done()..stop).rev() {
                untried -= 1;
                self.swap(failed, untried);
            }
        }
    }

    #[inline(always)]
    fn column_by_column(&mut self, end: usize) {
        let (mut j, mut failures) = (self.done(), 0);
        while failures < end - self.done() {
            let is_taken = match self.symmetry {
                Symmetry::None => self.try_in_column(j, end),
                Symmetry::Definite if self.get(j, j).re() <= 0.0 || !is_usable(self.get(j, j)) => {
                    return;
                }
                _ => self.try_symmetric(j, end),
            };
            failures = if is_taken { 0 } else { failures + 1 };
            j = if j + 1 < end { self.done().max(j + 1) } else { self.done() };
        }
    }

    /// Takes the diagonal entry of column `j` if it will do, and else the largest in a complete row.
    #[inline(always)]
    fn try_in_column(&mut self, j: usize, end: usize) -> bool {
        let (k, column) = (self.done(), self.column(j));
        let will_do = |i: usize| {
            is_usable(column[i]) && all_within(&column[k..], size(column[i]) / LU_THRESHOLD)
        };
        let mut row = j;
        if !will_do(row) {
            row = largest_of(k..self.complete, |i| size(column[i])).0;
            if !will_do(row) {
                return false;
            }
        }
        self.swap_rows(row, j);
        self.swap(j, k);
        self.take_one(end);
        true
    }

    /// Takes the diagonal entry of column `j` if it will do, and else tries it with its best partner.
    #[inline(always)]
    fn try_symmetric(&mut self, j: usize, end: usize) -> bool {
        let (k, a) = (self.done(), self.get(j, j));
        let limit = size(a) / SYMMETRIC_THRESHOLD;
        let is_stable = || {
            all_within(&self.column(j)[j..], limit) && (k..j).all(|i| size(self.get(j, i)) <= limit)
        };
        if self.symmetry == Symmetry::Definite || is_usable(a) && is_stable() {
            self.swap(j, k);
            self.take_one(end);
            return true;
        }
        let (r, across) = largest_of(k..end, |i| if i == j { 0.0 } else { size(self.get(i, j)) });
        if across == 0.0 {
            return false;
        }
        let (b, c) = (self.get(r, j), self.get(r, r));
        let determinant = a * c - b * self.symmetry.mirror(b);
        let rest = |column: usize| {
            largest_of(k..self.order(), |i| {
                if i == j || i == r { 0.0 } else { size(self.get(i, column)) }
            })
            .1
        };
        let (of_j, of_r) = (rest(j), rest(r));
        let growth = (size(c) * of_j + across * of_r).max(across * of_j + size(a) * of_r);
        // The second test rules out a block whose determinant is left over from a cancellation.
        let least = (SYMMETRIC_THRESHOLD * growth).max(0.25 * across * across);
        if !(is_usable(determinant) && size(determinant) >= least) {
            return false;
        }
        self.swap(j.min(r), k);
        self.swap(j.max(r), k + 1);
        self.take_two(end);
        true
    }

    /// Eliminates with the next diagonal entry, in the columns before `end`.
    #[inline(always)]
    fn take_one(&mut self, end: usize) {
        let (k, m, symmetry) = (self.done(), self.order(), self.symmetry);
        let (pivot, later) = self.values[k * m..end * m].split_at_mut(m);
        if symmetry.conjugates() {
            pivot[k] = F::from_real(pivot[k].re());
        }
        let inverse = F::one().over(pivot[k]);
        for (j, column) in (k + 1..).zip(later.chunks_exact_mut(m)) {
            let (first, above) = match symmetry {
                Symmetry::None => (k + 1, column[k]),
                _ => (j, symmetry.mirror(pivot[j])),
            };
            serial::axpy(&mut column[first..], -(above * inverse), &pivot[first..]);
        }
        pivot[k + 1..].iter_mut().for_each(|entry| *entry *= inverse);
        self.below.push(F::zero());
    }

    /// Eliminates with the next diagonal block of order 2, in the columns before `end`.
    #[inline(always)]
    fn take_two(&mut self, end: usize) {
        let (k, m, symmetry) = (self.done(), self.order(), self.symmetry);
        let (first, rest) = self.values[k * m..end * m].split_at_mut(m);
        let (second, later) = rest.split_at_mut(m);
        if symmetry.conjugates() {
            (first[k], second[k + 1]) =
                (F::from_real(first[k].re()), F::from_real(second[k + 1].re()));
        }
        let below = std::mem::replace(&mut first[k + 1], F::zero());
        let [a, b, c] = inverse_of_pair(symmetry, [first[k], below, second[k + 1]]);
        let above = symmetry.mirror(b);
        for (j, column) in (k + 2..).zip(later.chunks_exact_mut(m)) {
            let (x, y) = (symmetry.mirror(first[j]), symmetry.mirror(second[j]));
            serial::axpy(&mut column[j..], -(a * x + above * y), &first[j..]);
            serial::axpy(&mut column[j..], -(b * x + c * y), &second[j..]);
        }
        for (x, y) in first[k + 2..].iter_mut().zip(&mut second[k + 2..]) {
            (*x, *y) = (*x * a + *y * b, *x * above + *y * c);
        }
        self.below.extend([below, F::zero()]);
    }
}

/// The inverse of a symmetric block of order 2. Both are given by their lower triangles.
#[inline(always)]
pub fn inverse_of_pair<F: Number>(symmetry: Symmetry, [a, b, c]: [F; 3]) -> [F; 3] {
    let determinant = a * c - b * symmetry.mirror(b);
    [c.over(determinant), -b.over(determinant), a.over(determinant)]
}

/// Whether both it and its inverse are finite.
#[inline(always)]
fn is_usable<F: Number>(pivot: F) -> bool {
    (1e-300..1e300).contains(&size(pivot))
}

#[inline(always)]
fn all_within<F: Number>(entries: &[F], limit: f64) -> bool {
    entries.iter().fold(true, |all, &entry| all & (size(entry) <= limit))
}

/// The first index at which `size` is largest, and that size.
#[inline(always)]
fn largest_of(indices: std::ops::Range<usize>, size: impl Fn(usize) -> f64) -> (usize, f64) {
    let first = (indices.start, 0.0);
    indices
        .map(|i| (i, size(i)))
        .fold(first, |best, next| if next.1 > best.1 { next } else { best })
}
