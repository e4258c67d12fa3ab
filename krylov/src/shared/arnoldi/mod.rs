//! The Arnoldi process, and the cycle that GMRES, flexible GMRES and FOM share.

mod basis;
mod hessenberg;
mod packed;

pub(crate) use basis::Basis;
pub(crate) use hessenberg::{Hessenberg, Projection};

use crate::shared::recurrence::*;

/// A basis of fewer entries stays in the cache, and rounding it gains nothing.
const ROUNDED_FROM_ENTRIES: usize = 1 << 22;

/// One cycle of at most `steps` iterations. Basis vectors are taken only as they are needed.
pub(crate) struct Cycle {
    pub steps: usize,
    pub projection: Projection,
    /// Keep each `z = R v`, so that the preconditioner may change from step to step.
    pub flexible: bool,
}

impl Cycle {
    #[inline(never)]
    pub fn run<V: Vector + ?Sized>(
        &self,
        run: &mut Run<'_, V>,
        d: &mut V,
        r: &mut V,
    ) -> Result<(), Reason> {
        let (work, beta) = (run.workspace(), r.norm());
        let is_rounded = run.needs_few_digits()
            && !run.needs_correction()
            && r.len().saturating_mul(self.steps) >= ROUNDED_FROM_ENTRIES
            && r.as_doubles().is_some()
            && r.as_doubles_mut().is_some();
        let mut basis = if is_rounded { Basis::rounded(work) } else { Basis::new() };
        let (mut directions, mut norms) = (Vec::new(), Vec::new());
        let mut h = Hessenberg::new(beta, self.projection);
        basis.push(work.copy(r)?, beta)?;

        let outcome = loop {
            let (mut z, mut w) = (work.scratch(r)?, work.scratch(r)?);
            if let Err(error) = run.apply(basis.last(), &mut z, &mut w) {
                break Err(error.into());
            }
            directions.extend(self.flexible.then_some(z));
            let (column, w_norm) = basis.orthogonalise(&mut w);
            let is_invariant = match h.push(column, w_norm) {
                Ok(is_invariant) => is_invariant,
                Err(reason) => break Err(reason),
            };
            if run.needs_correction() {
                self.correct(run, &h, &basis, &directions, d)?;
            }
            if run.is_done(d, h.residual_norm()) || is_invariant || h.len() == self.steps {
                break if h.has_iterate() { Ok(()) } else { Err(Breakdown::Pivot.into()) };
            }
            if is_rounded {
                // Rounding changed column j of `A V` by about this times `norms[j]`, which the
                // residual feels in proportion to `y[j]`. The restart is in full precision.
                norms.push(w_norm);
                let terms = h.solve().into_iter().zip(&norms).map(|(y, norm)| abs(y) * norm);
                if packed::ROUNDING * terms.fold(0.0, f64::hypot) > 0.01 * h.residual_norm() {
                    break Ok(());
                }
            }
            if let Err(error) = basis.push(w, w_norm) {
                break Err(error.into());
            }
        };
        self.correct(run, &h, &basis, &directions, d)?;
        outcome
    }

    /// `d = R V y`, or `Z y` if flexible.
    fn correct<V: Vector + ?Sized>(
        &self,
        run: &mut Run<'_, V>,
        h: &Hessenberg<V::Scalar>,
        basis: &Basis<'_, V>,
        directions: &[Lease<'_, V>],
        d: &mut V,
    ) -> Result<(), Error> {
        let y = h.solve();
        if self.flexible || y.is_empty() {
            d.set_zero();
            d.add_combination(&y, directions);
            return Ok(());
        }
        let mut combination = run.workspace().zeros(d)?;
        basis.add_to(&mut combination, &y);
        run.precondition(&combination, d)
    }
}
