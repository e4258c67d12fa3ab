//! Hybrid Gauss-Seidel: Gauss-Seidel within fixed blocks of rows, and Jacobi between blocks.
//!
//! A forward sweep has two *phases*: it relaxes all coarse points and then all fine ones. The rows
//! of one block in one phase are a *part*, which one thread relaxes. `part.rs` describes how they
//! are stored. The blocks depend on the matrix alone, so any number of threads gives the same bits.
#![allow(unsafe_code)]

use std::sync::Arc;

use zakros_linalg_core::kernels::tasks;
use zakros_linalg_core::kernels::{Lanes, memory};
use zakros_linalg_core::{Csr, Error, Real, Scalar};

use super::kernels::{Shared, in_lanes};
use super::layout::{LONGEST_BLOCK, Order, Rule, Sizes};
use super::part::{Part, Phases, Store, inverse};
use crate::algebraic::operator::{LevelMatrix, direction, size};
use crate::algebraic::sizes::block_length;

/// A level's matrix, and the factor by which its entries are multiplied when they are stored.
pub struct Source<'a, T> {
    pub level: &'a LevelMatrix<T>,
    pub factor: f64,
}

impl<T: Scalar, S: Scalar> Rule<T, S> for Source<'_, T> {
    #[inline(always)]
    fn stored(&self, value: T) -> S {
        value.times(T::Real::from_f64(self.factor)).cast()
    }

    fn needs_triangles(&self) -> bool {
        !self.level.is_hermitian
    }

    /// The diagonal entry, enlarged where the sweep might otherwise diverge.
    ///
    /// For a Hermitian definite matrix, the sweep converges if the divisor `d` satisfies
    /// `2 d > a_ii + outer` (Baker, Falgout, Kolev and Yang, 2011). For a non-Hermitian one, `d`
    /// must also be at least the row's sum in each triangle, or errors can grow from row to row.
    #[inline(always)]
    fn divisor(&self, i: usize, Sizes { triangles: [before, after], outer }: Sizes) -> T {
        let diagonal = self.level.diagonal[i];
        let needed = (0.5 * size(diagonal) + 0.75 * outer).max(before.max(after));
        if needed > size(diagonal) { direction(diagonal) * T::of(needed) } else { diagonal }
    }
}

/// Stores a matrix as it is, with these divisors.
struct Given<S>(Vec<S>);

impl<S: Scalar> Rule<S, S> for Given<S> {
    fn stored(&self, value: S) -> S {
        value
    }

    fn needs_triangles(&self) -> bool {
        false
    }

    fn divisor(&self, i: usize, _: Sizes) -> S {
        self.0[i]
    }
}

/// A matrix, stored for sweeps over `W` interleaved vectors.
pub struct GaussSeidel<S, const W: usize = 1> {
    store: Arc<Store<S>>,
    phases: Arc<Phases<S>>,
    /// The product `outer x` at each seam, indexed as `[phase][block][seam]`.
    sums: [Vec<Vec<Lanes<S, W>>>; 2],
    block_length: usize,
    pub entries: usize,
}

impl<S: Scalar> GaussSeidel<S> {
    pub fn new<T: Scalar>(
        source: &Source<'_, T>,
        goes_first: Option<&[bool]>,
    ) -> Result<Self, Error> {
        let a = &source.level.a;
        let (rows, entries) = (a.nrows(), a.nnz());
        let block_length = block_length(rows, entries, LONGEST_BLOCK);
        let goes_first = match goes_first {
            Some(goes_first) => goes_first,
            None => &memory::filled(rows, true)?,
        };
        let (store, phases) = Order { block_length, goes_first }.cut(a, source)?;
        Ok(Self::of(Arc::new(store), Arc::new(phases), block_length, entries))
    }

    /// The same smoother for `W` vectors, with scratch space of its own.
    pub fn share<const W: usize>(&self) -> GaussSeidel<S, W> {
        GaussSeidel::of(self.store.clone(), self.phases.clone(), self.block_length, self.entries)
    }
}

impl<S: Scalar, const W: usize> GaussSeidel<S, W> {
    fn of(
        store: Arc<Store<S>>,
        phases: Arc<Phases<S>>,
        block_length: usize,
        entries: usize,
    ) -> Self {
        let sums = phases.each_ref().map(|parts| vec![Vec::new(); parts.len()]);
        Self { store, phases, sums, block_length, entries }
    }

    /// The smoother for `A^H`, with the rows in the same order. Its forward sweep is the adjoint of
    /// this one's backward sweep, and the other way round.
    pub fn adjoint(&self) -> Result<Self, Error> {
        let (Self { block_length, entries, .. }, rows) = (self, self.store.rows.len());
        let (mut divisors, mut goes_first) = (memory::zeros(rows)?, vec![false; rows]);
        let mut triplets = memory::with_capacity(entries + rows)?;
        for (phase, part) in (0..2).flat_map(|k| self.phases[k].iter().map(move |part| (k, part))) {
            for row in &self.store.rows[part.rows.clone()] {
                let (i, divisor) = (row.index as usize, inverse(row.inverse));
                (divisors[i], goes_first[i]) = (divisor.conj(), phase == 0);
                triplets.push((i, i, divisor));
            }
            self.store.list(part, &mut triplets);
        }
        let flipped = triplets.into_iter().map(|(i, j, value)| (j, i, value.conj()));
        let order = Order { block_length: *block_length, goes_first: &goes_first };
        let (store, phases) =
            order.cut(&Csr::from_triplets(rows, rows, flipped)?, &Given(divisors))?;
        Ok(Self::of(Arc::new(store), Arc::new(phases), *block_length, *entries))
    }

    /// One forward sweep. With `from_zero`, `x` counts as zero whatever it holds.
    ///
    /// If `r` is given it receives `b - A x`, at half the cost of a product.
    pub fn forward(&mut self, from_zero: bool, b: &[S], x: &mut [S], r: Option<&mut [S]>) {
        let (length, store, zeros) = (self.block_length, &*self.store, [S::zero(); W]);
        let (b, x, mut r) = (b.as_chunks().0, x.as_chunks_mut().0, r.map(|r| r.as_chunks_mut().0));
        for (phase, (parts, sums)) in self.phases.iter().zip(&mut self.sums).enumerate() {
            let is_blank = from_zero && phase == 0;
            if is_blank {
                tasks::chunks(x, length, 1, |_, x| x.fill(zeros));
            }
            look_outside(parts, (!is_blank).then_some(x), sums);
            let x = &Shared::new(x);
            let relax = |block: usize, r: &mut [[S; W]]| {
                let part = (&parts[block], &sums[block][..]);
                let stale = |i: usize, old: [S; W]| {
                    r.get_mut(i - block * length).into_iter().for_each(|r| *r = old);
                };
                in_lanes::<W>(
                    #[inline(always)]
                    || {
                        // SAFETY: these are the parts of one phase, and were cut with the store.
                        unsafe {
                            match from_zero {
                                true => store.forward::<true, W>(part, b, x, stale),
                                false => store.forward::<false, W>(part, b, x, stale),
                            }
                        }
                    },
                );
            };
            match &mut r {
                Some(r) => tasks::chunks(r, length, 1, relax),
                None => tasks::for_each(parts.len(), |block| relax(block, &mut [])),
            }
        }
        // Each row's equation was satisfied just after the row was relaxed. Its residual therefore
        // comes only from the values that have changed since: `r = (after + outer) (old x - x)`.
        let Some(r) = r else { return };
        tasks::chunks(r, length, 1, |block, r| {
            if from_zero {
                r.fill(zeros);
            }
            for (parts, sums) in self.phases.iter().zip(&self.sums) {
                in_lanes::<W>(
                    #[inline(always)]
                    || {
                        // SAFETY: the part was cut with the store.
                        unsafe { store.subtract_after(&parts[block], x, block * length, r) };
                        parts[block].subtract_outer(&sums[block], x, block * length, r);
                    },
                );
            }
        });
    }

    pub fn backward(&mut self, b: &[S], x: &mut [S]) {
        let (store, b, x) = (&*self.store, b.as_chunks().0, x.as_chunks_mut().0);
        for (parts, sums) in self.phases.iter().zip(&mut self.sums).rev() {
            look_outside(parts, Some(x), sums);
            let x = &Shared::new(x);
            tasks::for_each(parts.len(), |block| {
                in_lanes::<W>(
                    #[inline(always)]
                    || {
                        // SAFETY: these are the parts of one phase, and were cut with the store.
                        unsafe { store.backward((&parts[block], &sums[block]), b, x) }
                    },
                );
            });
        }
    }

    /// `r = b - A x`.
    pub fn residual(&self, b: &[S], x: &[S], r: &mut [S]) {
        let (b, x) = (b.as_chunks::<W>().0, x.as_chunks().0);
        tasks::chunks(r.as_chunks_mut().0, self.block_length, 1, |block, r| {
            let start = block * self.block_length;
            r.copy_from_slice(&b[start..][..r.len()]);
            for part in self.phases.iter().map(|parts| &parts[block]) {
                // SAFETY: the part was cut with the store.
                unsafe {
                    self.store.subtract_earlier(part, x, start, r);
                    self.store.subtract_after(part, x, start, r);
                }
                part.subtract_outer(&[], x, start, r);
            }
        });
    }
}

/// Saves each part's products with the values of the other parts in its phase. This must finish
/// before any of those parts changes `x`.
fn look_outside<S: Scalar, const W: usize>(
    parts: &[Part<S>],
    x: Option<&[[S; W]]>,
    sums: &mut [Vec<Lanes<S, W>>],
) {
    tasks::chunks(sums, 1, 1, |block, sums| {
        in_lanes::<W>(
            #[inline(always)]
            || parts[block].look_outside(x, &mut sums[0]),
        );
    });
}
