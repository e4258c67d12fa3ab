//! Coarsens level by level, and keeps what is needed to take new values.

use std::fmt;

use zakros_linalg_core::kernels::parallel;
use zakros_linalg_core::{Csr, Error, Preconditioner, Scalar, Smoother, ToCsr};

use super::levels::Galerkins;
use super::operator::{LevelMatrix, Link};
use super::options::Options;
use super::sparse::Galerkin;
use super::{NAME, trial};
use crate::{Multigrid, Summary};

/// Coarsening has stalled if it keeps more than this share of the unknowns.
const STALLED_SHARE: f64 = 0.9;
/// It has also stalled if a level would have this many times the entries of the finest.
const STALLED_FILL: usize = 6;

/// One cycle of algebraic multigrid, as built by [`Amg`](super::Amg) or
/// [`SmoothedAggregation`](super::SmoothedAggregation).
///
/// It prints as a table of its levels and complexities. To use it as a solver, precondition
/// Richardson's iteration with it.
pub struct AlgebraicMultigrid<T> {
    cycle: Multigrid<T>,
    kept: Kept<T>,
}

/// All that does not change with the values.
struct Kept<T> {
    links: Vec<Link<T>>,
    options: Options,
    stalled: bool,
    rows: usize,
    entries: usize,
}

impl<T: Scalar> AlgebraicMultigrid<T> {
    /// `link(depth, matrix)` leads from each level to the next.
    pub(super) fn new(
        a: Csr<T>,
        options: Options,
        mut link: impl FnMut(usize, &LevelMatrix<T>) -> Result<Link<T>, Error> + Send,
    ) -> Result<Self, Error> {
        options.validate()?;
        let (rows, entries) = (a.nrows(), a.nnz());
        on_pool(entries, || {
            let mut kept = Kept { links: Vec::new(), options, stalled: false, rows, entries };
            let (mut level, mut matrices) = (kept.finest(a)?, Vec::new());
            while kept.goes_on(level.len(), matrices.len()) {
                let link = link(matrices.len(), &level)?;
                let Some(coarser) = kept.try_coarsening(&level, &link)? else {
                    kept.stalled = true;
                    break;
                };
                matrices.push(std::mem::replace(&mut level, coarser));
                kept.links.push(link);
            }
            matrices.push(level);
            Ok(Self { cycle: kept.fused(matrices)?, kept })
        })
    }

    /// Takes a new matrix of the same size, keeping the coarse spaces and the interpolation.
    ///
    /// Only the coarse matrices and the smoothers are made again. That suits values that drift, as
    /// in time steps or Newton's method. After a failure the old cycle is left as it was.
    pub fn refresh(&mut self, a: &impl ToCsr<Vector = [T]>) -> Result<(), Error> {
        let (a, kept) = (a.to_csr()?, &self.kept);
        self.cycle = on_pool(kept.entries, || kept.fused(kept.matrices(a)?))?;
        Ok(())
    }

    /// A cycle for `a` on the same coarse spaces, in full precision, with any smoother.
    ///
    /// `smoother` is called with the matrix of each level but the last, finest first.
    pub fn with_smoother<S: Smoother<[T]> + Send + 'static>(
        &self,
        a: &impl ToCsr<Vector = [T]>,
        smoother: impl FnMut(&Csr<T>) -> Result<S, Error>,
    ) -> Result<Multigrid<T>, Error> {
        let levels = self.kept.galerkins(self.kept.matrices(a.to_csr()?)?);
        Ok(levels.smoothed_by(smoother)?.options(self.kept.options.cycle).into())
    }

    /// For each level below that of `a`: the restriction to it, the prolongation from it, and its matrix.
    #[doc(hidden)]
    pub fn coarse_matrices(&self, a: &Csr<T>) -> Result<Vec<[Csr<T>; 3]>, Error> {
        let coarser = self.kept.matrices(a.clone())?.into_iter().skip(1);
        Ok(self
            .kept
            .links
            .iter()
            .zip(coarser)
            .map(|(link, level)| [link.r.clone(), link.p.clone(), level.a])
            .collect())
    }

    /// Its levels and complexities.
    pub fn summary(&self) -> Summary {
        self.cycle.summary()
    }
}

impl<T: Scalar> Kept<T> {
    fn goes_on(&self, unknowns: usize, depth: usize) -> bool {
        unknowns > self.options.coarse_size && depth + 1 < self.options.max_levels
    }

    fn finest(&self, a: Csr<T>) -> Result<LevelMatrix<T>, Error> {
        Error::check_size(
            "the matrix",
            self.rows,
            Error::check_square(NAME, a.nrows(), a.ncols())?,
        )?;
        a.check_finite()?;
        let level = LevelMatrix::finest(a)?;
        if self.goes_on(self.rows, 0) {
            level.check_diagonal()?;
        }
        Ok(level)
    }

    /// The next level, unless it is not worth having.
    fn try_coarsening(
        &self,
        level: &LevelMatrix<T>,
        link: &Link<T>,
    ) -> Result<Option<LevelMatrix<T>>, Error> {
        let product = Galerkin { r: &link.r, a: &level.a, p: &link.p };
        let (unknowns, expected) = (link.p.ncols(), product.expected_entries());
        let shrinks = unknowns > 0 && unknowns as f64 <= STALLED_SHARE * level.len() as f64;
        if !shrinks || expected > STALLED_FILL * self.entries + parallel::THREAD_THRESHOLD {
            return Ok(None);
        }
        level.coarser(link, product.multiply(expected)?).map(Some)
    }

    fn matrices(&self, a: Csr<T>) -> Result<Vec<LevelMatrix<T>>, Error> {
        let mut matrices = vec![self.finest(a)?];
        for (depth, link) in self.links.iter().enumerate() {
            let product = Galerkin { r: &link.r, a: &matrices[depth].a, p: &link.p };
            let a = product.multiply(product.expected_entries())?;
            matrices.push(matrices[depth].coarser(link, a)?);
        }
        Ok(matrices)
    }

    fn galerkins(&self, matrices: Vec<LevelMatrix<T>>) -> Galerkins<'_, T> {
        Galerkins { matrices, links: &self.links, stalled: self.stalled }
    }

    fn fused(&self, matrices: Vec<LevelMatrix<T>>) -> Result<Multigrid<T>, Error> {
        let levels = self.galerkins(matrices);
        let mut cycle = levels.fused(&self.options)?;
        // Definite matrices are sure to give a convergent cycle. Others can give a harmful one.
        if self.stalled || !(self.links.is_empty() || levels.look_definite()) {
            trial::check(&levels.matrices[0].a, &mut cycle)?;
        }
        Ok(cycle)
    }
}

/// Runs `work` on a thread of the pool, from which its many short loops start without a wake-up.
fn on_pool<R: Send>(entries: usize, work: impl FnOnce() -> R + Send) -> R {
    if entries >= parallel::THREAD_THRESHOLD { rayon::scope(|_| work()) } else { work() }
}

impl<T: Scalar> Preconditioner<[T]> for AlgebraicMultigrid<T> {
    fn apply(&mut self, r: &[T], z: &mut [T]) -> Result<(), Error> {
        on_pool(self.kept.entries, || self.cycle.apply(r, z))
    }

    fn size(&self) -> Option<usize> {
        Some(self.kept.rows)
    }

    fn apply_adjoint(&mut self, r: &[T], z: &mut [T]) -> Result<(), Error> {
        on_pool(self.kept.entries, || self.cycle.apply_adjoint(r, z))
    }

    fn apply_dot(&mut self, r: &[T], z: &mut [T]) -> Result<T, Error> {
        on_pool(self.kept.entries, || self.cycle.apply_dot(r, z))
    }

    fn stored_entries(&self) -> Option<usize> {
        self.cycle.stored_entries()
    }
}

impl<T: Scalar> fmt::Display for AlgebraicMultigrid<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.cycle.fmt(f)
    }
}

impl<T: Scalar> fmt::Debug for AlgebraicMultigrid<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("AlgebraicMultigrid").field(&self.summary()).finish()
    }
}
