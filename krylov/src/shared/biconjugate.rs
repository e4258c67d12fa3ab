//! The two-sided recurrence that BiCG and QMR share.

use zakros_linalg_core::Side;

use crate::shared::recurrence::*;

/// The search direction and its shadow. The residual is the caller's.
pub(crate) struct Biconjugate<'w, V: Vector + ?Sized> {
    /// The direction of the step in the correction.
    pub z: Lease<'w, V>,
    /// The direction of the step in the residual.
    pub q: Lease<'w, V>,
    p: Lease<'w, V>,
    shadow_p: Lease<'w, V>,
    shadow_r: Lease<'w, V>,
    rho: V::Scalar,
}

impl<'w, V: Vector + ?Sized> Biconjugate<'w, V> {
    pub fn new(run: &mut Run<'w, V>, r: &V) -> Result<Self, Reason> {
        let work = run.workspace();
        let mut shadow_r = work.copy(r)?;
        if run.side() == Side::Right {
            // This shadow makes the recurrence that of CG whenever CG applies.
            run.precondition(r, &mut shadow_r)?;
            normalise(&mut *shadow_r)?;
            if abs(shadow_r.dot(r)) < V::Scalar::precision().sqrt() {
                shadow_r.set(r);
            }
        }
        let (z, q, p) = (work.scratch(r)?, work.scratch(r)?, work.copy(r)?);
        Ok(Self { z, q, p, shadow_p: work.copy(&shadow_r)?, rho: shadow_r.dot(r), shadow_r })
    }

    /// Forms `z` and `q`, and returns how far to go along them.
    pub fn step_length(&mut self, run: &mut Run<'_, V>) -> Result<V::Scalar, Reason> {
        run.apply(&self.p, &mut self.z, &mut self.q)?;
        step_length(run, self.rho, (&self.shadow_p, self.shadow_p.norm()), &self.q)
    }

    /// Takes the shadow's step, and turns both directions for the new residual `r`.
    pub fn turn(
        &mut self,
        run: &mut Run<'_, V>,
        alpha: V::Scalar,
        r: &V,
        r_norm: f64,
    ) -> Result<(), Reason> {
        run.apply_adjoint(&self.shadow_p, &mut self.q)?;
        let shadow_norm = self.shadow_r.axpy_norm(-alpha.conj(), &self.q);
        let rho = significant(self.shadow_r.dot(r), shadow_norm * r_norm, Breakdown::Lanczos)?;
        let beta = rho.over(self.rho);
        self.p.axpby(One::one(), r, beta);
        self.shadow_p.axpby(One::one(), &self.shadow_r, beta.conj());
        self.rho = rho;
        Ok(())
    }
}
