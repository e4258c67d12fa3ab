//! ORTHOMIN(k): Vinsome (1976).

use crate::shared::conjugate_residuals::{Directions, conjugate_residuals};
use crate::shared::recurrence::*;

/// [`Gcr`](crate::Gcr) that forgets its oldest direction where GCR would restart.
#[derive(Clone, Copy, Debug)]
pub struct Orthomin {
    keep: usize,
}

with_option!(Orthomin, keep: Keep = 30, "the directions kept: `usize::MAX` never forgets one");

impl Method for Orthomin {
    fn properties(&self) -> Properties {
        Properties::new("ORTHOMIN").minimal_residual()
    }

    fn validate(&self) -> Result<(), Error> {
        at_least_one("keep", self.keep)
    }

    #[inline(never)]
    fn iterate<V: Vector + ?Sized>(
        &self,
        run: &mut Run<'_, V>,
        d: &mut V,
        r: &mut V,
    ) -> Result<(), Reason> {
        conjugate_residuals(run, d, r, Directions::KeepLast(self.keep))
    }
}
