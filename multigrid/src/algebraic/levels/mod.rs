//! Turns the matrices that set-up has built into the levels that the cycle runs on.
//!
//! The default smoother is Gauss-Seidel. Each level's matrix is copied into the order in which a
//! sweep reads it, with the two triangles stored apart. A sweep can then skip the triangle that it
//! does not need, and give the residual cheaply. `schedule.rs` chooses the order, `slices.rs`
//! describes the storage, `layout.rs` fills it, `kernels.rs` has the loops over it, and
//! `gauss_seidel.rs` runs them on threads. `transfer.rs` has the products that lead between levels.
//! `eliminated.rs` is a finest level that needs no smoother.
//!
//! The levels of a real symmetric system are relaxed a node at a time instead. `strips.rs` has
//! their storage and loops, `node_matrix.rs` orders the nodes, `node_smoother.rs` sweeps over them, and
//! `node_level.rs` is the level.

mod batch;
mod coarsest;
mod eliminated;
mod gauss_seidel;
mod kernels;
mod layout;
mod level;
mod node_level;
mod node_matrix;
mod node_smoother;
mod precision;
mod schedule;
mod slices;
mod stored;
mod strips;
#[cfg(test)]
mod tests;
mod transfer;

use std::sync::Arc;

use zakros_linalg_core::kernels::tasks;
use zakros_linalg_core::{Csr, Error, Scalar, Smoother};

pub(super) use self::batch::{Batch, WIDTH};
use self::coarsest::Boxed;
pub(super) use self::coarsest::{Coarsest, DenseInverse};
use self::eliminated::EliminatedLevel;
pub(super) use self::eliminated::{FineInverses, NO_RESIDUAL};
pub(super) use self::gauss_seidel::{GaussSeidel, Source};
pub(super) use self::layout::Rule;
use self::level::FusedLevel;
use self::node_level::NodeLevel;
pub(super) use self::node_smoother::NodeSmoother;
pub(super) use self::precision::{Extremes, single_factor};
pub(super) use self::stored::Stored;
use self::stored::{AnyLevel, InSingle, Levels};
pub(super) use self::transfer::Transfer;
use super::operator::{LevelMatrix, Link, direction};
use super::options::Options;
use crate::{CycleOptions, Hierarchy, Stage, Transfers};

/// The matrices of all levels, finest first, and the links between them.
pub(super) struct Galerkins<'a, T> {
    pub matrices: Vec<LevelMatrix<T>>,
    pub links: &'a [Link<T>],
    /// Whether the last level could not be coarsened, and so is only smoothed.
    pub stalled: bool,
    /// Whether the links were made from these very matrices, and not from earlier values.
    pub is_fresh: bool,
}

impl<T: Scalar> Galerkins<'_, T> {
    /// The levels with Gauss-Seidel smoothing, in the precision that suits the matrices.
    pub fn fused(self, options: &Options) -> Result<Arc<dyn Stored<T>>, Error> {
        let entries =
            (self.is_hermitian() && !self.links.is_empty()).then(|| self.matrices[0].a.nnz());
        let inverse = DenseInverse::of(&self.matrices[self.links.len()], self.stalled)?;
        let extremes = Extremes::of(self.matrices.iter(), inverse.as_ref());
        Ok(match single_factor::<T>(extremes, entries, options)? {
            Some(factor) => {
                Arc::new(InSingle::<T>(self.fused_in(factor, inverse, options.cycle)?))
            }
            None => Arc::new(self.fused_in::<T>(1.0, inverse, options.cycle)?),
        })
    }

    /// Builds the levels of the scaled matrix `factor * A`, with entries of type `S`.
    fn fused_in<S: Scalar>(
        self,
        factor: f64,
        inverse: Option<DenseInverse>,
        options: CycleOptions,
    ) -> Result<Levels<S>, Error> {
        let Self { mut matrices, links, stalled, is_fresh } = self;
        let level = |(matrix, link): (LevelMatrix<T>, &Link<T>)| -> Result<AnyLevel<S>, Error> {
            let source = &Source { level: &matrix, factor };
            if !T::IS_COMPLEX
                && matrix.is_hermitian
                && let Some(nodes) = &link.nodes
            {
                return Ok(AnyLevel::Nodes(NodeLevel::new(source, link, nodes)?));
            }
            if link.is_exact && is_fresh {
                return Ok(AnyLevel::Eliminated(EliminatedLevel::new(source, link)?));
            }
            let smoother = GaussSeidel::new(source, link.goes_first.as_deref())?;
            drop(matrix);
            let (p, r) = (link.p.map(T::cast)?, link.r.map(T::cast)?);
            Ok(AnyLevel::Points(FusedLevel::new(smoother, p, r)?))
        };
        let last = matrices.pop().expect("a hierarchy has a level");
        let mut coarser = matrices.into_iter().zip(links);
        // The finest level comes last, and so takes the memory that the coarser matrices have left.
        let finest = coarser.next();
        let (coarser, coarsest) = tasks::join(
            || tasks::map(coarser, level),
            || Coarsest::new(&Source { level: &last, factor }, stalled, inverse),
        );
        let levels = finest.map(level).into_iter().chain(coarser).collect::<Result<_, _>>();
        Ok(Levels { coarsest: coarsest?, levels: levels?, options, factor })
    }

    /// Whether the matrices pass a cheap test for definiteness: they are Hermitian, and the
    /// non-zero diagonal entries of all levels have the same sign.
    pub fn look_definite(&self) -> bool {
        let sign = self.matrices[0].diagonal.first().map_or(T::one(), |&entry| direction(entry));
        self.is_hermitian() && self.matrices.iter().all(|level| level.has_diagonal_of(sign))
    }

    /// The cycle that uses the caller's smoother on each level.
    pub fn smoothed_by<S: Smoother<[T]> + Send + 'static>(
        &self,
        mut smoother: impl FnMut(&Csr<T>) -> Result<S, Error>,
    ) -> Result<Hierarchy<[T]>, Error> {
        let mut levels = Vec::<Boxed<T>>::new();
        for (LevelMatrix { a, .. }, link) in self.matrices.iter().zip(self.links) {
            let transfers = Transfers::new(link.r.clone(), link.p.clone())?;
            let stage = Stage::new(a.clone(), smoother(a)?, transfers).entries(a.nnz());
            levels.push(Box::new(if self.is_hermitian() { stage.hermitian() } else { stage }));
        }
        let last = Source { level: &self.matrices[self.links.len()], factor: 1.0 };
        let inverse = DenseInverse::of(last.level, self.stalled)?;
        Coarsest::new(&last, self.stalled, inverse)?.under(levels)
    }

    fn is_hermitian(&self) -> bool {
        self.matrices[0].is_hermitian
    }
}
