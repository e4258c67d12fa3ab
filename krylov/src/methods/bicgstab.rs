//! BiCGSTAB: van der Vorst (1992).

use crate::shared::recurrence::*;

/// The stabilised biconjugate gradient method, for any square operator, in fixed memory.
///
/// An iteration takes two products, and the last may end after the first. The shadow residual is
/// the residual at the last restart.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Bicgstab;

without_options!(Bicgstab);

impl Method for Bicgstab {
    fn properties(&self) -> Properties {
        Properties::new("BiCGSTAB")
    }

    #[inline(never)]
    fn iterate<V: Vector + ?Sized>(
        &self,
        run: &mut Run<'_, V>,
        d: &mut V,
        r: &mut V,
    ) -> Result<(), Reason> {
        let work = run.workspace();
        let (shadow, mut p) = (work.copy(r)?, work.copy(r)?);
        let (mut z, mut v, mut t) = (work.scratch(r)?, work.scratch(r)?, work.scratch(r)?);

        let (mut rho, shadow_norm) = shadow.dot_norm(r);
        loop {
            run.apply(&p, &mut z, &mut v)?;
            let alpha = step_length(run, rho, (&shadow, shadow_norm), &v)?;
            d.axpy(alpha, &z);
            let s_norm = r.axpy_norm(-alpha, &v); // r now holds s = r - alpha v
            if run.is_small(s_norm) && run.is_done(d, s_norm) {
                return Ok(());
            }

            run.apply(r, &mut z, &mut t)?;
            let (ts, t_norm) = t.dot_norm(r);
            if let Err(breakdown) = significant(ts, t_norm * s_norm, Breakdown::Stabilisation) {
                return if run.is_done(d, s_norm) { Ok(()) } else { Err(breakdown) };
            }
            let omega = ts.over(Scalar::of(t_norm)).over(Scalar::of(t_norm));
            d.axpy(omega, &z);
            r.axpy(-omega, &t);
            let (overlap, r_norm) = r.dot_norm(&shadow);
            if run.is_done(d, r_norm) {
                return Ok(());
            }

            let next_rho = significant(overlap.conj(), shadow_norm * r_norm, Breakdown::Lanczos)?;
            let beta = next_rho.over(rho) * alpha.over(omega);
            p.axpbypcz(One::one(), r, -beta * omega, &v, beta); // p = r + beta (p - omega v)
            rho = next_rho;
        }
    }
}
