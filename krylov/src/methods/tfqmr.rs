//! TFQMR: Freund (1993).

use crate::shared::quasi_minimal::QuasiMinimal;
use crate::shared::recurrence::*;

/// Transpose-free QMR: the cost of [`Cgs`](crate::Cgs), with a smooth residual.
///
/// An iteration takes two products, and the last may end after the first.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Tfqmr;

without_options!(Tfqmr);

impl Method for Tfqmr {
    fn properties(&self) -> Properties {
        Properties::new("TFQMR")
    }

    #[inline(never)]
    fn iterate<V: Vector + ?Sized>(
        &self,
        run: &mut Run<'_, V>,
        d: &mut V,
        r: &mut V,
    ) -> Result<(), Reason> {
        let work = run.workspace();
        let (shadow, mut w, mut u) = (work.copy(r)?, work.copy(r)?, work.copy(r)?);
        let (mut z, mut q, mut v) = (work.scratch(r)?, work.scratch(r)?, work.zeros(r)?);
        let mut smooth = QuasiMinimal::new(run, r)?;
        let one = V::Scalar::one();

        let (mut rho, shadow_norm) = shadow.dot_norm(r);
        loop {
            run.apply(&u, &mut z, &mut q)?;
            v.axpy(one, &q);
            let alpha = step_length(run, rho, (&shadow, shadow_norm), &v)?;
            let w_norm = finite(w.axpy_norm(-alpha, &q))?;
            let r_norm = smooth.follow(alpha, [&z, &q], w_norm, d, r);
            if run.is_small(r_norm) && run.is_done(d, r_norm) {
                return Ok(());
            }

            u.axpy(-alpha, &v);
            run.apply(&u, &mut z, &mut q)?;
            let w_norm = finite(w.axpy_norm(-alpha, &q))?;
            let r_norm = smooth.follow(alpha, [&z, &q], w_norm, d, r);
            if run.is_done(d, r_norm) || smooth.has_drifted(r_norm) {
                return Ok(());
            }

            let next_rho = significant(shadow.dot(&w), shadow_norm * w_norm, Breakdown::Lanczos)?;
            let beta = next_rho.over(rho);
            u.axpby(one, &w, beta);
            v.axpby(beta, &q, beta * beta);
            rho = next_rho;
        }
    }
}
