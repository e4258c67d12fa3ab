//! Hybrid Gauss-Seidel: Gauss-Seidel within fixed blocks of rows, and Jacobi between blocks.
//!
//! `schedule.rs` gives the order of a sweep, and `slices.rs` how the matrix is stored for it. Both
//! depend on the matrix alone, so any number of threads gives the same bits.
#![allow(unsafe_code)]

use std::sync::Arc;

use zakros_linalg_core::kernels::tasks;
use zakros_linalg_core::{Csr, Error, Real, Scalar, Vector};

use super::kernels::{Shared, in_lanes};
use super::layout::{Rule, sliced};
use super::schedule::{Colouring, Schedule};
use super::slices::Store;
use crate::algebraic::operator::{LevelMatrix, direction, size};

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

    #[inline(always)]
    fn coupling(&self, i: usize, j: usize, entry: T) -> f64 {
        self.level.coupling(i, j, entry)
    }

    /// The diagonal entry, enlarged where the sweep might otherwise diverge.
    ///
    /// For a Hermitian definite matrix, the sweep converges if the divisor `d` satisfies
    /// `2 d > a_ii + meanwhile` (Baker, Falgout, Kolev and Yang, 2011). For a non-Hermitian one, `d`
    /// must also be at least the row's sum in each triangle, or errors can grow from row to row.
    #[inline(always)]
    fn divisor(&self, i: usize, [before, after, meanwhile]: [f64; 3]) -> T {
        let diagonal = self.level.diagonal[i];
        let triangle = if self.level.is_hermitian { 0.0 } else { before.max(after) };
        let needed = (0.5 * size(diagonal) + 0.75 * meanwhile).max(triangle);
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

    fn coupling(&self, _: usize, _: usize, _: S) -> f64 {
        0.0
    }

    fn divisor(&self, i: usize, _: [f64; 3]) -> S {
        self.0[i]
    }
}

/// A matrix, stored for sweeps over `W` interleaved vectors.
pub struct GaussSeidel<S, const W: usize = 1> {
    store: Arc<Store<S>>,
    schedule: Arc<Schedule>,
    /// Room for a copy of `x` from before a sweep.
    old: Vec<S>,
    pub entries: usize,
}

impl<S: Scalar> GaussSeidel<S> {
    #[inline(never)]
    pub fn new<T: Scalar>(
        source: &Source<'_, T>,
        goes_first: Option<&[bool]>,
    ) -> Result<Self, Error> {
        let LevelMatrix { a, own, is_hermitian, .. } = source.level;
        let colouring = if *is_hermitian { Colouring::Fewest } else { Colouring::InOrder };
        let schedule = Arc::new(Schedule::new((a, *own), goes_first, colouring)?);
        let store = Arc::new(sliced(a, &schedule, source)?);
        Ok(Self { store, schedule, old: Vec::new(), entries: a.nnz() })
    }

    /// The same smoother for `W` vectors, with scratch space of its own.
    pub fn share<const W: usize>(&self) -> GaussSeidel<S, W> {
        let (store, schedule) = (self.store.clone(), self.schedule.clone());
        GaussSeidel { store, schedule, old: Vec::new(), entries: self.entries }
    }
}

impl<S: Scalar, const W: usize> GaussSeidel<S, W> {
    /// The smoother for `A^H`, with the rows in the same order. Its forward sweep is the adjoint of
    /// this one's backward sweep, and the other way round.
    pub fn adjoint(&self) -> Result<Self, Error> {
        let (schedule, (triplets, divisors)) = (self.schedule.clone(), self.store.unpacked());
        let flipped = triplets.into_iter().map(|(i, j, value)| (j, i, value.conj()));
        let a = Csr::from_triplets(schedule.len(), schedule.len(), flipped)?;
        let store = sliced(&a, &schedule, &Given(divisors.into_iter().map(S::conj).collect()))?;
        Ok(Self { store: Arc::new(store), schedule, old: Vec::new(), entries: self.entries })
    }

    /// One forward sweep. With `from_zero`, `x` counts as zero whatever it holds.
    ///
    /// If `r` is given it receives `b - A x`. From zero, that costs half a product.
    pub fn forward(&mut self, from_zero: bool, b: &[S], x: &mut [S], r: Option<&mut [S]>) {
        self.sweep(true, from_zero, b, x, &mut |_| ());
        if let Some(r) = r {
            self.residual_of((!from_zero).then_some(b), x, r);
        }
    }

    pub fn backward(&mut self, b: &[S], x: &mut [S]) {
        self.sweep(false, false, b, x, &mut |_| ());
    }

    /// `r = b - A x`.
    pub fn residual(&self, b: &[S], x: &[S], r: &mut [S]) {
        self.residual_of(Some(b), x, r);
    }

    /// One sweep, which calls `between` on `x` after its first phase. Only a forward one can be `from_zero`.
    #[inline(never)]
    pub fn sweep(
        &mut self,
        is_forward: bool,
        from_zero: bool,
        b: &[S],
        x: &mut [S],
        between: &mut dyn FnMut(&mut [S]),
    ) {
        let old = if from_zero {
            // The padding multiplies `x` by zero, so `x` must hold no NaN.
            x.set_zero();
            None
        } else {
            self.old.resize(x.len(), S::zero());
            self.old.set(x);
            Some(self.old.as_chunks::<W>().0)
        };
        let (store, b) = (&*self.store, b.as_chunks().0);
        let [first, second] = if is_forward { [0, 1] } else { [1, 0] };
        for phase in [first, second] {
            if phase == second {
                between(x);
            }
            let x = &Shared::new(x.as_chunks_mut().0);
            tasks::for_each(store.blocks.len(), |block| {
                in_lanes::<W>(
                    #[inline(always)]
                    || {
                        // SAFETY: these are the store's parts of one phase.
                        unsafe { store.relax((&store.blocks[block][phase], is_forward), b, x, old) }
                    },
                );
            });
        }
    }

    /// `r = b - A x`. `None` for `b` says that `x` comes from a forward sweep from zero.
    #[inline(never)]
    pub fn residual_of(&self, b: Option<&[S]>, x: &[S], r: &mut [S]) {
        let (b, x) = (b.map(|b| b.as_chunks::<W>().0), x.as_chunks().0);
        let (store, length) = (&*self.store, self.schedule.block_length);
        tasks::chunks(&mut r.as_chunks_mut().0[..self.schedule.own], length, 1, |block, r| {
            for part in &store.blocks[block] {
                in_lanes::<W>(
                    #[inline(always)]
                    || {
                        // SAFETY: the part is one of the store's.
                        unsafe { store.residual(part, b, x, (block * length, r)) }
                    },
                );
            }
        });
    }
}
