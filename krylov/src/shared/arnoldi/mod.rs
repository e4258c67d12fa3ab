//! The Arnoldi process, and the cycle that GMRES, flexible GMRES and FOM share.

mod basis;
mod hessenberg;

pub(crate) use basis::Basis;
pub(crate) use hessenberg::{Hessenberg, Projection};

use crate::shared::recurrence::*;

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
        let mut basis = Basis::new();
        let mut directions = Vec::new();
        let mut h = Hessenberg::new(beta, self.projection);
        basis.push(work.copy(r)?, beta);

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
            basis.push(w, w_norm);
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
        combination.add_combination(&y, basis.vectors());
        run.precondition(&combination, d)
    }
}
