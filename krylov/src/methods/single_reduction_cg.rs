//! Conjugate gradients with one reduction an iteration: Chronopoulos and Gear (1989).

use crate::shared::recurrence::*;
use crate::shared::semidefinite::acquit;

/// [`Cg`](super::Cg), arranged so that all the inner products of an iteration are taken together.
///
/// On MPI ranks that is one reduction in place of three. It keeps two more vectors, and applies the
/// operator and the preconditioner once more in all, so in one process plain CG is quicker.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct SingleReductionCg;

without_options!(SingleReductionCg);

impl Method for SingleReductionCg {
    fn properties(&self) -> Properties {
        Properties::new("single-reduction CG").hermitian().definite().one_sided()
    }

    #[inline(never)]
    fn iterate<V: Vector + ?Sized>(
        &self,
        run: &mut Run<'_, V>,
        d: &mut V,
        r: &mut V,
    ) -> Result<(), Reason> {
        let mut p = run.workspace().zeros(r)?;
        descend(run, d, r, &mut p).map_err(|reason| acquit(reason, run, [&p, d]))
    }
}

fn descend<V: Vector + ?Sized>(
    run: &mut Run<'_, V>,
    d: &mut V,
    r: &mut V,
    p: &mut V,
) -> Result<(), Reason> {
    // `p` is the search direction and `q` is A p. `z` is M^-1 r and `w` is A z.
    let work = run.workspace();
    let (mut q, mut z, mut w) = (work.zeros(r)?, work.scratch(r)?, work.scratch(r)?);
    let mut matrix = Definite::or(Reason::IndefiniteMatrix);
    let mut preconditioner = Definite::or(Reason::IndefinitePreconditioner);

    // The last iteration's r.dot(z) and p.dot(q).
    let mut last: Option<[V::Scalar; 2]> = None;
    loop {
        run.apply(r, &mut z, &mut w)?;
        let mut dots = [[V::Scalar::zero(); 2]; 2];
        V::dots(&[&*r, &*w], [&z, r], &mut dots);
        let [[rho, squares], [delta, _]] = dots;
        if last.is_some() && run.is_done(d, abs(squares).sqrt()) {
            return Ok(());
        }
        let rho = preconditioner.check(rho)?;
        let (beta, mut curvature) = match last {
            None => (Zero::zero(), delta),
            Some([last_rho, last_curvature]) => {
                let beta = run.quotient(rho, last_rho, Breakdown::Singular)?;
                // Since p is conjugate to the last direction, this is p.dot(A p).
                (beta, delta - beta * beta * last_curvature)
            }
        };
        p.axpby(One::one(), &z, beta);
        q.axpby(One::one(), &w, beta);
        // A difference that has lost most of its digits says nothing of the sign, so it is measured.
        let left = curvature.re().as_f64() / delta.re().as_f64();
        if left < V::Scalar::precision().sqrt() {
            curvature = run.product_dot(p, &mut q)?;
        }
        let curvature = matrix.check(curvature)?;
        let alpha = run.quotient(rho, curvature, Breakdown::Singular)?;
        d.axpy(alpha, p);
        r.axpy(-alpha, &q);
        last = Some([rho, curvature]);
    }
}
