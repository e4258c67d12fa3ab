//! What a failed pair's iterate shows of the units of the unknowns.

use super::Search;
use crate::choice::Attempt;
use crate::choice::candidates::Candidate;
use crate::choice::cost::is_direct;
use crate::choice::refinement::Standing;
use crate::choice::scaled::even_spread;
use crate::kernels::memory;
use crate::{Error, Reason, Report, Scalar, Vector};

/// An iterate shows the unknowns' magnitudes if it has cut the weighted residual by this factor.
const INFORMATIVE: f64 = 1e-3;

impl<T: Scalar> Search<'_, T> {
    /// Returns whether the attempt has shown much better units than it started with.
    pub(super) fn learn_from(
        &mut self,
        pair: Candidate,
        (attempt, standing): (&Attempt, Standing),
        x: &[T],
    ) -> Result<bool, Error> {
        if let Some(rough) = self.first_substitution(pair, attempt, standing)? {
            return self.learn(&rough);
        }
        let has_failed = standing != Standing::Final && attempt.report().is_some();
        Ok(has_failed && self.is_informative(x)? && self.learn(x)?)
    }

    /// What the first LU factorisation makes of `b`, if its attempt left no digit sure. That is right
    /// enough to show the units in which better pivots would be chosen, even if it passed no test.
    fn first_substitution(
        &mut self,
        pair: Candidate,
        attempt: &Attempt,
        standing: Standing,
    ) -> Result<Option<Vec<T>>, Error> {
        let is_hopeless = |report: &Report| {
            let is_stopped = matches!(
                report.reason,
                Reason::Interrupted | Reason::TimeLimit | Reason::IterationLimit
            );
            !is_stopped && (standing != Standing::Final || report.estimated_error >= Some(1.0))
        };
        let is_first_lu = is_direct(&pair)
            && self.learnt.is_none()
            && self.regular.stored().is_some_and(|a| !a.is_hermitian());
        let Some(held) = self
            .ladder
            .held
            .as_mut()
            .filter(|_| is_first_lu && attempt.report().is_some_and(is_hopeless))
        else {
            return Ok(None);
        };
        let mut rough = memory::zeros(self.b.len())?;
        held.built.m.apply(self.b, &mut rough)?;
        Ok(rough.max_norm().is_finite().then_some(rough))
    }

    /// Whether `x` is right at least in its largest entries.
    fn is_informative(&self, x: &[T]) -> Result<bool, Error> {
        let Some(magnitudes) = self.magnitudes else { return Ok(false) };
        let mut r = memory::zeros(x.len())?;
        self.a.residual(self.b, x, &mut r)?;
        Ok(magnitudes.backward_error(&r) <= INFORMATIVE * magnitudes.backward_error(self.b))
    }

    /// Takes the magnitudes for the next pair from `x`. Returns whether they differ much from those
    /// that the last pair started with.
    fn learn(&mut self, x: &[T]) -> Result<bool, Error> {
        let Some(magnitudes) = self.magnitudes else { return Ok(false) };
        let magnitudes = self.learnt.get_or_insert_with(|| magnitudes.clone());
        let old = magnitudes.unknowns().to_vec();
        magnitudes.update(x, None, self.b)?;
        let changes: Vec<f64> =
            old.iter().zip(magnitudes.unknowns()).map(|(old, new)| new / old).collect();
        Ok(even_spread(&changes).is_none())
    }
}
