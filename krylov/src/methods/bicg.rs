//! BiCG: Lanczos (1952) and Fletcher (1976).

use crate::shared::biconjugate::Biconjugate;
use crate::shared::recurrence::*;

/// Biconjugate gradients, for any square operator with an adjoint, in fixed memory.
///
/// An iteration takes one product with the operator and one with its adjoint. On a Hermitian
/// definite system with the default side it has the iterates of CG.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Bicg;

without_options!(Bicg);

impl Method for Bicg {
    fn properties(&self) -> Properties {
        Properties::new("BiCG").adjoint()
    }

    #[inline(never)]
    fn iterate<V: Vector + ?Sized>(
        &self,
        run: &mut Run<'_, V>,
        d: &mut V,
        r: &mut V,
    ) -> Result<(), Reason> {
        let mut pair = Biconjugate::new(run, r)?;
        loop {
            let alpha = pair.step_length(run)?;
            d.axpy(alpha, &pair.z);
            let r_norm = r.axpy_norm(-alpha, &pair.q);
            if run.is_done(d, r_norm) {
                return Ok(());
            }
            pair.turn(run, alpha, r, r_norm)?;
        }
    }
}
