//! The full orthogonalisation method: Saad (1981).

use crate::shared::arnoldi::{Cycle, Projection};
use crate::shared::recurrence::*;

/// Restarted FOM, for any square operator: a residual orthogonal to the Krylov space.
///
/// At a step where GMRES makes no progress its iterate does not exist, and it keeps the one before.
#[derive(Clone, Copy, Debug)]
pub struct Fom {
    restart: usize,
}

with_option!(Fom, restart: Restart = 30, "the iterations between restarts");

impl Method for Fom {
    fn properties(&self) -> Properties {
        Properties::new("FOM")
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
        Cycle { steps: self.restart, projection: Projection::Galerkin, flexible: false }
            .run(run, d, r)
    }
}
