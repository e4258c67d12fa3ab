//! Flexible GMRES: Saad (1993).

use crate::shared::arnoldi::{Cycle, Projection};
use crate::shared::recurrence::*;

/// GMRES whose right preconditioner may change at every iteration, as an inner solve does.
///
/// It keeps two vectors per iteration of a cycle.
#[derive(Clone, Copy, Debug)]
pub struct Fgmres {
    restart: usize,
}

with_option!(Fgmres, restart: Restart = 30, "the iterations between restarts");

impl Method for Fgmres {
    fn properties(&self) -> Properties {
        Properties::new("FGMRES").minimal_residual()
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
        Cycle { steps: self.restart, projection: Projection::Minimal, flexible: true }
            .run(run, d, r)
    }
}
