//! A front: its storage, exchanges of its rows and columns, and updates by a block of pivots.

use std::ops::Range;

use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{MatMut, MatRef};

use super::{Number, product};
use crate::direct::symmetry::Symmetry;
use crate::kernels::simd;

/// A square matrix, stored by columns. If it is symmetric, only its lower triangle means anything.
///
/// The columns of the pivots hold `L` below the diagonal and `D` on it. Without symmetry, their rows
/// hold `D U^T`.
pub struct Front<F> {
    pub symmetry: Symmetry,
    /// The position of each row, and of each column. The two differ only without symmetry.
    pub rows: Vec<u32>,
    pub columns: Vec<u32>,
    /// It may be longer than needed.
    pub values: Vec<F>,
    /// The first so many rows and columns have all their terms, and so may be pivots.
    pub complete: usize,
    /// For each pivot so far, the entry of `D` below it. It is nonzero where a block of order 2 begins.
    pub below: Vec<F>,
}

impl<F: Number> Front<F> {
    #[inline(always)]
    pub fn order(&self) -> usize {
        self.rows.len()
    }

    /// The number of pivots so far.
    #[inline(always)]
    pub fn done(&self) -> usize {
        self.below.len()
    }

    #[inline(always)]
    pub fn column(&self, j: usize) -> &[F] {
        &self.values[j * self.order()..][..self.order()]
    }

    /// Entry `(i, j)` of what is left to eliminate.
    #[inline(always)]
    pub fn get(&self, i: usize, j: usize) -> F {
        match i < j && self.symmetry != Symmetry::None {
            true => self.symmetry.mirror(self.column(i)[j]),
            false => self.column(j)[i],
        }
    }

    /// Exchanges two rows of a front with no symmetry.
    pub fn swap_rows(&mut self, i: usize, k: usize) {
        if i != k {
            let m = self.order();
            self.rows.swap(i, k);
            self.values[..m * m].chunks_exact_mut(m).for_each(|column| column.swap(i, k));
        }
    }

    /// Exchanges two rows and the same two columns.
    pub fn swap(&mut self, i: usize, j: usize) {
        let (i, j, m, symmetry) = (i.min(j), i.max(j), self.order(), self.symmetry);
        if i == j {
            return;
        }
        self.columns.swap(i, j);
        let first = if symmetry == Symmetry::None { 0 } else { j + 1 };
        let (left, right) = self.values.split_at_mut(j * m);
        left[i * m..][first..m].swap_with_slice(&mut right[first..m]);
        if symmetry == Symmetry::None {
            return self.swap_rows(i, j);
        }
        self.rows.swap(i, j);
        let values = &mut self.values;
        (0..i).for_each(|k| values.swap(k * m + i, k * m + j));
        values.swap(i * m + i, j * m + j);
        for k in i + 1..j {
            let (down, across) = (values[i * m + k], values[k * m + j]);
            (values[i * m + k], values[k * m + j]) =
                (symmetry.mirror(across), symmetry.mirror(down));
        }
        values[i * m + j] = symmetry.mirror(values[i * m + j]);
    }

    /// Applies the pivots from number `first` on to these later `columns`, as one dense product.
    pub fn update(&mut self, first: usize, columns: Range<usize>, scratch: &mut Vec<F>) {
        let (m, pivots) = (self.order(), first..self.done());
        if pivots.is_empty() || columns.is_empty() {
            return;
        }
        if self.symmetry != Symmetry::None {
            simd(
                #[inline(always)]
                || self.mirrored_rows(pivots.clone(), columns.clone(), scratch),
            );
        }
        let whole = MatMut::from_column_major_slice_mut(&mut self.values[..m * m], m, m);
        let (left, right) = whole.split_at_col_mut(columns.start);
        let (l, right) =
            (left.rb().subcols(first, pivots.len()), right.subcols_mut(0, columns.len()));
        if self.symmetry == Symmetry::None {
            let (top, rest) = right.split_at_row_mut(pivots.end);
            let mut u = top.subrows_mut(first, pivots.len());
            product::divide(l.subrows(first, pivots.len()), u.rb_mut());
            product::subtract(rest, l.split_at_row(pivots.end).1, u.rb());
        } else {
            let u = MatRef::from_row_major_slice(&scratch[..], pivots.len(), columns.len());
            let (rest, l) =
                (right.split_at_row_mut(columns.start).1, l.split_at_row(columns.start).1);
            product::subtract_lower(rest, l, u);
        }
    }

    /// Writes these rows and columns of `D U^T`, row by row, which a symmetric front does not store.
    #[inline(always)]
    fn mirrored_rows(&self, pivots: Range<usize>, columns: Range<usize>, out: &mut Vec<F>) {
        let (mirror, l) =
            (|value: F| self.symmetry.mirror(value), |k: usize| &self.column(k)[columns.clone()]);
        out.clear();
        out.resize(pivots.len() * columns.len(), F::zero());
        for (k, row) in pivots.zip(out.chunks_exact_mut(columns.len())) {
            let diagonal = self.column(k)[k];
            let (other, beside) = match k.checked_sub(1).filter(|&k| !self.below[k].is_zero()) {
                Some(before) => (before, self.below[before]),
                None if self.below[k].is_zero() => (k, F::zero()),
                None => (k + 1, mirror(self.below[k])),
            };
            for ((entry, &own), &other) in row.iter_mut().zip(l(k)).zip(l(other)) {
                *entry = diagonal * mirror(own) + beside * mirror(other);
            }
        }
    }
}
