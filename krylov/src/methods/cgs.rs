//! CGS: Sonneveld (1989).

use crate::shared::recurrence::*;

/// Conjugate gradients squared, for any square operator: two products an iteration, and no adjoint.
///
/// It squares the polynomial of BiCG, and with it both its gains and its peaks.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Cgs;

without_options!(Cgs);

impl Method for Cgs {
    fn properties(&self) -> Properties {
        Properties::new("CGS")
    }

    #[inline(never)]
    fn iterate<V: Vector + ?Sized>(
        &self,
        run: &mut Run<'_, V>,
        d: &mut V,
        r: &mut V,
    ) -> Result<(), Reason> {
        let work = run.workspace();
        let (shadow, mut p, mut u) = (work.copy(r)?, work.copy(r)?, work.copy(r)?);
        let (mut z, mut v, mut q) = (work.scratch(r)?, work.scratch(r)?, work.scratch(r)?);
        let one = V::Scalar::one();

        let (mut rho, shadow_norm) = shadow.dot_norm(r);
        loop {
            run.apply(&p, &mut z, &mut v)?;
            let alpha = step_length(run, rho, (&shadow, shadow_norm), &v)?;
            q.set(&u);
            q.axpy(-alpha, &v);
            u.axpy(one, &q);
            run.apply(&u, &mut z, &mut v)?;
            let r_norm = finite(r.axpy_norm(-alpha, &v))?;
            d.axpy(alpha, &z);
            if run.is_done(d, r_norm) {
                return Ok(());
            }

            let next_rho = significant(shadow.dot(r), shadow_norm * r_norm, Breakdown::Lanczos)?;
            let beta = next_rho.over(rho);
            u.axpbypcz(one, r, beta, &q, Zero::zero());
            p.axpbypcz(one, &u, beta, &q, beta * beta);
            rho = next_rho;
        }
    }
}
