//! The options of the classical splittings: Young (1950), Hadjidimos (1978).

use zakros_linalg_core::{Csr, Error, Preconditioner, Scalar, ToCsr};

use super::banded_block::BandedBlock;
use super::block::BlockSplitting;
use super::point::PointSplitting;
use super::scheme::Scheme;
use super::shared::Shared;
use super::{Jacobi, Relaxer, Sweep};
use crate::Partition;
use crate::checks::{not_negative, positive, require, square_matrix};

/// Jacobi, Gauss-Seidel, SOR, SSOR and AOR, in point or block form.
///
/// With `A = D + L + U`, a forward sweep is `x += omega (D + gamma L)^-1 (b - A x)`. What it builds
/// is a smoother and a preconditioner, and with [`Richardson`](super::Richardson) a solver.
///
/// Whatever the order of the sweep, unknowns or blocks that do not depend on each other are relaxed
/// on several threads. The result is that of the serial sweep.
#[derive(Clone, Copy, Debug)]
pub struct Relaxation(Scheme);

impl Relaxation {
    /// Jacobi: `gamma = 0`. Damp it with [`omega`](Self::omega).
    pub fn jacobi() -> Self {
        Self::aor(0.0, 1.0)
    }

    /// Gauss-Seidel: `gamma = omega = 1`.
    pub fn gauss_seidel() -> Self {
        Self::sor(1.0)
    }

    /// Successive over-relaxation: `gamma = omega`, between 0 and 2.
    pub fn sor(omega: f64) -> Self {
        Self(Scheme { omega, gamma: None, sweep: Sweep::Forward, multicolour: false })
    }

    /// SOR with a symmetric sweep. With `omega = 1` it is symmetric Gauss-Seidel.
    pub fn ssor(omega: f64) -> Self {
        Self::sor(omega).sweep(Sweep::Symmetric)
    }

    /// Accelerated over-relaxation.
    pub fn aor(gamma: f64, omega: f64) -> Self {
        Self(Scheme { gamma: Some(gamma), ..Self::sor(omega).0 })
    }

    /// Sets the relaxation factor.
    pub fn omega(self, omega: f64) -> Self {
        Self(Scheme { omega, ..self.0 })
    }

    /// Sets the direction of the sweep.
    pub fn sweep(self, sweep: Sweep) -> Self {
        Self(Scheme { sweep, ..self.0 })
    }

    /// Visits the unknowns or blocks colour by colour, no two of a colour being coupled. On a
    /// five-point or seven-point grid, or a chain of lines, that is the red-black order.
    pub fn multicolour(self, multicolour: bool) -> Self {
        Self(Scheme { multicolour, ..self.0 })
    }

    /// The point form. A zero or missing diagonal entry is an [`Error::ZeroPivot`] with its row.
    pub fn build<T: Scalar>(&self, a: &impl ToCsr<Vector = [T]>) -> Result<Relaxer<T>, Error> {
        self.by_points(self.checked(a)?)
    }

    #[inline(never)]
    pub(crate) fn by_points<T: Scalar>(&self, a: Csr<T>) -> Result<Relaxer<T>, Error> {
        if self.0.gamma() == 0.0 {
            return Ok(Relaxer::new(self.0, Jacobi::new().omega(self.0.omega).build(&a)?, a));
        }
        Ok(Relaxer::new(self.0, PointSplitting::new(&a, self.0)?, a))
    }

    /// The block form, with each diagonal block solved exactly by [`BandedLu`](crate::BandedLu), in
    /// the [order](crate::Order::Bandwidth) that narrows its band.
    pub fn build_blocks<T: Scalar>(
        &self,
        a: &impl ToCsr<Vector = [T]>,
        blocks: &Partition,
    ) -> Result<Relaxer<T>, Error> {
        self.by_banded_blocks(&self.checked(a)?, blocks)
    }

    #[inline(never)]
    pub(crate) fn by_banded_blocks<T: Scalar>(
        &self,
        a: &Csr<T>,
        blocks: &Partition,
    ) -> Result<Relaxer<T>, Error> {
        let splitting = BlockSplitting::new(a, self.0, blocks, BandedBlock::new)?;
        Ok(Relaxer::new(self.0, splitting, a.clone()))
    }

    /// The block form, with what `solver` builds from each diagonal block in place of its inverse.
    ///
    /// Each block is corrected from its true residual, so an inexact solver keeps the fixed point.
    ///
    /// The solvers need not be `Clone`, so clones of the result share them. Applying one clone while
    /// another is running is an [`Error::Unsupported`].
    pub fn build_blocks_with<T: Scalar, P: Preconditioner<[T]> + Send + 'static>(
        &self,
        a: &impl ToCsr<Vector = [T]>,
        blocks: &Partition,
        solver: impl Fn(&Csr<T>) -> Result<P, Error> + Sync,
    ) -> Result<Relaxer<T>, Error> {
        let a = self.checked(a)?;
        Ok(Relaxer::new(self.0, Shared::new(BlockSplitting::new(&a, self.0, blocks, solver)?), a))
    }

    fn checked<T: Scalar>(&self, a: &impl ToCsr<Vector = [T]>) -> Result<Csr<T>, Error> {
        positive("omega", self.0.omega)?;
        match self.0.gamma {
            Some(gamma) => not_negative("gamma", gamma)?,
            None => require(self.0.omega < 2.0, "omega", "below 2", self.0.omega)?,
        }
        square_matrix(self.0.name(), a)
    }
}

/// Block Jacobi on consecutive blocks of one size, each solved exactly.
///
/// For other blocks, solvers or damping, see [`Relaxation::jacobi`] and its block form.
#[derive(Clone, Copy, Debug)]
pub struct BlockJacobi {
    size: usize,
}

impl BlockJacobi {
    /// Blocks of this many unknowns. The last may be shorter.
    pub fn size(size: usize) -> Self {
        Self { size }
    }

    /// Factors the blocks. A singular one is an [`Error::Singular`] that names one of its rows.
    pub fn build<T: Scalar>(&self, a: &impl ToCsr<Vector = [T]>) -> Result<Relaxer<T>, Error> {
        Relaxation::jacobi().build_blocks(a, &Partition::uniform(a.nrows(), self.size)?)
    }
}
