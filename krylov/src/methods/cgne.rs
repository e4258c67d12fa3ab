//! CGNE, or Craig's method: Craig (1955).

use crate::shared::recurrence::*;

/// CG on `A A^H y = b` with `x = A^H y`: the least error, for a consistent system of any shape.
///
/// Unpreconditioned and from zero, it finds the solution of least norm. If there is no solution,
/// use [`Lsqr`](crate::Lsqr).
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Cgne;

without_options!(Cgne);

impl Method for Cgne {
    fn properties(&self) -> Properties {
        Properties::new("CGNE").adjoint().rectangular()
    }

    #[inline(never)]
    fn iterate<V: Vector + ?Sized>(
        &self,
        run: &mut Run<'_, V>,
        d: &mut V,
        r: &mut V,
    ) -> Result<(), Reason> {
        let work = run.workspace();
        let (mut p, mut z, mut q) = (work.zeros(d)?, work.scratch(d)?, work.scratch(r)?);

        // p is the usual direction over its norm, so that A p cannot overflow.
        let (mut r_norm, mut carried) = (r.norm(), 0.0);
        loop {
            run.apply_adjoint(r, &mut z)?;
            p.axpby(One::one(), &z, Scalar::of(carried));
            let p_norm = normalise(&mut *p)?;
            if p_norm <= 8.0 * V::Scalar::precision() * carried {
                return Err(Breakdown::Singular.into());
            }
            let alpha = V::Scalar::of(finite(r_norm / p_norm * r_norm)?);
            run.apply(&p, &mut z, &mut q)?;
            let next_r_norm = finite(r.axpy_norm(-alpha, &q))?;
            d.axpy(alpha, &z);
            if run.is_done(d, next_r_norm) {
                return Ok(());
            }
            (carried, r_norm) = ((next_r_norm / r_norm).powi(2) * p_norm, next_r_norm);
        }
    }
}
