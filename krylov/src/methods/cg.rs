//! Conjugate gradients: Hestenes and Stiefel (1952).

use crate::shared::recurrence::*;

/// Conjugate gradients, for a Hermitian definite operator and preconditioner, of either sign.
///
/// It minimises the energy norm of the error, which is split preconditioning without the factors.
/// It ends with [`Reason::IndefiniteMatrix`] or [`Reason::IndefinitePreconditioner`] when it meets
/// proof of either.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Cg;

without_options!(Cg);

impl Method for Cg {
    fn properties(&self) -> Properties {
        Properties::new("CG").hermitian().definite().one_sided()
    }

    #[inline(never)]
    fn iterate<V: Vector + ?Sized>(
        &self,
        run: &mut Run<'_, V>,
        d: &mut V,
        r: &mut V,
    ) -> Result<(), Reason> {
        let work = run.workspace();
        // `q` holds A p, and then M^-1 r.
        let (mut p, mut q) = (work.scratch(r)?, work.scratch(r)?);
        let mut matrix = Definite::or(Reason::IndefiniteMatrix);
        let mut preconditioner = Definite::or(Reason::IndefinitePreconditioner);

        let mut rho = preconditioner.check(run.precondition_dot(r, &mut p)?)?;
        loop {
            let curvature = matrix.check(run.product_dot(&p, &mut q)?)?;
            let alpha = run.quotient(rho, curvature, Breakdown::Singular)?;
            d.axpy(alpha, &p);
            if run.is_done(d, r.axpy_norm(-alpha, &q)) {
                return Ok(());
            }
            let next_rho = preconditioner.check(run.precondition_dot(r, &mut q)?)?;
            let beta = run.quotient(next_rho, rho, Breakdown::Singular)?;
            p.axpby(One::one(), &q, beta);
            rho = next_rho;
        }
    }
}
