//! LSQR: Paige and Saunders (1982).

use crate::shared::recurrence::*;

/// Least squares by Golub-Kahan bidiagonalisation, for any operator with an adjoint, of any shape.
///
/// It has the iterates of [`Cgnr`](crate::Cgnr), with less rounding. If a rectangular system has no
/// solution, it succeeds with [`Reason::LeastSquares`]. Unpreconditioned and from zero, it finds the
/// solution of least norm. A left preconditioner changes a least-squares problem: keep the default.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Lsqr;

without_options!(Lsqr);

impl Method for Lsqr {
    fn properties(&self) -> Properties {
        Properties::new("LSQR").adjoint().rectangular()
    }

    #[inline(never)]
    fn iterate<V: Vector + ?Sized>(
        &self,
        run: &mut Run<'_, V>,
        d: &mut V,
        r: &mut V,
    ) -> Result<(), Reason> {
        let work = run.workspace();
        let (mut v, mut w, mut z) = (work.scratch(d)?, work.zeros(d)?, work.scratch(d)?);
        let (mut q, u) = (work.scratch(r)?, r);
        let (of, one) = (V::Scalar::of, V::Scalar::one());

        let mut phi_bar = normalise(u)?;
        run.apply_adjoint(u, &mut v)?;
        let mut alpha = normalise(&mut *v)?;
        let (mut rho_bar, mut theta_over_rho, mut a_norm) = (alpha, 0.0, alpha);
        // |rho_bar| is |A^H r| / |r|.
        while !run.is_least_squares(if rho_bar == 0.0 { 0.0 } else { rho_bar.abs() / a_norm }) {
            run.apply(&v, &mut z, &mut q)?;
            w.axpby(one, &z, of(-theta_over_rho));
            u.axpby(one, &q, of(-alpha));
            let beta = normalise(u)?;
            a_norm = a_norm.max(alpha.hypot(beta));

            let rho = rho_bar.hypot(beta);
            let (cos, sin) = (rho_bar / rho, beta / rho);
            d.axpy(of(cos * phi_bar / rho), &w);
            phi_bar *= sin;
            if run.is_done(d, phi_bar) {
                break;
            }

            run.apply_adjoint(u, &mut z)?;
            v.axpby(one, &z, of(-beta));
            alpha = normalise(&mut *v)?;
            (theta_over_rho, rho_bar) = (sin * alpha / rho, -cos * alpha);
        }
        Ok(())
    }
}
