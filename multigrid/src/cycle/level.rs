//! What the cycle asks of a level.

use zakros_linalg_core::solver::Workspace;
use zakros_linalg_core::{Error, Smoother, Vector};

use super::LevelSummary;

/// A run of smoothing sweeps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Sweeps {
    /// How many. It may be 0.
    pub count: usize,
    /// Whether they run in the opposite order.
    pub reversed: bool,
    /// Whether the iterate counts as zero, whatever it holds.
    pub from_zero: bool,
}

impl Sweeps {
    /// Runs them with `smoother`.
    pub fn run<V: Vector + ?Sized>(
        self,
        smoother: &mut (impl Smoother<V> + ?Sized),
        b: &V,
        x: &mut V,
    ) -> Result<(), Error> {
        let skips_zeros = self.from_zero && self.count > 0 && !self.reversed;
        if skips_zeros {
            smoother.smooth_from_zero(b, x)?;
        } else if self.from_zero {
            x.set_zero();
        }
        (usize::from(skips_zeros)..self.count).try_for_each(|_| {
            if self.reversed { smoother.smooth_reversed(b, x) } else { smoother.smooth(b, x) }
        })
    }
}

/// One level of a [`Hierarchy`](super::Hierarchy), with the transfers to and from the next coarser
/// one.
///
/// [`Stage`](super::Stage) builds one from an operator, a smoother and a transfer. Implement the
/// trait yourself to fuse the steps of [`descend`](Self::descend) and [`ascend`](Self::ascend).
pub trait Level<V: Vector + ?Sized> {
    /// The length of its vectors.
    fn size(&self) -> usize;
    /// The length of the next level's vectors.
    fn coarse_size(&self) -> usize;
    /// Smooths `A x = b`.
    fn smooth(&mut self, sweeps: Sweeps, b: &V, x: &mut V) -> Result<(), Error>;
    /// `r = b - A x`.
    fn residual(&mut self, b: &V, x: &V, r: &mut V) -> Result<(), Error>;
    /// `coarse = R fine`.
    fn restrict(&mut self, fine: &V, coarse: &mut V) -> Result<(), Error>;
    /// `fine += P coarse`. Temporary vectors can be borrowed from `work`.
    fn correct(&mut self, coarse: &V, fine: &mut V, work: &Workspace<V>) -> Result<(), Error>;

    /// Smooths, and restricts the residual to `coarse`.
    fn descend(
        &mut self,
        sweeps: Sweeps,
        b: &V,
        x: &mut V,
        coarse: &mut V,
        work: &Workspace<V>,
    ) -> Result<(), Error> {
        self.smooth(sweeps, b, x)?;
        let mut r = work.scratch(b)?;
        self.residual(b, x, &mut r)?;
        self.restrict(&r, coarse)
    }

    /// Adds the interpolated correction `coarse`, and smooths.
    fn ascend(
        &mut self,
        sweeps: Sweeps,
        b: &V,
        x: &mut V,
        coarse: &V,
        work: &Workspace<V>,
    ) -> Result<(), Error> {
        self.correct(coarse, x, work)?;
        self.smooth(sweeps, b, x)
    }

    /// In full multigrid, corrects the interpolated solution `x` for anything in `b` that `P`
    /// leaves out, such as boundary data. It must be linear in `b` and `x`. By default it does
    /// nothing.
    fn mend_guess(&mut self, b: &V, x: &mut V) -> Result<(), Error> {
        let _ = (b, x);
        Ok(())
    }

    /// The adjoint of [`mend_guess`](Self::mend_guess). If that computes `x = B b + C x`, this
    /// computes `x += B^H r` and then `r = C^H r`.
    fn mend_guess_adjoint(&mut self, r: &mut V, x: &mut V) -> Result<(), Error> {
        let _ = (r, x);
        Ok(())
    }

    /// The adjoint level, which has `A^H` in place of `A`, `P^H` in place of `R`, and `R^H` in
    /// place of `P`. Its sweeps are the adjoints of this level's reversed sweeps.
    ///
    /// A Hermitian level is its own adjoint. The default returns [`Error::Unsupported`].
    fn adjoint(&mut self) -> Result<&mut dyn Level<V>, Error> {
        Err(NO_ADJOINT)
    }

    /// Its row in the printed hierarchy.
    fn summary(&self) -> LevelSummary {
        LevelSummary::new(self.size())
    }
}

pub(crate) const NO_ADJOINT: Error =
    Error::Unsupported("the method needs the cycle's adjoint, and one of its levels has none");
