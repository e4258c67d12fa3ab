//! Turns the matrices that set-up has built into the levels that the cycle runs on.
//!
//! The default smoother is Gauss-Seidel. Each level's matrix is copied into the order in which a
//! sweep reads it, with the two triangles stored apart. A sweep can then skip the triangle that it
//! does not need, and give the residual cheaply. `schedule.rs` chooses the order, `slices.rs`
//! describes the storage, `layout.rs` fills it, `kernels.rs` has the loops over it, and
//! `gauss_seidel.rs` runs them on threads. `transfer.rs` has the products that lead between levels.
//!
//! The levels of a real symmetric system are relaxed a node at a time instead. `strips.rs` has
//! their storage and loops, `node_matrix.rs` orders the nodes, and `node_level.rs` is the level.

mod batch;
mod coarsest;
mod gauss_seidel;
mod kernels;
mod layout;
mod level;
mod node_level;
mod node_matrix;
mod schedule;
mod slices;
mod stored;
mod strips;
#[cfg(test)]
mod tests;
mod transfer;

use std::sync::Arc;

use zakros_linalg_core::kernels::normaliser;
use zakros_linalg_core::kernels::tasks;
use zakros_linalg_core::{Csr, Error, Scalar, Smoother};

pub(super) use self::batch::{Batch, WIDTH};
use self::coarsest::{Boxed, Coarsest};
use self::gauss_seidel::{GaussSeidel, Source};
use self::level::FusedLevel;
use self::node_level::NodeLevel;
pub(super) use self::stored::Stored;
use self::stored::{AnyLevel, InSingle, Levels};
use super::operator::{LevelMatrix, Link, direction};
use super::options::Options;
use crate::{CycleOptions, Hierarchy, Stage, Transfers};

/// With fewer entries the levels stay in the cache, and single precision gains nothing.
const SINGLE_FROM_ENTRIES: usize = 200_000;
/// The largest estimated condition number for which single precision is chosen. Rounding adds an
/// error of about `epsilon sqrt(condition number)` to a cycle, in the energy norm.
const SINGLE_UP_TO_CONDITION: f64 = 1e8;
/// The largest ratio between diagonal entries for which single precision is chosen. It leaves
/// enough of the exponent range for residuals, whose entries also vary in size.
const SINGLE_UP_TO_RANGE: f64 = 1e12;

/// The matrices of all levels, finest first, and the links between them.
pub(super) struct Galerkins<'a, T> {
    pub matrices: Vec<LevelMatrix<T>>,
    pub links: &'a [Link<T>],
    /// Whether the last level could not be coarsened, and so is only smoothed.
    pub stalled: bool,
}

impl<T: Scalar> Galerkins<'_, T> {
    /// The levels with Gauss-Seidel smoothing, in the precision that suits the matrices.
    pub fn fused(&self, options: &Options) -> Result<Arc<dyn Stored<T>>, Error> {
        let (mut least, mut most, mut condition) = (f64::INFINITY, 0.0f64, 1.0f64);
        for [low, high, ratio] in self.matrices.iter().map(LevelMatrix::extremes) {
            (least, most, condition) = (least.min(low), most.max(high), condition.max(ratio));
        }
        let suits_single = self.is_hermitian()
            && !self.links.is_empty()
            && self.matrices[0].a.nnz() >= SINGLE_FROM_ENTRIES
            && condition <= SINGLE_UP_TO_CONDITION
            && most <= SINGLE_UP_TO_RANGE * least;
        let is_double = size_of::<T>() > size_of::<T::Single>();
        if !(is_double && options.single_precision.unwrap_or(suits_single)) {
            return Ok(Arc::new(self.fused_in::<T>(1.0, options.cycle)?));
        }
        if most > SINGLE_UP_TO_RANGE.powi(2) * least {
            let range = format!("the diagonal runs from {least:e} to {most:e}");
            return Err(Error::Invalid(format!("{range}, which single precision cannot hold")));
        }
        let factor = normaliser::<T>(least.sqrt() * most.sqrt());
        Ok(Arc::new(InSingle::<T>(self.fused_in(factor, options.cycle)?)))
    }

    /// Builds the levels of the scaled matrix `factor * A`, with entries of type `S`.
    fn fused_in<S: Scalar>(&self, factor: f64, options: CycleOptions) -> Result<Levels<S>, Error> {
        let level = |(depth, link): (usize, &Link<T>)| -> Result<AnyLevel<S>, Error> {
            let source = &self.source(depth, factor);
            if !T::IS_COMPLEX
                && self.is_hermitian()
                && let Some(nodes) = &link.nodes
            {
                return Ok(AnyLevel::Nodes(NodeLevel::new(source, link, nodes)?));
            }
            let smoother = GaussSeidel::new(source, link.goes_first.as_deref())?;
            let (p, r) = (link.p.map(T::cast)?, link.r.map(T::cast)?);
            Ok(AnyLevel::Points(FusedLevel::new(smoother, p, r)?))
        };
        let levels = || {
            tasks::map(self.links.iter().enumerate(), level).into_iter().collect::<Result<_, _>>()
        };
        let (levels, coarsest) = tasks::join(levels, || self.coarsest(factor));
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
        self.coarsest(1.0)?.under(levels)
    }

    fn is_hermitian(&self) -> bool {
        self.matrices[0].is_hermitian
    }

    fn coarsest<S: Scalar>(&self, factor: f64) -> Result<Coarsest<S>, Error> {
        Coarsest::new(&self.source(self.links.len(), factor), self.stalled)
    }

    fn source(&self, depth: usize, factor: f64) -> Source<'_, T> {
        Source { level: &self.matrices[depth], factor }
    }
}
