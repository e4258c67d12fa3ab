//! MINRES: Paige and Saunders (1975).

use std::mem::swap;

use crate::shared::lanczos_scaling::LanczosScaling;
use crate::shared::recurrence::*;

/// The minimal residual method, for a Hermitian operator that may be indefinite, in fixed memory.
///
/// The preconditioner must be Hermitian and definite, of either sign. The residual is least in the
/// norm of `M^-1`, which is split preconditioning without the factors.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Minres;

without_options!(Minres);

impl Method for Minres {
    fn properties(&self) -> Properties {
        Properties::new("MINRES").hermitian().one_sided()
    }

    #[inline(never)]
    fn iterate<V: Vector + ?Sized>(
        &self,
        run: &mut Run<'_, V>,
        d: &mut V,
        r: &mut V,
    ) -> Result<(), Reason> {
        let work = run.workspace();
        let (mut v_old, mut v, mut z) = (work.zeros(r)?, work.copy(r)?, work.scratch(r)?);
        let (mut p_old, mut p, mut w) = (work.zeros(r)?, work.zeros(r)?, work.scratch(r)?);
        let mut scaling = LanczosScaling::new();
        let of = V::Scalar::of;

        let mut phi_bar = scaling.normalise(&mut *v, &mut *z, |v, z| run.precondition_dot(v, z))?;
        let (mut beta, mut cos, mut sin, mut delta_bar, mut epsilon) = (0.0, -1.0, 0.0, 0.0, 0.0);
        loop {
            // One Lanczos step: A z = beta v_old + alpha v + next_beta v_next.
            let alpha = run.product_dot(&z, &mut w)?.re().as_f64();
            v_old.axpbypcz(One::one(), &w, of(-alpha), &v, of(-beta));
            swap(&mut v_old, &mut v);
            let next_beta =
                scaling.normalise(&mut *v, &mut *w, |v, z| run.precondition_dot(v, z))?;
            let noise = V::Scalar::precision() * alpha.hypot(beta).hypot(next_beta);

            // The last reflection meets the new column, and the next one clears next_beta.
            let (delta, gamma_bar) = (cos * delta_bar + sin * alpha, sin * delta_bar - cos * alpha);
            let gamma = gamma_bar.hypot(next_beta);
            if gamma <= noise {
                return Err(Breakdown::Singular.into());
            }
            p_old.axpbypcz(of(1.0 / gamma), &z, of(-delta / gamma), &p, of(-epsilon / gamma));
            swap(&mut p_old, &mut p);
            swap(&mut z, &mut w);
            (epsilon, delta_bar, beta) = (sin * next_beta, -cos * next_beta, next_beta);
            (cos, sin) = (gamma_bar / gamma, next_beta / gamma);

            d.axpy(of(cos * phi_bar), &p);
            phi_bar *= sin;
            r.axpby(of(-phi_bar * cos), &v, of(sin * sin));
            if run.is_done(d, r.norm()) || beta <= noise {
                return Ok(());
            }
        }
    }
}
