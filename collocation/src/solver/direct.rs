//! Engines that apply an inverse.

use zakros_krylov::Gmres;
use zakros_linalg_core::{Preconditioner, Real, SparseLu};

use super::{Engine, Iteration, Monitor};
use crate::{CollocationOperator, Error};

/// Sparse LU on the assembled matrix.
pub(super) fn direct<T: Real>(
    a: &CollocationOperator<T>,
    monitor: &Monitor,
) -> Result<Box<dyn Engine<T>>, Error> {
    Ok(refined(SparseLu::new(a)?, "lu", monitor))
}

/// GMRES, preconditioned by an inverse that is exact up to rounding, or nearly so.
pub(super) fn refined<T: Real>(
    inverse: impl Preconditioner<[T]> + Send + 'static,
    name: &'static str,
    monitor: &Monitor,
) -> Box<dyn Engine<T>> {
    Box::new(Iteration::new(Gmres::new(), inverse, ("gmres", name), monitor))
}
