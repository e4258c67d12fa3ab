//! One rank's part in a cycle.

use std::rc::Rc;

use zakros_linalg_core::kernels::{memory, normaliser};
use zakros_linalg_core::operator::check_product;
use zakros_linalg_core::solver::Workspace;
use zakros_linalg_core::{Error, Identity, Preconditioner, Real, Scalar, Vector};

use super::galerkin::Passage;
use super::level::{PieceLevel, Transfers};
use super::messages::Ranks;
use super::piece::Piece;
use crate::algebraic::levels::{Coarsest, DenseInverse, Source};
use crate::cycle::{FITS_SINGLE, narrow, run_cycle, widen};
use crate::{CycleOptions, Level, Summary};

/// A cycle on this rank's entries of a vector. All ranks must apply it together.
///
/// [`apply_dot`](Preconditioner::apply_dot) gives this rank's share of the inner product. There is an
/// adjoint only if the matrix is Hermitian.
pub struct CycleOnRanks<T> {
    pub(super) run: Run<T>,
    pub(super) own: usize,
    pub(super) summary: Summary,
    pub(super) needs_trial: bool,
}

/// Applies the cycle, or with the flag its adjoint, and returns the inner product of the two vectors.
pub(super) type Run<T> = Box<dyn FnMut(bool, &[T], &mut [T]) -> Result<T, Error>>;

impl<T> CycleOnRanks<T> {
    /// Its levels and complexities, over all ranks.
    pub fn summary(&self) -> Summary {
        self.summary.clone()
    }

    /// Whether the cycle may diverge, and so should pass [`try_cycle`](super::try_cycle) before use.
    pub fn needs_trial(&self) -> bool {
        self.needs_trial
    }
}

impl<T: Scalar> Preconditioner<[T]> for CycleOnRanks<T> {
    fn apply(&mut self, r: &[T], z: &mut [T]) -> Result<(), Error> {
        self.apply_dot(r, z).map(drop)
    }

    fn size(&self) -> Option<usize> {
        Some(self.own)
    }

    fn apply_adjoint(&mut self, r: &[T], z: &mut [T]) -> Result<(), Error> {
        check_product(self.own, self.own, r, z)?;
        (self.run)(true, r, z).map(drop)
    }

    fn apply_dot(&mut self, r: &[T], z: &mut [T]) -> Result<T, Error> {
        check_product(self.own, self.own, r, z)?;
        (self.run)(false, r, z)
    }
}

/// A level above the last, and the way from it to the next.
pub(super) type Stage<T> = (Piece<T>, Passage<T>);

/// The cycle on the levels of `factor * A`, stored with entries of type `S`. One rank holds all of
/// the `last` level and its `inverse`. If the finest has moved to fewer ranks, `entry` leads there.
pub(super) fn assemble<T: Scalar, S: Scalar>(
    (entry, stages, last): (Option<Passage<T>>, Vec<Stage<T>>, Piece<T>),
    inverse: Option<DenseInverse>,
    factor: f64,
    options: CycleOptions,
) -> Result<Run<T>, Error> {
    let ranks: Rc<dyn Ranks> = last.near.ranks.clone();
    let mut coarse: Box<dyn Preconditioner<[S]>> = match last.level.own {
        0 => Box::new(Identity),
        _ => Box::new(Coarsest::<S>::new(&Source { level: &last.level, factor }, false, inverse)?),
    };
    let (mut levels, mut size) = (Vec::new(), last.level.len());
    for stage in stages.into_iter().rev() {
        levels.insert(0, PieceLevel::<S>::new(stage, factor, size)?);
        size = levels[0].size();
    }
    // No rank may fail alone in a cycle, so its work vectors are allocated now.
    let work = Workspace::<[S]>::new();
    let lengths = levels.iter().flat_map(|level| [level.coarse_size(); 2]);
    drop(lengths.map(|len| work.scratch_of_len(&[], len)).collect::<Result<Vec<_>, _>>()?);
    let (mut b, mut x) = (memory::zeros::<S>(size)?, memory::zeros::<S>(size)?);

    let mut entry = entry.map(Transfers::<S>::new).transpose()?;
    let mut outer = memory::zeros::<S>(entry.as_ref().map_or(0, Transfers::fine_size))?;

    Ok(Box::new(move |adjoint, r, z| {
        let (own, mut scale) = (..r.len(), 1.0);
        let input = if entry.is_some() { &mut outer[own] } else { &mut b[own] };
        let squares = narrow(r, Scalar::of(scale), input);
        if size_of::<S>() < size_of::<T>() && !FITS_SINGLE.contains(&ranks.largest(squares)) {
            scale = normaliser::<T>(ranks.largest(r.max_norm()));
            narrow(r, Scalar::of(scale), input);
        }
        entry.iter().for_each(|entry| entry.restrict(&outer, &mut b));
        run_cycle((&mut levels, &mut *coarse), (options, adjoint), &work, &b, &mut x)?;
        if let Some(entry) = &mut entry {
            outer.set_zero();
            entry.correct(&x, &mut outer);
        }
        let output = if entry.is_some() { &outer[own] } else { &x[own] };
        Ok(widen(output, T::Real::from_f64(factor / scale), z, Some(r)))
    }))
}
