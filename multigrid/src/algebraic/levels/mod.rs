//! Turns the matrices that set-up has built into the levels that the cycle runs on.
//!
//! The default smoother is Gauss-Seidel. Each level's matrix is copied into the order in which a
//! sweep reads it, with the two triangles stored apart. A sweep can then skip the triangle that it
//! does not need, and give the residual cheaply. `part.rs` describes this layout, `layout.rs`
//! builds it, `kernels.rs` has the loops over it, and `gauss_seidel.rs` runs them on threads.

mod coarsest;
mod gauss_seidel;
mod kernels;
mod layout;
mod level;
mod part;
#[cfg(test)]
mod tests;

use zakros_linalg_core::kernels::normaliser;
use zakros_linalg_core::kernels::tasks;
use zakros_linalg_core::{Csr, Error, Scalar, Smoother};

use self::coarsest::{Boxed, Coarsest};
use self::gauss_seidel::{GaussSeidel, Source};
use self::level::FusedLevel;
use super::operator::{LevelMatrix, Link, direction};
use super::options::Options;
use crate::{Hierarchy, Multigrid, Stage, Transfers};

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
    /// The cycle with Gauss-Seidel smoothing, in the precision that suits the matrices.
    pub fn fused(&self, options: &Options) -> Result<Multigrid<T>, Error> {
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
            return Ok(self.fused_in::<T>(1.0)?.options(options.cycle).into());
        }
        if most > SINGLE_UP_TO_RANGE.powi(2) * least {
            let range = format!("the diagonal runs from {least:e} to {most:e}");
            return Err(Error::Invalid(format!("{range}, which single precision cannot hold")));
        }
        let factor = normaliser::<T>(least.sqrt() * most.sqrt());
        Multigrid::from_single(self.fused_in(factor)?.options(options.cycle), factor)
    }

    /// Builds the levels of the scaled matrix `factor * A`, with entries of type `S`.
    fn fused_in<S: Scalar>(&self, factor: f64) -> Result<Hierarchy<[S]>, Error> {
        let level = |(depth, link): (usize, &Link<T>)| -> Result<Boxed<S>, Error> {
            let smoother =
                GaussSeidel::new(&self.source(depth, factor), link.goes_first.as_deref())?;
            let (p, r) = (link.p.map(T::cast)?, link.r.map(T::cast)?);
            Ok(Box::new(FusedLevel::new(smoother, p, r)))
        };
        let levels = || {
            tasks::map(self.links.iter().enumerate(), level).into_iter().collect::<Result<_, _>>()
        };
        let (levels, coarsest) = tasks::join(levels, || self.coarsest(factor));
        coarsest?.under(levels?)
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
