//! Conjugate gradients: Hestenes and Stiefel (1952).

use crate::shared::recurrence::*;
use crate::shared::semidefinite::acquit;

/// Conjugate gradients, for a Hermitian definite operator and preconditioner, of either sign.
///
/// It minimises the energy norm of the error, which is split preconditioning without the factors.
/// It ends with [`Reason::IndefiniteMatrix`] or [`Reason::IndefinitePreconditioner`] when it meets
/// proof of either. A semidefinite operator is solved if `b` lies in its range, and otherwise ends
/// in [`Breakdown::Singular`] or stalls.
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
        let mut p = run.workspace().scratch(r)?;
        descend(run, d, r, &mut p).map_err(|reason| acquit(reason, run, [&p, d]))
    }
}

fn descend<V: Vector + ?Sized>(
    run: &mut Run<'_, V>,
    d: &mut V,
    r: &mut V,
    p: &mut V,
) -> Result<(), Reason> {
    // `p` is the search direction. `q` holds A p, and then serves the preconditioner as spare room.
    let mut q = run.workspace().scratch(r)?;
    let mut matrix = Definite::or(Reason::IndefiniteMatrix);
    let mut preconditioner = Definite::or(Reason::IndefinitePreconditioner);

    let mut rho = preconditioner.check(run.precondition_dot(r, p)?)?;
    loop {
        let curvature = matrix.check(run.product_dot(p, &mut q)?)?;
        let alpha = run.quotient(rho, curvature, Breakdown::Singular)?;
        // d += alpha p and r -= alpha q. Unless that ends the solve,
        // p = M^-1 r + (new rho / old rho) p, where rho = r.dot(M^-1 r).
        let Some(next_rho) = run.cg_step([alpha, rho], [d, r, p, &mut q])? else { return Ok(()) };
        let next_rho = preconditioner.check(next_rho)?;
        run.quotient(next_rho, rho, Breakdown::Singular)?;
        rho = next_rho;
    }
}
