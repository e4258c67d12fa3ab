//! Builds the hierarchy level by level, and keeps what is needed to rebuild it for new matrix
//! values.

use std::fmt;
use std::sync::Arc;

use zakros_linalg_core::kernels::{parallel, tasks};
use zakros_linalg_core::operator::check_product;
use zakros_linalg_core::sparse::TripleProduct;
use zakros_linalg_core::{Csr, Error, Preconditioner, Scalar, Smoother, ToCsr, singular};

use super::levels::{Batch, Galerkins, Stored, WIDTH};
use super::operator::{LevelMatrix, Link};
use super::options::Options;
use super::{NAME, nodes, trial};
use crate::{Multigrid, Summary};

/// Coarsening has stalled if it keeps more than this share of the unknowns.
const STALLED_SHARE: f64 = 0.9;
/// It has also stalled if a level would have this many times the entries of the finest.
const STALLED_FILL: usize = 6;
/// Fewer vectors than this are cycled faster one by one than together.
const LEAST_BATCH: usize = 3;

/// One cycle of algebraic multigrid, as built by [`Amg`](super::Amg) or
/// [`SmoothedAggregation`](super::SmoothedAggregation).
///
/// It prints as a table of its levels and complexities. To use it as a solver, precondition
/// Richardson's iteration with it.
///
/// A clone shares the levels and has scratch space of its own, so it is cheap, and can be applied
/// on another thread at the same time. [`apply_many`](Preconditioner::apply_many) reads the levels
/// once for up to eight real vectors.
pub struct AlgebraicMultigrid<T> {
    cycle: Multigrid<T>,
    /// The cycle for several vectors, which is made on first use.
    batch: Option<Batch<T>>,
    stored: Arc<dyn Stored<T>>,
    kept: Arc<Kept<T>>,
}

/// A level below the finest, as matrices. See [`AlgebraicMultigrid::coarse_levels`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CoarseLevel<T> {
    /// `R`, which leads to this level from the one above.
    pub restriction: Csr<T>,
    /// `P`, which leads back.
    pub prolongation: Csr<T>,
    /// `R A P`, where `A` is the matrix of the level above.
    pub matrix: Csr<T>,
}

/// A function that takes a level's depth and matrix, and builds the transfers to the next level.
type Linker<'a, T> = &'a mut (dyn FnMut(usize, &LevelMatrix<T>) -> Result<Link<T>, Error> + Send);

/// The results of set-up that are reused when the matrix's values change.
struct Kept<T> {
    links: Vec<Link<T>>,
    options: Options,
    stalled: bool,
    rows: usize,
    entries: usize,
}

impl<T: Scalar> AlgebraicMultigrid<T> {
    #[inline(never)]
    pub(super) fn new(a: Csr<T>, options: Options, link: Linker<'_, T>) -> Result<Self, Error> {
        options.validate()?;
        let (rows, entries) = (a.nrows(), a.nnz());
        tasks::in_pool_if_large(entries, || {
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
            Self::on(Arc::new(kept), matrices)
        })
    }

    #[inline(never)]
    fn on(kept: Arc<Kept<T>>, matrices: Vec<LevelMatrix<T>>) -> Result<Self, Error> {
        let levels = kept.galerkins(matrices);
        let stored = levels.fused(&kept.options)?;
        let mut cycle = stored.cycle()?;
        // Definite matrices are sure to give a convergent cycle. Others can give a harmful one.
        if kept.stalled || !(kept.links.is_empty() || levels.look_definite()) {
            trial::check(&levels.matrices[0].a, &mut cycle)?;
        }
        Ok(Self { cycle, batch: None, stored, kept })
    }

    /// Takes a new matrix of the same size, keeping the coarse spaces and the interpolation.
    ///
    /// Only the coarse matrices and the smoothers are made again. That suits values that drift, as
    /// in time steps or Newton's method. After a failure the old cycle is left as it was.
    pub fn refresh(&mut self, a: &impl ToCsr<Vector = [T]>) -> Result<(), Error> {
        self.refresh_with(singular::regular(a)?)
    }

    #[inline(never)]
    fn refresh_with(&mut self, a: Csr<T>) -> Result<(), Error> {
        let kept = &self.kept;
        *self =
            tasks::in_pool_if_large(kept.entries, || Self::on(kept.clone(), kept.matrices(a)?))?;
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
        let levels = self.kept.galerkins(self.kept.matrices(singular::regular(a)?)?);
        Ok(levels.smoothed_by(smoother)?.options(self.kept.options.cycle).into())
    }

    /// The levels below that of `a` on the same coarse spaces, finest first, in full precision.
    ///
    /// With these, a [`Hierarchy`](crate::Hierarchy) can run the same levels on another kind of vector.
    pub fn coarse_levels(
        &self,
        a: &impl ToCsr<Vector = [T]>,
    ) -> Result<Vec<CoarseLevel<T>>, Error> {
        let coarser = self.kept.matrices(singular::regular(a)?)?.into_iter().skip(1);
        let level = |(link, level): (&Link<T>, LevelMatrix<T>)| CoarseLevel {
            restriction: link.r.clone(),
            prolongation: link.p.clone(),
            matrix: level.a,
        };
        Ok(self.kept.links.iter().zip(coarser).map(level).collect())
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

    /// The next level, or `None` if it would be empty, hardly smaller, or too dense.
    fn try_coarsening(
        &self,
        level: &LevelMatrix<T>,
        link: &Link<T>,
    ) -> Result<Option<LevelMatrix<T>>, Error> {
        let product = TripleProduct::new(&link.r, &level.a, &link.p)?;
        let (unknowns, expected) = (link.p.ncols(), product.expected_entries());
        let shrinks = unknowns > 0 && unknowns as f64 <= STALLED_SHARE * level.len() as f64;
        if !shrinks || expected > STALLED_FILL * self.entries + parallel::THREAD_THRESHOLD {
            return Ok(None);
        }
        level.coarser(link, multiply(&product, &level.a, link)?).map(Some)
    }

    #[inline(never)]
    fn matrices(&self, a: Csr<T>) -> Result<Vec<LevelMatrix<T>>, Error> {
        let mut matrices = vec![self.finest(a)?];
        for (depth, link) in self.links.iter().enumerate() {
            let a = &matrices[depth].a;
            let a = multiply(&TripleProduct::new(&link.r, a, &link.p)?, a, link)?;
            matrices.push(matrices[depth].coarser(link, a)?);
        }
        Ok(matrices)
    }

    fn galerkins(&self, matrices: Vec<LevelMatrix<T>>) -> Galerkins<'_, T> {
        Galerkins { matrices, links: &self.links, stalled: self.stalled }
    }
}

/// Computes `product`, which is `R A P` for this `link`.
fn multiply<T: Scalar>(
    product: &TripleProduct<'_, T>,
    a: &Csr<T>,
    link: &Link<T>,
) -> Result<Csr<T>, Error> {
    match &link.nodes {
        Some([_, coarse]) if !T::IS_COMPLEX => {
            nodes::triple_product(coarse, [&link.r, a, &link.p], product.expected_entries())
        }
        _ => product.multiply(),
    }
}

impl<T> Clone for AlgebraicMultigrid<T> {
    fn clone(&self) -> Self {
        let cycle = self.stored.cycle().expect("these levels have made a cycle before");
        Self { cycle, batch: None, stored: self.stored.clone(), kept: self.kept.clone() }
    }
}

impl<T: Scalar> Preconditioner<[T]> for AlgebraicMultigrid<T> {
    fn apply(&mut self, r: &[T], z: &mut [T]) -> Result<(), Error> {
        tasks::in_pool_if_large(self.kept.entries, || self.cycle.apply(r, z))
    }

    fn size(&self) -> Option<usize> {
        Some(self.kept.rows)
    }

    fn apply_adjoint(&mut self, r: &[T], z: &mut [T]) -> Result<(), Error> {
        tasks::in_pool_if_large(self.kept.entries, || self.cycle.apply_adjoint(r, z))
    }

    fn apply_dot(&mut self, r: &[T], z: &mut [T]) -> Result<T, Error> {
        tasks::in_pool_if_large(self.kept.entries, || self.cycle.apply_dot(r, z))
    }

    fn apply_many(&mut self, r: &[&[T]], z: &mut [&mut [T]]) -> Result<(), Error> {
        Error::check_size("the list of output vectors", r.len(), z.len())?;
        let Kept { rows, entries, .. } = *self.kept;
        r.iter().zip(&*z).try_for_each(|(r, z)| check_product(rows, rows, *r, *z))?;
        if self.batch.is_none() && r.len() >= LEAST_BATCH {
            self.batch = self.stored.batch()?;
        }
        tasks::in_pool_if_large(entries, || {
            r.chunks(WIDTH).zip(z.chunks_mut(WIDTH)).try_for_each(|(r, z)| match &mut self.batch {
                Some(batch) if r.len() >= LEAST_BATCH => batch(r, z),
                _ => r.iter().zip(z).try_for_each(|(r, z)| self.cycle.apply(r, z)),
            })
        })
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

zakros_linalg_core::precompile!(T: AlgebraicMultigrid::<T>::refresh_with);
