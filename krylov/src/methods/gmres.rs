//! GMRES(m): Saad and Schultz (1986).

use crate::shared::arnoldi::{Cycle, Projection};
use crate::shared::recurrence::*;

/// Restarted GMRES, for any square operator: the least residual over the Krylov space.
///
/// It keeps one vector per iteration of a cycle. The preconditioner must be a fixed linear map.
#[derive(Clone, Copy, Debug)]
pub struct Gmres {
    restart: usize,
}

with_option!(Gmres, restart: Restart = 30, "the iterations between restarts");

impl Method for Gmres {
    fn properties(&self) -> Properties {
        Properties::new("GMRES").minimal_residual()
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
        Cycle { steps: self.restart, projection: Projection::Minimal, flexible: false }
            .run(run, d, r)
    }
}
