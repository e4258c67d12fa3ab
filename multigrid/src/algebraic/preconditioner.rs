//! The cycle that both set-ups return, as a preconditioner.

use std::fmt;
use std::sync::Arc;

use zakros_linalg_core::kernels::{memory, tasks};
use zakros_linalg_core::operator::check_product;
use zakros_linalg_core::{Csr, Error, Preconditioner, Scalar, Smoother, ToCsr, singular};

use super::kept::{Kept, Linker};
use super::levels::{Batch, Galerkins, Stored, WIDTH};
use super::operator::{LevelMatrix, Link};
use super::options::Options;
use super::trial;
use crate::{Multigrid, Summary};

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
    /// Room for vectors in the inner numbering, if there is one.
    inner: Vec<Vec<T>>,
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

/// The cycle for one vector, and that for several.
type Cycles<'a, T> = (&'a mut Multigrid<T>, &'a mut Option<Batch<T>>);
/// A function that applies one of the cycles to inputs and outputs.
type Work<'a, T> = dyn FnMut(Cycles<'_, T>, &[&[T]], &mut [&mut [T]]) -> Done + Send + 'a;
type Done = Result<(), Error>;

impl<T: Scalar> AlgebraicMultigrid<T> {
    #[inline(never)]
    pub(super) fn new(
        a: Csr<T>,
        options: Options,
        may_renumber: bool,
        link: Linker<'_, T>,
    ) -> Result<Self, Error> {
        options.validate()?;
        tasks::in_pool_if_large(a.nnz(), || {
            let (kept, matrices) = Kept::new(a, options, may_renumber, link)?;
            Self::on(Arc::new(kept), matrices, true)
        })
    }

    #[inline(never)]
    fn on(
        kept: Arc<Kept<T>>,
        matrices: Vec<LevelMatrix<T>>,
        is_fresh: bool,
    ) -> Result<Self, Error> {
        let levels = kept.galerkins(matrices, is_fresh);
        // Definite matrices are sure to give a convergent cycle. Others can give a harmful one.
        let is_doubtful = kept.stalled || !(kept.links.is_empty() || levels.look_definite());
        let tried_on = is_doubtful.then(|| levels.matrices[0].a.clone());
        let stored = levels.fused(&kept.options)?;
        let mut cycle = stored.cycle()?;
        if let Some(a) = tried_on {
            trial::try_cycle(&a, &mut cycle, &[][..])?;
        }
        Ok(Self { cycle, batch: None, inner: Vec::new(), stored, kept })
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
        *self = tasks::in_pool_if_large(kept.entries, || {
            Self::on(kept.clone(), kept.matrices(a)?, false)
        })?;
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
        let (matrices, links) = self.kept.in_outer_numbering(singular::regular(a)?)?;
        let levels =
            Galerkins { matrices, links: &links, stalled: self.kept.stalled, is_fresh: false };
        Ok(levels.smoothed_by(smoother)?.options(self.kept.options.cycle).into())
    }

    /// The levels below that of `a` on the same coarse spaces, finest first, in full precision.
    ///
    /// With these, a [`Hierarchy`](crate::Hierarchy) can run the same levels on another kind of vector.
    pub fn coarse_levels(
        &self,
        a: &impl ToCsr<Vector = [T]>,
    ) -> Result<Vec<CoarseLevel<T>>, Error> {
        let (matrices, links) = self.kept.in_outer_numbering(singular::regular(a)?)?;
        let level = |(link, level): (Link<T>, LevelMatrix<T>)| CoarseLevel {
            restriction: link.r,
            prolongation: link.p,
            matrix: level.a,
        };
        Ok(links.into_iter().zip(matrices.into_iter().skip(1)).map(level).collect())
    }

    /// Its levels and complexities.
    pub fn summary(&self) -> Summary {
        self.cycle.summary()
    }

    /// Runs `work` on these vectors, or on copies of them in the inner numbering.
    #[inline(never)]
    fn renumbered(
        &mut self,
        r: &[&[T]],
        z: &mut [&mut [T]],
        work: &mut Work<'_, T>,
    ) -> Result<(), Error> {
        let Self { cycle, batch, inner, kept, .. } = self;
        r.iter().zip(&*z).try_for_each(|(r, z)| check_product(kept.rows, kept.rows, *r, *z))?;
        tasks::in_pool_if_large(kept.entries, || {
            let Some(numbering) = &kept.numbering else { return work((cycle, batch), r, z) };
            while inner.len() < 2 * r.len() {
                inner.push(memory::zeros(kept.rows)?);
            }
            let (inputs, outputs) = inner[..2 * r.len()].split_at_mut(r.len());
            r.iter().zip(&mut *inputs).for_each(|(r, input)| numbering.bring_in(r, input));
            let (inputs, mut outputs): (Vec<&[T]>, Vec<&mut [T]>) = inputs
                .iter()
                .zip(outputs)
                .map(|(input, output)| (&input[..], &mut output[..]))
                .unzip();
            work((cycle, batch), &inputs, &mut outputs)?;
            z.iter_mut().zip(outputs).for_each(|(z, output)| numbering.take_out(output, z));
            Ok(())
        })
    }
}

impl<T> Clone for AlgebraicMultigrid<T> {
    fn clone(&self) -> Self {
        let cycle = self.stored.cycle().expect("these levels have made a cycle before");
        Self {
            cycle,
            batch: None,
            inner: Vec::new(),
            stored: self.stored.clone(),
            kept: self.kept.clone(),
        }
    }
}

impl<T: Scalar> Preconditioner<[T]> for AlgebraicMultigrid<T> {
    fn apply(&mut self, r: &[T], z: &mut [T]) -> Result<(), Error> {
        self.renumbered(&[r], &mut [z], &mut |(cycle, _), r, z| cycle.apply(r[0], z[0]))
    }

    fn size(&self) -> Option<usize> {
        Some(self.kept.rows)
    }

    fn apply_adjoint(&mut self, r: &[T], z: &mut [T]) -> Result<(), Error> {
        self.renumbered(&[r], &mut [z], &mut |(cycle, _), r, z| cycle.apply_adjoint(r[0], z[0]))
    }

    fn apply_dot(&mut self, r: &[T], z: &mut [T]) -> Result<T, Error> {
        let mut dot = T::zero();
        self.renumbered(&[r], &mut [z], &mut |(cycle, _), r, z| {
            cycle.apply_dot(r[0], z[0]).map(|value| dot = value)
        })?;
        Ok(dot)
    }

    fn apply_many(&mut self, r: &[&[T]], z: &mut [&mut [T]]) -> Result<(), Error> {
        Error::check_size("the list of output vectors", r.len(), z.len())?;
        if self.batch.is_none() && r.len() >= LEAST_BATCH {
            self.batch = self.stored.batch()?;
        }
        r.chunks(WIDTH).zip(z.chunks_mut(WIDTH)).try_for_each(|(r, z)| {
            self.renumbered(r, z, &mut |(cycle, batch), r, z| match batch {
                Some(batch) if r.len() >= LEAST_BATCH => batch(r, z),
                _ => r.iter().zip(z).try_for_each(|(r, z)| cycle.apply(r, z)),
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
