//! Hybrid Gauss-Seidel: in order within fixed blocks of rows, and Jacobi between blocks.
//!
//! A forward sweep relaxes all coarse points and then all fine ones. The blocks depend on the
//! matrix alone, so any number of threads gives the same bits.

use rayon::prelude::*;
use zakros_linalg_core::kernels::memory;
use zakros_linalg_core::{Csr, Error, Real, Scalar};

use super::part::{LONGEST_BLOCK, Part, Side};
use crate::algebraic::operator::{LevelMatrix, direction, size};
use crate::algebraic::sparse::block_length;

/// A level's matrix, to be stored times `factor`.
pub struct Source<'a, T> {
    pub level: &'a LevelMatrix<T>,
    pub factor: f64,
    pub is_hermitian: bool,
}

impl<T: Scalar> Source<'_, T> {
    #[inline(always)]
    pub fn stored<S: Scalar>(&self, value: T) -> S {
        value.times(T::Real::from_f64(self.factor)).cast()
    }

    /// What to divide row `i` by, given the sizes of its entries on each [`Side`] at the time.
    ///
    /// A Hermitian definite sweep converges if `2 d > a_ii + outer` (Baker, Falgout, Kolev and Yang,
    /// 2011). Any other must also outweigh each triangle, or it can grow from row to row.
    #[inline(always)]
    fn divisor(&self, i: usize, [before, after, outer]: [f64; 3]) -> T {
        let diagonal = self.level.diagonal[i];
        let triangle = if self.is_hermitian { 0.0 } else { before.max(after) };
        let needed = (0.5 * size(diagonal) + 0.75 * outer).max(triangle);
        if needed > size(diagonal) { direction(diagonal) * T::of(needed) } else { diagonal }
    }
}

/// The order of a forward sweep.
#[derive(Clone, Copy)]
struct Order<'a> {
    rows: usize,
    block_length: usize,
    goes_first: Option<&'a [bool]>,
}

impl Order<'_> {
    #[inline(always)]
    fn phase(&self, i: usize) -> usize {
        self.goes_first.map_or(0, |first| usize::from(!first[i]))
    }

    /// Cuts `a` into parts. `divisor` gives each row's, from the sizes of its entries on each side.
    fn cut<T: Scalar, S: Scalar>(
        self,
        a: &Csr<T>,
        stored: impl Fn(T) -> S + Sync,
        divisor: impl Fn(usize, [f64; 3]) -> T + Sync,
    ) -> Vec<Vec<Part<S>>> {
        let part = |phase: usize, start: usize| {
            let block = start..self.rows.min(start + self.block_length);
            let rows = block.clone().filter(|&i| self.phase(i) == phase);
            let (count, entries) =
                rows.clone().fold((0, 0), |sum, i| (sum.0 + 1, sum.1 + a.row(i).0.len()));
            let mut part = Part::new(start, count, entries - count.min(entries));
            for i in rows {
                let (mut sizes, mut diagonal) = ([0.0; 3], T::zero());
                for (j, value) in a.row_entries(i) {
                    if j == i {
                        diagonal = value;
                        continue;
                    }
                    let in_turn =
                        if (self.phase(j), j) < (phase, i) { Side::Before } else { Side::After };
                    let side = if block.contains(&j) { in_turn } else { Side::Outer };
                    sizes[if self.phase(j) == phase { side } else { in_turn } as usize] +=
                        size(value);
                    part.push(side, j, stored(value));
                }
                let divisor = divisor(i, sizes);
                if divisor != diagonal {
                    part.push(Side::Outer, i, stored(diagonal - divisor));
                }
                part.end_row(i, stored(divisor));
            }
            part
        };
        let starts = (0..self.rows).into_par_iter().step_by(self.block_length);
        let phases = (0..1 + usize::from(self.goes_first.is_some())).into_par_iter();
        phases.map(|phase| starts.clone().map(|start| part(phase, start)).collect()).collect()
    }
}

/// A matrix, stored for sweeps.
pub struct GaussSeidel<S> {
    /// For each phase, one part for each block.
    phases: Vec<Vec<Part<S>>>,
    block_length: usize,
    pub rows: usize,
    pub entries: usize,
}

impl<S: Scalar> GaussSeidel<S> {
    pub fn new<T: Scalar>(
        source: &Source<'_, T>,
        goes_first: Option<&[bool]>,
    ) -> Result<Self, Error> {
        let a = &source.level.a;
        let (rows, entries) = (a.nrows(), a.nnz());
        memory::require(((entries + 4 * rows) * (size_of::<S>() + 2)) as u64)?;
        let block_length = block_length(rows, entries, LONGEST_BLOCK);
        let order = Order { rows, block_length, goes_first };
        let phases =
            order.cut(a, |value| source.stored(value), |i, sizes| source.divisor(i, sizes));
        Ok(Self { phases, block_length, rows, entries })
    }

    /// The sweeps of `A^H` in the same order: each is the adjoint of this one's opposite sweep.
    pub fn adjoint(&self) -> Result<Self, Error> {
        let Self { block_length, rows, entries, .. } = *self;
        let (mut divisors, mut goes_first) = (memory::zeros(rows)?, vec![false; rows]);
        let mut triplets = memory::with_capacity(entries + rows)?;
        for (phase, parts) in self.phases.iter().enumerate() {
            for (i, divisor) in parts.iter().flat_map(Part::divisors) {
                (divisors[i], goes_first[i]) = (divisor.conj(), phase == 0);
                triplets.push((i, i, divisor));
            }
            parts.iter().for_each(|part| part.list(&mut triplets));
        }
        let flipped = triplets.into_iter().map(|(i, j, value)| (j, i, value.conj()));
        let order = Order { rows, block_length, goes_first: Some(&goes_first) };
        let phases =
            order.cut(&Csr::from_triplets(rows, rows, flipped)?, |value| value, |i, _| divisors[i]);
        Ok(Self { phases, block_length, rows, entries })
    }

    /// One forward sweep. With `from_zero`, `x` counts as zero whatever it holds.
    ///
    /// If `r` is given it receives `b - A x`, at half the cost of a product.
    pub fn forward(&mut self, from_zero: bool, b: &[S], x: &mut [S], mut r: Option<&mut [S]>) {
        let length = self.block_length;
        for (phase, parts) in self.phases.iter_mut().enumerate() {
            let is_blank = from_zero && phase == 0;
            parts.par_iter_mut().for_each(|part| part.look_outside((!is_blank).then_some(x)));
            let blocks = parts.par_iter().zip(b.par_chunks(length)).zip(x.par_chunks_mut(length));
            let relax = |((part, b), x): ((&Part<S>, &[S]), &mut [S]), r: &mut [S]| {
                let stale = |i: usize, old: S| r.get_mut(i).into_iter().for_each(|r| *r = old);
                if is_blank {
                    x.fill(S::zero());
                }
                if from_zero {
                    part.forward::<true>(b, x, stale)
                } else {
                    part.forward::<false>(b, x, stale)
                }
            };
            match &mut r {
                Some(r) => {
                    blocks.zip(r.par_chunks_mut(length)).for_each(|(block, r)| relax(block, r))
                }
                None => blocks.for_each(|block| relax(block, &mut [])),
            }
        }
        if let Some(r) = r {
            self.for_blocks(r, |part, _, r| part.subtract_later(x, r));
        }
    }

    pub fn backward(&mut self, b: &[S], x: &mut [S]) {
        let length = self.block_length;
        for parts in self.phases.iter_mut().rev() {
            parts.par_iter_mut().for_each(|part| part.look_outside(Some(x)));
            let blocks = parts.par_iter().zip(b.par_chunks(length)).zip(x.par_chunks_mut(length));
            blocks.for_each(|((part, b), x)| part.backward(b, x));
        }
    }

    /// `r = b - A x`.
    pub fn residual(&self, b: &[S], x: &[S], r: &mut [S]) {
        self.for_blocks(r, |part, start, r| {
            part.subtract_earlier(&b[start..], &x[start..], r);
            part.subtract_later(x, r);
        });
    }

    /// Calls `visit(part, start, block of r)` for every part.
    fn for_blocks(&self, r: &mut [S], visit: impl Fn(&Part<S>, usize, &mut [S]) + Sync) {
        r.par_chunks_mut(self.block_length).enumerate().for_each(|(block, r)| {
            self.phases.iter().for_each(|parts| visit(&parts[block], block * self.block_length, r));
        });
    }
}
