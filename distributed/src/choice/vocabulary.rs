//! What goes into a chosen solve, and what comes out.

use std::time::Duration;

use zakros::choice::MethodName;
use zakros_linalg_core::{Error, Preconditioner, Report};

use crate::{DistributedCsr, DistributedVector};

pub(super) type Boxed<T> = Box<dyn Preconditioner<DistributedVector<T>>>;
/// Builds the caller's preconditioner, which the flag says must be Hermitian.
pub(super) type Builder<'c, T> = dyn Fn(&DistributedCsr<T>, bool) -> Result<Boxed<T>, Error> + 'c;

#[derive(Clone, Copy)]
pub(super) struct System<'a, T> {
    pub a: &'a DistributedCsr<T>,
    pub b: &'a DistributedVector<T>,
    pub block_size: Option<usize>,
    /// The near-null space, if it was given.
    pub modes: &'a [DistributedVector<T>],
}

/// How a [`DistributedChoice`](super::DistributedChoice) ended. All ranks get the same, but for the time.
#[derive(Clone, Debug)]
#[non_exhaustive]
#[must_use]
pub struct Outcome {
    /// The report of a success, or why there was none.
    pub result: Result<Report, Error>,
    /// The method that gave this result.
    pub method: MethodName,
    /// The name of its preconditioner.
    pub preconditioner: &'static str,
    /// What suggested the first pair.
    pub why: String,
    /// Whether the unknowns were renumbered for the solve.
    pub is_repartitioned: bool,
    /// The time that this rank spent on all but the iterations and their checks.
    pub setup_time: Duration,
}
