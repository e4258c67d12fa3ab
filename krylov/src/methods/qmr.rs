//! QMR on coupled two-term recurrences, without look-ahead: Freund and Nachtigal (1994).

use crate::shared::biconjugate::Biconjugate;
use crate::shared::quasi_minimal::QuasiMinimal;
use crate::shared::recurrence::*;

/// The quasi-minimal residual method: the cost of [`Bicg`](crate::Bicg), with a smooth residual.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Qmr;

without_options!(Qmr);

impl Method for Qmr {
    fn properties(&self) -> Properties {
        Properties::new("QMR").adjoint()
    }

    #[inline(never)]
    fn iterate<V: Vector + ?Sized>(
        &self,
        run: &mut Run<'_, V>,
        d: &mut V,
        r: &mut V,
    ) -> Result<(), Reason> {
        let mut rough = run.workspace().copy(r)?; // the residual of BiCG
        let mut pair = Biconjugate::new(run, r)?;
        let mut smooth = QuasiMinimal::new(run, r)?;
        loop {
            let alpha = pair.step_length(run)?;
            let rough_norm = finite(rough.axpy_norm(-alpha, &pair.q))?;
            let r_norm = smooth.follow(alpha, [&pair.z, &pair.q], rough_norm, d, r);
            if run.is_done(d, r_norm) || smooth.has_drifted(r_norm) {
                return Ok(());
            }
            pair.turn(run, alpha, &rough, rough_norm)?;
        }
    }
}
