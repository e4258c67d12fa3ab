//! The clauses that hold a method to what theory says of it.
//!
//! The solve loop restarts a method until the true residual is small, so even a wrong recurrence
//! tends to reach the right answer in the end. Only its iterates on the way give it away.

use proptest::num::u64::ANY;
use proptest::strategy::Strategy;

use super::linear_map::random;
use super::method::SIZE;
use super::oracle::{C64, distance, norm, widen};
use super::trial::{Scaling, Trial, varied};
use super::{Backend, Check, Class, Contract, System, Violation, require, systems};
use crate::{Csr, Error, Method, Scalar, Vector};

/// The unknowns of the matrices on which a rate is checked: too many for finite termination to help.
const RATE_SIZE: usize = 200;
const CONDITIONS: [f64; 2] = [9.0, 100.0];
const RATE_STOPS: [usize; 6] = [1, 2, 5, 10, 20, 30];

/// The norm in which a rate of convergence is promised.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Norm {
    /// The error `e` in the energy norm, `sqrt(e^H A e)`, as for CG and steepest descent.
    Energy,
    /// The residual `r`, as for GMRES.
    Residual,
    /// The residual in the norm `sqrt(r^H M^-1 r)`, as for MINRES.
    PreconditionedResidual,
}

impl<B> Contract<B> {
    /// Checks finite termination: `iterations(k)` iterations suffice if `M^-1 A` has `k` distinct
    /// eigenvalues. It runs with no preconditioner, and with a diagonal one whose entries vary.
    pub fn terminates<T: Scalar>(
        &self,
        method: &impl Method,
        iterations: impl Fn(usize) -> usize,
    ) -> Result<(), Violation>
    where
        B: Backend<T>,
    {
        let trial = Trial::new(method, &self.backend);
        self.for_all("terminates", (1..=4usize, ANY.no_shrink()), &|(distinct, seed)| {
            let b = random::<T>(SIZE, seed);
            self.each_scaling(&trial, &|trial| {
                terminates(trial, distinct, iterations(distinct), &b)
            })
        })
    }

    /// Checks a rate of convergence on Hermitian definite systems, with and without a preconditioner.
    ///
    /// After `k` iterations, the `norm` must have fallen by the factor `bound(condition, k)`, where
    /// `condition` is the ratio of the extreme eigenvalues of `M^-1 A`. `k` goes up to 30.
    ///
    /// ```
    /// use zakros::contract::{Contract, Norm};
    ///
    /// let chebyshev = |c: f64, k: usize| 2.0 * ((c.sqrt() - 1.0) / (c.sqrt() + 1.0)).powi(k as i32);
    /// Contract::new().cases(2).converges::<f64>(&zakros::krylov::Cg::new(), Norm::Energy, chebyshev)?;
    /// # Ok::<(), zakros::contract::Violation>(())
    /// ```
    pub fn converges<T: Scalar>(
        &self,
        method: &impl Method,
        norm: Norm,
        bound: impl Fn(f64, usize) -> f64,
    ) -> Result<(), Violation>
    where
        B: Backend<T>,
    {
        let trial = Trial::new(method, &self.backend);
        self.for_all("converges at the promised rate", ANY.no_shrink(), &|seed| {
            let b = random::<T>(RATE_SIZE, seed);
            self.each_scaling(&trial, &|trial| converges(trial, norm, &bound, &b))
        })
    }

    /// Checks that two methods have the same first `steps` iterates on systems of `class`, with and without a
    /// preconditioner, as CG and BiCG do on definite ones. Rounding parts any two after ten or so.
    pub fn same_iterates<T: Scalar>(
        &self,
        class: Class,
        one: &impl Method,
        other: &impl Method,
        steps: usize,
    ) -> Result<(), Violation>
    where
        B: Backend<T>,
    {
        let (one, other) = (Trial::new(one, &self.backend), Trial::new(other, &self.backend));
        self.for_all("has the other method's iterates", systems::<T>(class, SIZE), &|s| {
            self.each_scaling(&one, &|one| {
                same_iterates([one, &other.with(one.scaling)], steps, &s)
            })
        })
    }

    fn each_scaling<T: Scalar>(
        &self,
        trial: &Trial<'_, T, B>,
        check: &dyn Fn(&Trial<'_, T, B>) -> Check,
    ) -> Check
    where
        B: Backend<T>,
    {
        let scalings =
            &[Scaling::None, Scaling::Varied][..if self.is_unpreconditioned { 1 } else { 2 }];
        scalings.iter().try_for_each(|&scaling| check(&trial.with(scaling)))
    }
}

/// Entry `i` of the trial's `M`.
fn weight(scaling: Scaling, i: usize) -> f64 {
    if scaling == Scaling::Varied { varied(i) } else { 1.0 }
}

/// The diagonal matrix for which `M^-1 A` has these eigenvalues.
fn with_spectrum<T: Scalar>(
    scaling: Scaling,
    n: usize,
    eigenvalue: impl Fn(usize) -> f64,
) -> Result<Csr<T>, Error> {
    Csr::from_diagonal(
        &(0..n).map(|i| T::of(eigenvalue(i) * weight(scaling, i))).collect::<Vec<_>>(),
    )
}

/// In exact arithmetic the residual would be zero. What is left is rounding, and grows with the peak.
fn terminates<T: Scalar, B: Backend<T>>(
    trial: &Trial<'_, T, B>,
    distinct: usize,
    iterations: usize,
    b: &[T],
) -> Check {
    let (scaling, mut trial) = (trial.scaling, trial.with(trial.scaling));
    trial.options.max_iter = iterations;
    let outcome =
        trial.solve(&with_spectrum(scaling, b.len(), |i| (1 + i % distinct) as f64)?, b)?;
    let left = outcome.report().map_or(f64::NAN, |report| report.relative_residual);
    let history = outcome.estimates;
    let allowed = T::precision().sqrt() * history.max_norm();
    require!(
        left <= allowed,
        "{scaling}: a residual of {left:.1e} is left after {iterations} iterations, with {distinct} eigenvalues"
    );
    Ok(())
}

fn converges<T: Scalar, B: Backend<T>>(
    trial: &Trial<'_, T, B>,
    kind: Norm,
    bound: &dyn Fn(f64, usize) -> f64,
    b: &[T],
) -> Check {
    let (n, scaling, mut trial) = (b.len(), trial.scaling, trial.with(trial.scaling));
    // The eigenvalues rise with the preconditioner's entries. Otherwise those would average out of
    // the inner products, and a method could leave them out unnoticed.
    let rank = |i: usize| (0..n).filter(|&k| (varied(k), k) < (varied(i), i)).count();
    for condition in CONDITIONS {
        // Eigenvalues that crowd towards both ends are the hardest for every Krylov method.
        let crowded =
            |i: usize| (std::f64::consts::FRAC_PI_2 * i as f64 / (n - 1) as f64).sin().powi(2);
        let a = with_spectrum::<T>(scaling, n, |i| 1.0 + (condition - 1.0) * crowded(rank(i)))?;
        let size = |x: &[T]| {
            let entry = |i: usize| {
                let diagonal = a.get(i, i).cast::<f64>();
                let r = b[i].cast::<C64>() - diagonal * x[i].cast::<C64>();
                match kind {
                    Norm::Energy => r / diagonal.sqrt(),
                    Norm::Residual => r,
                    Norm::PreconditionedResidual => r / weight(scaling, i).sqrt(),
                }
            };
            norm(&(0..n).map(entry).collect::<Vec<_>>())
        };
        // The solve ends at its tolerance, however small the bound has become.
        let (first, floor) = (size(&vec![T::zero(); n]), condition * trial.options.rtol_for::<T>());
        for k in RATE_STOPS {
            trial.options.max_iter = k;
            let (fallen, promised) = (size(&trial.solve(&a, b)?.x), bound(condition, k));
            require!(
                fallen <= (promised * 1.001 + floor) * first,
                "{scaling}, condition {condition}: after {k} iterations the norm fell by {:.2e}, \
                 and {promised:.2e} was promised",
                fallen / first
            );
        }
    }
    Ok(())
}

fn same_iterates<T: Scalar, B: Backend<T>>(
    trials: [&Trial<'_, T, B>; 2],
    steps: usize,
    System { a, b }: &System<T>,
) -> Check {
    let scaling = trials[0].scaling;
    for k in 1..=steps.min(b.len()) {
        let [one, other] = trials.map(|trial| {
            let mut trial = trial.with(scaling);
            trial.options.max_iter = k;
            trial.solve(a, b).map(|outcome| widen(&outcome.x))
        });
        let apart = distance(&one?, &other?);
        require!(
            apart <= 10.0 * T::precision().sqrt(),
            "{scaling}: iterate {k} differs by {apart:e}"
        );
    }
    Ok(())
}
