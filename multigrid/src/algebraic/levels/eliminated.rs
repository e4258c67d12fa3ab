//! The finest level, when its fine points are eliminated exactly.
//!
//! With `D` as the diagonal at the fine points, `A^-1 = D^-1 + P (R A P)^-1 R`. A cycle from zero
//! therefore needs neither sweeps nor a residual here, and the matrix is not stored.

use std::sync::Arc;

use zakros_linalg_core::kernels::{memory, parallel};
use zakros_linalg_core::solver::Workspace;
use zakros_linalg_core::{Error, Scalar};

use super::gauss_seidel::Source;
use super::layout::Rule;
use super::slices::inverse;
use super::transfer::Transfer;
use crate::algebraic::operator::Link;
use crate::{Level, LevelSummary, Sweeps};

/// `D^-1`, with zeros at the coarse points.
#[derive(Clone)]
pub struct FineInverses<S>(Arc<Vec<S>>);

impl<S: Scalar> FineInverses<S> {
    pub fn new<T: Scalar>(source: &Source<'_, T>, link: &Link<T>) -> Result<Self, Error> {
        let is_coarse = link.goes_first.as_deref().expect("an exact link marks its coarse points");
        let inverses = memory::tabulate(source.level.len(), 2, |i| match is_coarse[i] {
            true => S::zero(),
            false => inverse(source.stored(source.level.diagonal[i])),
        });
        Ok(Self(Arc::new(inverses?)))
    }

    /// `x = D^-1 b` on `W` interleaved vectors, if the `sweeps` start from zero. After the coarse
    /// correction the fine points' equations hold already, and `x` is left as it is.
    pub fn relax<const W: usize>(&self, sweeps: Sweeps, b: &[S], x: &mut [S]) {
        if !sweeps.from_zero {
            return;
        }
        let b = b.as_chunks::<W>().0;
        parallel::for_each(
            x.as_chunks_mut::<W>().0,
            W,
            #[inline(always)]
            |start, x| {
                for ((x, b), &inverse) in x.iter_mut().zip(&b[start..]).zip(&self.0[start..]) {
                    *x = b.map(|b| b * inverse);
                }
            },
        );
    }
}

/// What is said to full multigrid, which set-up never gives such a level.
pub const NO_RESIDUAL: Error = Error::Unsupported("an eliminated level does not keep its matrix");

/// It works on `W` interleaved vectors, and is Hermitian.
pub struct EliminatedLevel<S, const W: usize = 1> {
    inverses: FineInverses<S>,
    p: Transfer<S>,
    r: Transfer<S>,
    entries: usize,
}

impl<S: Scalar> EliminatedLevel<S> {
    pub fn new<T: Scalar>(source: &Source<'_, T>, link: &Link<T>) -> Result<Self, Error> {
        Ok(Self {
            inverses: FineInverses::new(source, link)?,
            p: Transfer::new(link.p.map(T::cast)?)?,
            r: Transfer::new(link.r.map(T::cast)?)?,
            entries: source.level.a.nnz(),
        })
    }

    /// The same level for `W` vectors.
    pub fn share<const W: usize>(&self) -> EliminatedLevel<S, W> {
        let (inverses, p, r) = (self.inverses.clone(), self.p.clone(), self.r.clone());
        EliminatedLevel { inverses, p, r, entries: self.entries }
    }
}

impl<S: Scalar, const W: usize> Level<[S]> for EliminatedLevel<S, W> {
    fn size(&self) -> usize {
        W * self.p.matrix.nrows()
    }

    fn coarse_size(&self) -> usize {
        W * self.p.matrix.ncols()
    }

    fn smooth(&mut self, sweeps: Sweeps, b: &[S], x: &mut [S]) -> Result<(), Error> {
        self.inverses.relax::<W>(sweeps, b, x);
        Ok(())
    }

    fn residual(&mut self, _: &[S], _: &[S], _: &mut [S]) -> Result<(), Error> {
        Err(NO_RESIDUAL)
    }

    fn restrict(&mut self, fine: &[S], coarse: &mut [S]) -> Result<(), Error> {
        self.r.assign::<W>(fine, coarse);
        Ok(())
    }

    fn correct(&mut self, coarse: &[S], fine: &mut [S], _: &Workspace<[S]>) -> Result<(), Error> {
        self.p.add::<W>(coarse, fine);
        Ok(())
    }

    /// `R A D^-1` is zero, so the restricted residual is `R b`.
    fn descend(
        &mut self,
        sweeps: Sweeps,
        b: &[S],
        x: &mut [S],
        coarse: &mut [S],
        _: &Workspace<[S]>,
    ) -> Result<(), Error> {
        self.smooth(sweeps, b, x)?;
        self.restrict(b, coarse)
    }

    fn adjoint(&mut self) -> Result<&mut dyn Level<[S]>, Error> {
        Ok(self)
    }

    fn summary(&self) -> LevelSummary {
        LevelSummary::new(self.size()).entries(self.entries).note("exact elimination")
    }
}
