//! GCR(m): Eisenstat, Elman and Schultz (1983).

use crate::shared::conjugate_residuals::{Directions, conjugate_residuals};
use crate::shared::recurrence::*;

/// Restarted generalised conjugate residuals: the iterates of GMRES, from two vectors per iteration.
///
/// The right preconditioner may change at every iteration. It breaks down where GMRES would make no
/// progress for a step, which cannot happen if the preconditioned operator has a definite
/// Hermitian part.
#[derive(Clone, Copy, Debug)]
pub struct Gcr {
    restart: usize,
}

with_option!(Gcr, restart: Restart = 30, "the iterations between restarts");

impl Method for Gcr {
    fn properties(&self) -> Properties {
        Properties::new("GCR").minimal_residual()
    }

    fn validate(&self) -> Result<(), Error> {
        at_least_one("restart", self.restart)
    }

    #[inline(never)]
    fn iterate<V: Vector + ?Sized>(
        &self,
        run: &mut Run<'_, V>,
        d: &mut V,
        r: &mut V,
    ) -> Result<(), Reason> {
        conjugate_residuals(run, d, r, Directions::RestartAt(self.restart))
    }
}
