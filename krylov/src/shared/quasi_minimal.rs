//! Quasi-minimal residual smoothing, which makes QMR of BiCG and TFQMR of CGS (Zhou and Walker, 1994).

use crate::shared::recurrence::*;

/// Averages the iterates of a rough method, each weighted by `1 / |its residual|^2`.
pub(crate) struct QuasiMinimal<'w, V: Vector + ?Sized> {
    /// The rough iterate less the smooth one before the last step, and its image.
    lead: Lease<'w, V>,
    lead_image: Lease<'w, V>,
    /// The share of the lead that the last step did not take.
    left_over: f64,
    /// The quasi-residual: `1 / tau^2` is the sum of the weights.
    tau: f64,
    steps: usize,
}

impl<'w, V: Vector + ?Sized> QuasiMinimal<'w, V> {
    pub fn new(run: &Run<'w, V>, r: &V) -> Result<Self, Error> {
        let (lead, lead_image) = (run.workspace().zeros(r)?, run.workspace().zeros(r)?);
        Ok(Self { lead, lead_image, left_over: 0.0, tau: r.norm(), steps: 0 })
    }

    /// Follows a rough step `alpha z`, whose image is `alpha q`. Returns the new norm of `r`.
    pub fn follow(
        &mut self,
        alpha: V::Scalar,
        [z, q]: [&V; 2],
        rough_norm: f64,
        d: &mut V,
        r: &mut V,
    ) -> f64 {
        self.lead.axpby(alpha, z, Scalar::of(self.left_over));
        self.lead_image.axpby(alpha, q, Scalar::of(self.left_over));
        let length = self.tau.hypot(rough_norm).max(f64::MIN_POSITIVE);
        let (cos, sin) = (self.tau / length, rough_norm / length);
        (self.tau, self.left_over, self.steps) = (self.tau * sin, sin * sin, self.steps + 1);
        d.axpy(Scalar::of(cos * cos), &self.lead);
        r.axpy_norm(Scalar::of(-cos * cos), &self.lead_image)
    }

    /// Whether rounding has broken the bound `|r| <= sqrt(steps + 1) tau`, so that `r` will stall.
    pub fn has_drifted(&self, r_norm: f64) -> bool {
        r_norm > 2.0 * (self.steps as f64 + 1.0).sqrt() * self.tau
    }
}
