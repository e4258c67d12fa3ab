//! The tests that decide whether an iterate is good enough.

use num_traits::One;

use super::system::System;
use super::{Criterion, Lease, Options, Reason, StoppingTest, Workspace};
use crate::{Error, Vector};

/// The stopping test of one solve.
pub(super) struct Judge<'a, V: Vector + ?Sized> {
    pub rtol: f64,
    /// A true residual this small passes, whatever the criterion.
    pub target: f64,
    pub took_small_step: bool,
    criterion: Criterion,
    custom: Option<&'a mut dyn StoppingTest<V>>,
    b_norm: f64,
    preconditioned_b_norm: Option<f64>,
    previous_x: Option<Lease<'a, V>>,
    work: &'a Workspace<V>,
}

impl<'a, V: Vector + ?Sized> Judge<'a, V> {
    pub fn new(
        options: &Options,
        custom: Option<&'a mut dyn StoppingTest<V>>,
        b_norm: f64,
        first_residual: f64,
        work: &'a Workspace<V>,
    ) -> Self {
        let (rtol, criterion) = (options.rtol_for::<V::Scalar>(), options.criterion);
        let reference = match criterion {
            Criterion::Residual if custom.is_none() => b_norm,
            Criterion::InitialResidual if custom.is_none() => first_residual,
            _ => 0.0,
        };
        Self {
            rtol,
            target: options.atol.max(rtol * reference),
            took_small_step: false,
            criterion,
            custom,
            b_norm,
            preconditioned_b_norm: None,
            previous_x: None,
            work,
        }
    }

    /// Whether the test needs more than the norm of the residual.
    pub fn needs_iterate(&self) -> bool {
        self.custom.is_some()
            || !matches!(self.criterion, Criterion::Residual | Criterion::InitialResidual)
    }

    /// Whether the test compares each iterate with the one before.
    pub fn measures_steps(&self) -> bool {
        self.custom.is_none() && self.criterion == Criterion::StepSize
    }

    /// As [`StoppingTest::excuse`].
    pub fn excuse(&mut self, r: &mut V) -> bool {
        self.custom.as_mut().is_some_and(|test| test.excuse(r, self.rtol))
    }

    /// The success that the iterate `x` with true residual `r` has earned, if any.
    pub fn verdict(
        &mut self,
        system: &mut System<'_, V>,
        x: &V,
        r: &V,
        r_norm: f64,
    ) -> Result<Option<Reason>, Error> {
        if !r_norm.is_finite() || r_norm <= self.target {
            return Ok(r_norm.is_finite().then_some(Reason::Converged));
        }
        // An overflow on the right of `<=` must not pass.
        let within =
            |size: f64, reference: f64| reference.is_finite() && size <= self.rtol * reference;
        let passed = match (&mut self.custom, self.criterion) {
            (Some(test), _) => within(test.measure(x, r, system.b)?, 1.0),
            (_, Criterion::Residual | Criterion::InitialResidual | Criterion::ScaleFree) => false,
            (_, Criterion::BackwardError(norm)) => within(r_norm, norm * x.norm() + self.b_norm),
            (_, Criterion::ForwardError(norm)) => within(r_norm, x.norm() / norm),
            (_, Criterion::Preconditioned) => {
                let (mut z, b) = (self.work.scratch(r)?, system.b);
                let mut norm_of = |v: &V| system.m.apply(v, &mut z).map(|()| z.norm());
                let reference = match self.preconditioned_b_norm {
                    Some(norm) => norm,
                    None => *self.preconditioned_b_norm.insert(norm_of(b)?),
                };
                reference > 0.0 && within(norm_of(r)?, reference)
            }
            (_, Criterion::StepSize) => {
                let small = self.previous_x.replace(self.work.copy(x)?).is_some_and(|mut step| {
                    step.axpy(-V::Scalar::one(), x);
                    let size = x.max_norm();
                    size > 0.0 && within(step.max_norm(), size)
                });
                self.took_small_step = small;
                return Ok(small.then_some(Reason::SmallStep));
            }
        };
        Ok(passed.then_some(Reason::Converged))
    }
}
