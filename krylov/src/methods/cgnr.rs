//! CGNR, also called CGLS: Hestenes and Stiefel (1952).

use crate::shared::recurrence::*;

/// CG on `A^H A x = A^H b`: the least residual, for any operator with an adjoint, of any shape.
///
/// It converges as CG would with the square of the condition number. On a least-squares problem a
/// left preconditioner changes the solution, so keep the default side.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Cgnr;

without_options!(Cgnr);

impl Method for Cgnr {
    fn properties(&self) -> Properties {
        Properties::new("CGNR").adjoint().rectangular()
    }

    #[inline(never)]
    fn iterate<V: Vector + ?Sized>(
        &self,
        run: &mut Run<'_, V>,
        d: &mut V,
        r: &mut V,
    ) -> Result<(), Reason> {
        let work = run.workspace();
        let (mut s, mut p, mut z) = (work.scratch(d)?, work.zeros(d)?, work.scratch(d)?);
        let mut q = work.scratch(r)?;

        let (mut r_norm, mut last_s_norm, mut a_norm) = (r.norm(), f64::INFINITY, 0.0f64);
        loop {
            run.apply_adjoint(r, &mut s)?;
            let s_norm = finite(s.norm())?;
            if run.is_least_squares(if s_norm == 0.0 { 0.0 } else { s_norm / a_norm / r_norm }) {
                return Ok(());
            }
            // p is the usual direction over |s|, so that A p cannot overflow.
            p.axpby(Scalar::of(1.0 / s_norm), &s, Scalar::of(s_norm / last_s_norm));
            run.apply(&p, &mut z, &mut q)?;
            let q_norm = finite(q.norm())?;
            let alpha =
                run.quotient(Scalar::of(s_norm / q_norm), Scalar::of(q_norm), Breakdown::Singular)?;
            d.axpy(alpha, &z);
            r_norm = r.axpy_norm(-alpha, &q);
            if run.is_done(d, r_norm) {
                return Ok(());
            }
            (last_s_norm, a_norm) = (s_norm, a_norm.max(q_norm / p.norm()));
        }
    }
}
