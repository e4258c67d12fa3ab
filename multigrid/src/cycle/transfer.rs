//! Moving vectors between two levels.

use num_traits::One;
use zakros_linalg_core::solver::Workspace;
use zakros_linalg_core::{Error, Operator, Vector};

/// A restriction `R` and a prolongation `P`.
pub trait Transfer<V: Vector + ?Sized> {
    /// The length of coarse vectors.
    fn coarse_size(&self) -> usize;
    /// `coarse = R fine`.
    fn restrict(&self, fine: &V, coarse: &mut V) -> Result<(), Error>;
    /// `fine = P coarse`.
    fn prolong(&self, coarse: &V, fine: &mut V) -> Result<(), Error>;

    /// `fine += P coarse`. Override it to do without a vector from `work`.
    fn correct(&self, coarse: &V, fine: &mut V, work: &Workspace<V>) -> Result<(), Error> {
        let mut correction = work.scratch(fine)?;
        self.prolong(coarse, &mut correction).map(|()| fine.axpy(One::one(), &correction))
    }
}

/// Any two operators as a [`Transfer`].
#[derive(Clone, Debug)]
pub struct Transfers<R, P> {
    restriction: R,
    prolongation: P,
}

impl<R: Operator, P: Operator<Vector = R::Vector>> Transfers<R, P> {
    /// Fails unless the shape of one is the transpose of the other's.
    pub fn new(restriction: R, prolongation: P) -> Result<Self, Error> {
        Error::check_size("a row of the prolongation", restriction.nrows(), prolongation.ncols())?;
        Error::check_size("a row of the restriction", prolongation.nrows(), restriction.ncols())?;
        Ok(Self { restriction, prolongation })
    }
}

impl<R: Operator, P: Operator<Vector = R::Vector>> Transfer<R::Vector> for Transfers<R, P> {
    fn coarse_size(&self) -> usize {
        self.restriction.nrows()
    }

    fn restrict(&self, fine: &R::Vector, coarse: &mut R::Vector) -> Result<(), Error> {
        self.restriction.apply(fine, coarse)
    }

    fn prolong(&self, coarse: &R::Vector, fine: &mut R::Vector) -> Result<(), Error> {
        self.prolongation.apply(coarse, fine)
    }
}
