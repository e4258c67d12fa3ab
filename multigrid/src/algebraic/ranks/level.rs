//! A rank's piece of a level, as the cycle sees it.
//!
//! Its vectors have an entry for each own point and each ghost. Only the own entries are results. A
//! step that reads ghosts fetches them first.

use zakros_linalg_core::kernels::memory;
use zakros_linalg_core::solver::Workspace;
use zakros_linalg_core::{Error, Scalar, Vector};

use super::exchange::Exchange;
use super::galerkin::Passage;
use super::piece::Piece;
use super::smoother::Smoother;
use crate::algebraic::levels::Transfer;
use crate::cycle::{AsLevel, NO_ADJOINT};
use crate::{Level, Sweeps};

pub struct PieceLevel<S> {
    smoother: Smoother<S>,
    near: Exchange,
    p: Transfer<S>,
    r: Transfer<S>,
    coarse_ghosts: Exchange,
    /// The length of the next level's vectors, of which the transfers may use only the first entries.
    coarse_size: usize,
    is_hermitian: bool,
    /// Room for a vector of this level. A cycle allocates none, since no rank may fail alone.
    spare: Vec<S>,
    coarse_spare: Vec<S>,
}

impl<S: Scalar> PieceLevel<S> {
    pub fn new<T: Scalar>(
        (piece, smoother): (&Piece<T>, Smoother<S>),
        Passage { link, exchange }: Passage<T>,
        coarse_size: usize,
    ) -> Result<Self, Error> {
        Ok(Self {
            smoother,
            near: piece.near.clone(),
            p: Transfer::new(link.p.map(T::cast)?)?,
            r: Transfer::new(link.r.map(T::cast)?)?,
            coarse_ghosts: exchange,
            coarse_size,
            is_hermitian: piece.level.is_hermitian,
            spare: memory::zeros(piece.level.len())?,
            coarse_spare: memory::zeros(link.p.ncols())?,
        })
    }

    fn restrict_from(&self, fine: &[S], coarse: &mut [S]) {
        self.r.multiply::<1>(fine, &mut coarse[..self.r.matrix.nrows()], |_, sum| sum);
        self.coarse_ghosts.add_back(coarse);
    }
}

impl<S: Scalar> Level<[S]> for PieceLevel<S> {
    fn size(&self) -> usize {
        self.spare.len()
    }

    fn coarse_size(&self) -> usize {
        self.coarse_size
    }

    fn smooth(&mut self, sweeps: Sweeps, b: &[S], x: &mut [S]) -> Result<(), Error> {
        self.smoother.relax((&self.near, sweeps), b, x, None)
    }

    fn residual(&mut self, b: &[S], x: &[S], r: &mut [S]) -> Result<(), Error> {
        self.spare.set(x);
        let none = Sweeps { count: 0, reversed: false, from_zero: false };
        self.smoother.relax((&self.near, none), b, &mut self.spare, Some(r))
    }

    fn restrict(&mut self, fine: &[S], coarse: &mut [S]) -> Result<(), Error> {
        self.restrict_from(fine, coarse);
        Ok(())
    }

    fn correct(&mut self, coarse: &[S], fine: &mut [S], _: &Workspace<[S]>) -> Result<(), Error> {
        self.coarse_spare.set(&coarse[..self.p.matrix.ncols()]);
        self.coarse_ghosts.refresh(&mut self.coarse_spare);
        self.p.multiply::<1>(&self.coarse_spare, fine, |fine, sum| fine + sum);
        Ok(())
    }

    fn descend(
        &mut self,
        sweeps: Sweeps,
        b: &[S],
        x: &mut [S],
        coarse: &mut [S],
        _: &Workspace<[S]>,
    ) -> Result<(), Error> {
        self.smoother.relax((&self.near, sweeps), b, x, Some(&mut self.spare))?;
        self.restrict_from(&self.spare, coarse);
        Ok(())
    }

    fn adjoint(&mut self) -> Result<&mut dyn Level<[S]>, Error> {
        if self.is_hermitian { Ok(self) } else { Err(NO_ADJOINT) }
    }
}

impl<S: Scalar> AsLevel<[S]> for PieceLevel<S> {
    fn as_level(&mut self) -> &mut dyn Level<[S]> {
        self
    }
}
