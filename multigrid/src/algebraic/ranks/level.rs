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
use crate::algebraic::levels::{Source, Transfer};
use crate::cycle::{AsLevel, NO_ADJOINT};
use crate::{Level, Sweeps};

/// The restriction and the prolongation between a rank's pieces of two levels.
pub struct Transfers<S> {
    p: Transfer<S>,
    r: Transfer<S>,
    coarse_ghosts: Exchange,
    /// Room for the first entries of a coarse vector, which are all that the transfers use.
    spare: Vec<S>,
}

impl<S: Scalar> Transfers<S> {
    pub fn new<T: Scalar>(Passage { link, exchange }: Passage<T>) -> Result<Self, Error> {
        Ok(Self {
            p: Transfer::new(link.p.map(T::cast)?)?,
            r: Transfer::new(link.r.map(T::cast)?)?,
            coarse_ghosts: exchange,
            spare: memory::zeros(link.p.ncols())?,
        })
    }

    pub fn fine_size(&self) -> usize {
        self.p.matrix.nrows()
    }

    /// `coarse = R fine`.
    pub fn restrict(&self, fine: &[S], coarse: &mut [S]) {
        self.r.assign::<1>(fine, &mut coarse[..self.spare.len()]);
        self.coarse_ghosts.add_back(coarse);
    }

    /// `fine += P coarse`.
    pub fn correct(&mut self, coarse: &[S], fine: &mut [S]) {
        self.spare.set(&coarse[..self.p.matrix.ncols()]);
        self.coarse_ghosts.refresh(&mut self.spare);
        self.p.add::<1>(&self.spare, fine);
    }
}

pub struct PieceLevel<S> {
    smoother: Smoother<S>,
    near: Exchange,
    transfers: Transfers<S>,
    coarse_size: usize,
    is_hermitian: bool,
    /// Room for a vector of this level, so that a cycle need not ask for one.
    spare: Vec<S>,
}

impl<S: Scalar> PieceLevel<S> {
    /// It stores `factor` times the entries of `piece`.
    pub fn new<T: Scalar>(
        (piece, passage): (Piece<T>, Passage<T>),
        factor: f64,
        coarse_size: usize,
    ) -> Result<Self, Error> {
        let smoother = Smoother::new(&Source { level: &piece.level, factor }, &passage.link)?;
        let (near, is_hermitian, size) =
            (piece.near.clone(), piece.level.is_hermitian, piece.level.len());
        drop(piece);
        let (transfers, spare) = (Transfers::new(passage)?, memory::zeros(size)?);
        Ok(Self { smoother, near, transfers, coarse_size, is_hermitian, spare })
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
        self.transfers.restrict(fine, coarse);
        Ok(())
    }

    fn correct(&mut self, coarse: &[S], fine: &mut [S], _: &Workspace<[S]>) -> Result<(), Error> {
        self.transfers.correct(coarse, fine);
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
        if matches!(self.smoother, Smoother::Eliminated(_)) {
            return self.smooth(sweeps, b, x).and_then(|()| self.restrict(b, coarse));
        }
        self.smoother.relax((&self.near, sweeps), b, x, Some(&mut self.spare))?;
        self.transfers.restrict(&self.spare, coarse);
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
