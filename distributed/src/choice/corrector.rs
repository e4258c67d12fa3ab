//! One solve with a pair, in a norm that weighs each equation by the size of its own terms.

use zakros_linalg_core::operator::Product;
use zakros_linalg_core::singular::Projected;
use zakros_linalg_core::solver::{Options, StoppingTest, Workspace};
use zakros_linalg_core::{Error, Multiply, Operator, Preconditioner, Report, Solve, Split, Vector};

use super::pairs::Pair;
use super::scaled::Factors;
use super::units::{even_spread, size, weighted_norm};
use super::vocabulary::Boxed;
use crate::{DistributedCsr, DistributedVector, Transferable};

pub(super) struct Corrector<'a, T: Transferable> {
    pub a: &'a DistributedCsr<T>,
    pub m: Boxed<T>,
    pub pair: Pair,
}

/// The report of a solve, whether it ended well or not.
pub(super) fn report_of(outcome: Result<Report, Error>) -> Result<Report, Error> {
    outcome.or_else(|error| error.report().cloned().ok_or(error))
}

impl<T: Transferable> Corrector<'_, T> {
    /// Solves `A d = r` from zero, in the norm that divides each row by its entry of `equations`.
    pub fn correct(
        &mut self,
        (r, equations): (&DistributedVector<T>, &[f64]),
        mut options: Options,
        d: &mut DistributedVector<T>,
    ) -> Result<Report, Error> {
        let (a, layout) = (self.a, self.a.row_layout());
        d.set_zero();
        options.atol = 0.0;
        let solver = self.pair.method.method(self.pair.settings).options(options);
        if even_spread(layout.world(), equations).is_some() {
            return report_of(solver.solve_in_place(a, &mut self.m, r, d));
        } else if self.pair.needs_symmetry() {
            // These methods take the same steps in any units, so only their stopping test changes.
            let test = WeightedNorm { equations, first: weighted_norm(r, equations) };
            let mut solver = solver.divergence_factor(f64::INFINITY).stopping_test(test);
            return report_of(solver.solve_in_place(a, &mut self.m, r, d));
        }
        let (rows, mut scaled) = (Factors::new(layout, equations, -1)?, layout.zeros()?);
        rows.apply(r, &mut scaled)?;
        let (work, mut projected) = (Workspace::new(), None);
        let m: &mut dyn Preconditioner<_> = match a.null_space() {
            Some(projector) => projected.insert(Projected::new(&mut self.m, projector, &work)),
            None => &mut self.m,
        };
        let mut m = Split::new(Multiply(Factors::new(layout, equations, 1)?), m);
        report_of(solver.solve_in_place(&Product::new(rows, a)?, &mut m, &scaled, d))
    }
}

/// The weighted norm of the residual, over its `first` value.
struct WeightedNorm<'w> {
    equations: &'w [f64],
    first: f64,
}

impl<T: Transferable> StoppingTest<DistributedVector<T>> for WeightedNorm<'_> {
    fn measure(
        &mut self,
        _: &DistributedVector<T>,
        r: &DistributedVector<T>,
        _: &DistributedVector<T>,
    ) -> Result<f64, Error> {
        Ok(weighted_norm(r, self.equations) / self.first)
    }

    fn excuse(&mut self, r: &mut DistributedVector<T>, rtol: f64) -> bool {
        let rows = r.own.iter_mut().zip(self.equations);
        let small = rows.filter(|(r, terms)| size(**r) / **terms <= 0.1 * rtol * self.first);
        small.for_each(|(r, _)| *r = T::zero());
        true
    }
}
