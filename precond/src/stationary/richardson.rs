//! Richardson's iteration (1911).

use zakros_linalg_core::solver::method_options::{MinimalResidual, Omega, Takes};
use zakros_linalg_core::solver::{Properties, Run};
use zakros_linalg_core::{Breakdown, Error, Method, Reason, Scalar, Vector};

use crate::checks::{abs, require};

/// `x += omega M^-1 (b - A x)`.
///
/// With `omega = 1` it is the stationary iteration of the splitting `M`: preconditioned by
/// [`Relaxation::sor`](super::Relaxation::sor), it is the SOR solver.
#[derive(Clone, Copy, Debug)]
pub struct Richardson {
    /// `None` for the minimal-residual step.
    omega: Option<f64>,
}

impl Richardson {
    /// The iteration with the fixed step 1.
    pub fn new() -> Self {
        Self { omega: Some(1.0) }
    }

    /// Sets a fixed step, which may be negative.
    pub fn omega(self, omega: f64) -> Self {
        Self { omega: Some(omega) }
    }

    /// Chooses the step that minimises the residual at each iteration.
    pub fn minimal_residual(self) -> Self {
        Self { omega: None }
    }
}

impl Default for Richardson {
    fn default() -> Self {
        Self::new()
    }
}

impl Takes<Omega> for Richardson {
    fn with(self, Omega(omega): Omega) -> Self {
        self.omega(omega)
    }
}

impl Takes<MinimalResidual> for Richardson {
    fn with(self, _: MinimalResidual) -> Self {
        self.minimal_residual()
    }
}

impl Method for Richardson {
    fn properties(&self) -> Properties {
        let properties = Properties::new("Richardson");
        if self.omega.is_some() { properties.one_sided() } else { properties.minimal_residual() }
    }

    fn validate(&self) -> Result<(), Error> {
        let omega = self.omega.unwrap_or(1.0);
        require(omega.is_finite() && omega != 0.0, "omega", "finite and other than 0", omega)
    }

    #[inline(never)]
    fn iterate<V: Vector + ?Sized>(
        &self,
        run: &mut Run<'_, V>,
        d: &mut V,
        r: &mut V,
    ) -> Result<(), Reason> {
        let work = run.workspace();
        let (mut z, mut w) = (work.scratch(r)?, work.scratch(r)?);
        let mut r_norm = r.norm();
        loop {
            run.apply(r, &mut z, &mut w)?;
            let omega = match self.omega {
                Some(omega) => V::Scalar::of(omega),
                None => {
                    // omega = (w, r) / (w, w), without squaring the norm.
                    let (dot, w_norm) = w.dot_norm(r);
                    let along = run.quotient(dot, V::Scalar::of(w_norm), Breakdown::Singular)?;
                    if abs(along) <= V::Scalar::precision() * r_norm {
                        return Err(Breakdown::Stabilisation.into());
                    }
                    run.quotient(along, V::Scalar::of(w_norm), Breakdown::Singular)?
                }
            };
            r_norm = r.axpy_norm(-omega, &w);
            if !r_norm.is_finite() {
                return Err(Reason::NonFinite);
            }
            d.axpy(omega, &z);
            if run.is_done(d, r_norm) {
                return Ok(());
            }
        }
    }
}
