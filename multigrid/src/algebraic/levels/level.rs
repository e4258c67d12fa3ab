//! A level that fuses smoothing with the residual: the last sweep before restriction gives both.

use zakros_linalg_core::solver::Workspace;
use zakros_linalg_core::{Csr, Error, Scalar, Vector};

use super::gauss_seidel::GaussSeidel;
use super::transfer::Transfer;
use crate::{Level, LevelSummary, Sweeps};

/// It works on `W` interleaved vectors.
pub struct FusedLevel<S, const W: usize = 1> {
    smoother: GaussSeidel<S, W>,
    p: Transfer<S>,
    r: Transfer<S>,
    adjoint: Option<Box<Self>>,
}

impl<S: Scalar> FusedLevel<S> {
    pub fn new(smoother: GaussSeidel<S>, p: Csr<S>, r: Csr<S>) -> Result<Self, Error> {
        Ok(Self { smoother, p: Transfer::new(p)?, r: Transfer::new(r)?, adjoint: None })
    }

    /// The same level for `W` vectors, with scratch space of its own.
    pub fn share<const W: usize>(&self) -> FusedLevel<S, W> {
        let (p, r) = (self.p.clone(), self.r.clone());
        FusedLevel { smoother: self.smoother.share(), p, r, adjoint: None }
    }
}

impl<S: Scalar, const W: usize> FusedLevel<S, W> {
    /// Smooths, and leaves the residual in `r` if that is given.
    fn relax(&mut self, sweeps: Sweeps, b: &[S], x: &mut [S], mut r: Option<&mut [S]>) {
        let count = sweeps.count;
        if sweeps.from_zero && (sweeps.reversed || count == 0) {
            x.set_zero();
        }
        for pass in 0..count {
            if sweeps.reversed {
                self.smoother.backward(b, x);
            } else {
                let r = r.take_if(|_| pass + 1 == count);
                self.smoother.forward(sweeps.from_zero && pass == 0, b, x, r);
            }
        }
        if let Some(r) = r {
            self.smoother.residual(b, x, r);
        }
    }
}

impl<S: Scalar, const W: usize> Level<[S]> for FusedLevel<S, W> {
    fn size(&self) -> usize {
        W * self.p.matrix.nrows()
    }

    fn coarse_size(&self) -> usize {
        W * self.p.matrix.ncols()
    }

    fn smooth(&mut self, sweeps: Sweeps, b: &[S], x: &mut [S]) -> Result<(), Error> {
        self.relax(sweeps, b, x, None);
        Ok(())
    }

    fn residual(&mut self, b: &[S], x: &[S], r: &mut [S]) -> Result<(), Error> {
        self.smoother.residual(b, x, r);
        Ok(())
    }

    fn restrict(&mut self, fine: &[S], coarse: &mut [S]) -> Result<(), Error> {
        self.r.assign::<W>(fine, coarse);
        Ok(())
    }

    fn correct(&mut self, coarse: &[S], fine: &mut [S], _: &Workspace<[S]>) -> Result<(), Error> {
        self.p.add::<W>(coarse, fine);
        Ok(())
    }

    fn descend(
        &mut self,
        sweeps: Sweeps,
        b: &[S],
        x: &mut [S],
        coarse: &mut [S],
        work: &Workspace<[S]>,
    ) -> Result<(), Error> {
        let mut r = work.scratch(b)?;
        self.relax(sweeps, b, x, Some(&mut r));
        self.restrict(&r, coarse)
    }

    fn adjoint(&mut self) -> Result<&mut dyn Level<[S]>, Error> {
        let level = match self.adjoint.take() {
            Some(level) => level,
            None => {
                let (p, r) = (self.r.matrix.adjoint()?, self.p.matrix.adjoint()?);
                let (p, r) = (Transfer::new(p)?, Transfer::new(r)?);
                Box::new(Self { smoother: self.smoother.adjoint()?, p, r, adjoint: None })
            }
        };
        Ok(self.adjoint.insert(level).as_mut())
    }

    fn summary(&self) -> LevelSummary {
        LevelSummary::new(self.size()).entries(self.smoother.entries)
    }
}
