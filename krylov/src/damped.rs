//! LSQR with damping and estimates: Paige and Saunders (1982), sections 5 and 6.

use std::ops::ControlFlow;

use zakros_linalg_core::kernels::memory;
use zakros_linalg_core::{Operator, Progress};

use crate::shared::recurrence::*;

/// A recomputed residual passes for rounding if it is within this many times the precision.
const ROUNDINGS: f64 = 100.0;

/// Minimises `|b - A x|^2 + damping^2 |x - x0|^2`, and estimates how well `x` is determined.
///
/// It is for fitting inexact data, so it stops at the errors that you state. [`Lsqr`](crate::Lsqr) is
/// the method that composes with preconditioners, stopping tests and other kinds of vector.
///
/// ```
/// use std::ops::ControlFlow;
///
/// let a = zakros_linalg_core::Csr::from_rows(&[[1.0], [1.0]])?;
/// let (mut method, mut x) = (zakros_krylov::DampedLsqr::default(), [0.0]);
/// method.damping = 1.0;
/// let fit = method.fit(&a, &[1.0, 2.0], &mut x, &mut |_| ControlFlow::Continue(()))?;
/// assert!(fit.ending.is_success() && f64::abs(x[0] - 1.0) < 1e-12);
/// # Ok::<(), zakros_linalg_core::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct DampedLsqr {
    /// Default 0.
    pub damping: f64,
    /// The relative error in `A`. Default 1e-6.
    pub matrix_error: f64,
    /// The relative error in `b`. Default 1e-6.
    pub data_error: f64,
    /// The estimate of the condition number at which to stop, or 0 for none. Default 1e8.
    pub most_condition: f64,
    /// Default 10,000.
    pub max_iter: usize,
    /// Whether to fill [`Fit::variances`]. By default that is not done.
    pub finds_variances: bool,
}

impl Default for DampedLsqr {
    fn default() -> Self {
        Self {
            damping: 0.0,
            matrix_error: 1e-6,
            data_error: 1e-6,
            most_condition: 1e8,
            max_iter: 10_000,
            finds_variances: false,
        }
    }
}

/// Why a [`DampedLsqr`] ended. `r` is the residual with its damping rows. A success is judged by the
/// recomputed one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ending {
    /// The guess is exact.
    Exact,
    /// `|r| <= data_error |b| + matrix_error |A| |x|`.
    Consistent,
    /// `|A^H r| <= matrix_error |A| |r|`.
    LeastSquares,
    /// The first of those tests holds for errors of the size of rounding, though not for those stated.
    ConsistentToRounding,
    /// The same for the second test.
    LeastSquaresToRounding,
    /// The condition number passed its limit.
    ConditionLimit,
    /// Rounding allows no further progress, and neither test holds.
    Stagnation,
    /// The cap on iterations was reached.
    IterationLimit,
    /// The monitor asked to stop.
    Interrupted,
}

impl Ending {
    /// Whether `x` passed a test.
    pub fn is_success(self) -> bool {
        use Ending::*;
        !matches!(self, ConditionLimit | Stagnation | IterationLimit | Interrupted)
    }

    /// A fixed identifier in snake case, for programs.
    pub fn name(self) -> &'static str {
        match self {
            Self::Exact => "exact",
            Self::Consistent => "consistent",
            Self::LeastSquares => "least_squares",
            Self::ConsistentToRounding => "consistent_to_rounding",
            Self::LeastSquaresToRounding => "least_squares_to_rounding",
            Self::ConditionLimit => "condition_limit",
            Self::Stagnation => "stagnation",
            Self::IterationLimit => "iteration_limit",
            Self::Interrupted => "interrupted",
        }
    }
}

/// The result of a [`DampedLsqr`]. The residuals are recomputed from `x`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Fit {
    /// Why it ended.
    pub ending: Ending,
    /// The iterations.
    pub iterations: usize,
    /// `|b - A x|`.
    pub residual_norm: f64,
    /// The root of the quantity that is minimised.
    pub damped_residual_norm: f64,
    /// `|A^H (b - A x) - damping^2 (x - x0)|`.
    pub gradient_norm: f64,
    /// `|x|`.
    pub solution_norm: f64,
    /// An estimate of the Frobenius norm of `A` with its damping rows.
    pub matrix_norm: f64,
    /// An estimate of that matrix's condition number in the same norm.
    pub condition: f64,
    /// Estimates of the diagonal of `(A^H A + damping^2 I)^-1`, or nothing if they were not asked for.
    pub variances: Vec<f64>,
}

/// The bidiagonalisation and its rotations, in the names of the paper.
struct Recurrence<T> {
    u: Vec<T>,
    v: Vec<T>,
    w: Vec<T>,
    /// Scratch vectors, as long as `b` and as long as `x`.
    q: Vec<T>,
    z: Vec<T>,
    alpha: f64,
    rho_bar: f64,
    phi_bar: f64,
    /// The part of the residual that has gone into the damping rows.
    psi: f64,
    /// The Frobenius norm of all the directions, which estimates that of the inverse.
    inverse_norm: f64,
}

fn unit<T: Scalar>(v: &mut [T]) -> Result<f64, Error> {
    normalise(v).map_err(|_| Error::NonFinite { what: "a product with the matrix", row: None })
}

impl DampedLsqr {
    /// Improves the guess `x0` in `x`. The monitor is called after each iteration.
    pub fn fit<T: Scalar>(
        &self,
        a: &dyn Operator<Vector = [T]>,
        b: &[T],
        x: &mut [T],
        monitor: &mut dyn FnMut(Progress) -> ControlFlow<()>,
    ) -> Result<Fit, Error> {
        self.check(a, b, x)?;
        let (guess, b_norm, mut state) = (x.to_vec(), b.norm(), Recurrence::new(a, b, x)?);
        let mut fit = Fit {
            ending: Ending::Exact,
            iterations: 0,
            residual_norm: state.phi_bar,
            damped_residual_norm: state.phi_bar,
            gradient_norm: state.alpha * state.phi_bar,
            solution_norm: x.norm(),
            matrix_norm: 0.0,
            condition: 0.0,
            variances: memory::zeros(if self.finds_variances { x.len() } else { 0 })?,
        };
        if state.alpha == 0.0 {
            return Ok(fit);
        }
        let (stated, rounding) = ([self.matrix_error, self.data_error], [T::precision(); 2]);
        let mut limit = (self.max_iter == 0).then_some(Ending::IterationLimit);
        while limit.is_none() {
            state.step(a, self.damping, x, &mut fit)?;
            let progress = Progress::measured(fit.iterations, fit.damped_residual_norm, b_norm);
            let is_spent = fit.passes(rounding, b_norm).is_some();
            limit = match monitor(progress) {
                ControlFlow::Break(()) => Some(Ending::Interrupted),
                _ if is_spent || fit.condition * T::precision() >= 1.0 => Some(Ending::Stagnation),
                _ if self.most_condition > 0.0 && fit.condition >= self.most_condition => {
                    Some(Ending::ConditionLimit)
                }
                _ => (fit.iterations >= self.max_iter).then_some(Ending::IterationLimit),
            };
            if limit.is_some() || fit.passes(stated, b_norm).is_some() {
                state.measure(a, self.damping, [b, x, &guess], &mut fit)?;
                limit = fit.passes(stated, b_norm).or(limit);
            }
        }
        fit.ending = match (limit, fit.passes(rounding.map(|error| ROUNDINGS * error), b_norm)) {
            (Some(Ending::Stagnation), Some(Ending::Consistent)) => Ending::ConsistentToRounding,
            (Some(Ending::Stagnation), Some(_)) => Ending::LeastSquaresToRounding,
            _ => limit.unwrap_or(Ending::IterationLimit),
        };
        Ok(fit)
    }

    fn check<T: Scalar>(
        &self,
        a: &dyn Operator<Vector = [T]>,
        b: &[T],
        x: &[T],
    ) -> Result<(), Error> {
        for (what, len, v) in
            [("the right-hand side", a.nrows(), b), ("the initial guess", a.ncols(), x)]
        {
            Error::check_size(what, len, v.len())?;
            if let row @ Some(_) = v.iter().position(|entry| !entry.finite()) {
                return Err(Error::NonFinite { what, row });
            }
        }
        let sizes = [self.damping, self.matrix_error, self.data_error];
        match sizes.iter().all(|size| size.is_finite() && *size >= 0.0)
            && self.most_condition >= 0.0
        {
            true => Ok(()),
            false => Err(Error::Invalid(
                "the damping and the limits must be numbers of at least 0".into(),
            )),
        }
    }
}

impl Fit {
    /// The test that its norms pass, given the relative errors in `A` and in `b`.
    fn passes(&self, [of_a, of_b]: [f64; 2], b_norm: f64) -> Option<Ending> {
        let (r, a) = (self.damped_residual_norm, self.matrix_norm);
        if r <= of_b * b_norm + of_a * a * self.solution_norm {
            Some(Ending::Consistent)
        } else {
            (self.gradient_norm / r <= of_a * a).then_some(Ending::LeastSquares)
        }
    }
}

impl<T: Scalar> Recurrence<T> {
    fn new(a: &dyn Operator<Vector = [T]>, b: &[T], x: &[T]) -> Result<Self, Error> {
        let (mut u, mut v) = (memory::zeros(b.len())?, memory::zeros(x.len())?);
        a.residual(b, x, &mut u)?;
        let phi_bar = unit(&mut u)?;
        a.apply_adjoint(&u, &mut v)?;
        let (alpha, q, z) = (unit(&mut v)?, u.clone(), v.clone());
        Ok(Self {
            w: v.clone(),
            u,
            v,
            q,
            z,
            alpha,
            rho_bar: alpha,
            phi_bar,
            psi: 0.0,
            inverse_norm: 0.0,
        })
    }

    /// One iteration, which leaves the recurrence's own values of the norms in `fit`.
    fn step(
        &mut self,
        a: &dyn Operator<Vector = [T]>,
        damping: f64,
        x: &mut [T],
        fit: &mut Fit,
    ) -> Result<(), Error> {
        // beta u = A v - alpha u, and then alpha v = A^H u - beta v.
        a.apply(&self.v, &mut self.q)?;
        self.u.axpby(T::one(), &self.q, T::of(-self.alpha));
        let beta = unit(&mut self.u)?;
        fit.matrix_norm = [self.alpha, beta, damping].into_iter().fold(fit.matrix_norm, f64::hypot);
        a.apply_adjoint(&self.u, &mut self.z)?;
        self.v.axpby(T::one(), &self.z, T::of(-beta));
        self.alpha = unit(&mut self.v)?;

        // One rotation takes out the damping, and another takes out beta.
        let damped = self.rho_bar.hypot(damping);
        self.psi = self.psi.hypot(damping / damped * self.phi_bar);
        self.phi_bar *= self.rho_bar / damped;
        let rho = damped.hypot(beta);
        let (cos, sin) = (damped / rho, beta / rho);
        x.axpy(T::of(cos * self.phi_bar / rho), &self.w);
        self.inverse_norm = self.inverse_norm.hypot(self.w.norm() / rho);
        for (variance, &w) in fit.variances.iter_mut().zip(&self.w) {
            *variance += (abs(w) / rho).powi(2);
        }
        self.w.axpby(T::one(), &self.v, T::of(-sin * self.alpha / rho));
        (self.rho_bar, self.phi_bar) = (-cos * self.alpha, sin * self.phi_bar);

        fit.iterations += 1;
        fit.damped_residual_norm = self.phi_bar.hypot(self.psi);
        fit.gradient_norm = (self.rho_bar * self.phi_bar).abs();
        (fit.solution_norm, fit.condition) = (x.norm(), fit.matrix_norm * self.inverse_norm);
        Ok(())
    }

    /// Replaces the norms in `fit` by those recomputed from `x`.
    fn measure(
        &mut self,
        a: &dyn Operator<Vector = [T]>,
        damping: f64,
        [b, x, guess]: [&[T]; 3],
        fit: &mut Fit,
    ) -> Result<(), Error> {
        let mut change = x.to_vec();
        change.axpy(-T::one(), guess);
        a.residual(b, x, &mut self.q)?;
        a.apply_adjoint(&self.q, &mut self.z)?;
        fit.residual_norm = self.q.norm();
        fit.damped_residual_norm = fit.residual_norm.hypot(damping * change.norm());
        fit.gradient_norm = self.z.axpy_norm(T::of(-damping * damping), &change);
        Ok(())
    }
}
