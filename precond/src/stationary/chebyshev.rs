//! Chebyshev iteration: Golub and Varga (1961).

use std::borrow::Borrow;

use num_traits::One;
use zakros_krylov::spectrum::Lanczos;
use zakros_linalg_core::operator::check_product;
use zakros_linalg_core::solver::method_options::{Bounds, Degree, Takes};
use zakros_linalg_core::solver::{Properties, Run, Workspace};
use zakros_linalg_core::{Breakdown, Diagonal, Error, Method, Operator, Preconditioner};
use zakros_linalg_core::{Reason, Scalar, Smoother, Vector};

use super::adapters::{polynomial_in_operator, precondition, residual};
use super::{InverseDiagonal, Jacobi};
use crate::checks::{at_least_one, require};

/// The factor by which estimated bounds are widened. Ritz values lie inside the spectrum, and the
/// iteration amplifies a mode whose eigenvalue is far beyond the bounds.
const MARGIN: f64 = 1.1;
/// The most Lanczos steps that a solver spends on its bounds.
const SOLVER_STEPS: usize = 384;
/// The Lanczos steps of a smoother, which needs only the largest eigenvalue.
const SMOOTHER_STEPS: usize = 12;

/// Chebyshev iteration, for `M^-1 A` with real eigenvalues of one sign. It needs no inner products.
///
/// It is a [`Method`], and [`build`](Self::build) makes a smoother or preconditioner of fixed
/// degree. Without [`bounds`](Self::bounds), Lanczos steps estimate them, and then `A` and `M` must
/// be Hermitian and definite.
#[derive(Clone, Copy, Debug)]
pub struct Chebyshev {
    bounds: Option<(f64, f64)>,
    degree: usize,
    ratio: f64,
}

impl Chebyshev {
    /// The iteration with estimated bounds.
    pub fn new() -> Self {
        Self { bounds: None, degree: 3, ratio: 10.0 }
    }

    /// Sets the interval of eigenvalues of `M^-1 A` to damp. It may be all positive or all
    /// negative, but must not contain 0.
    pub fn bounds(self, low: f64, high: f64) -> Self {
        Self { bounds: Some((low, high)), ..self }
    }

    /// Sets the steps in one application of what [`build`](Self::build) makes. Default 3.
    pub fn degree(self, degree: usize) -> Self {
        Self { degree, ..self }
    }

    /// Makes [`build`](Self::build) damp the eigenvalues from the largest, as estimated, down to
    /// the largest over `ratio`. Default 10.
    pub fn ratio(self, ratio: f64) -> Self {
        Self { ratio, ..self }
    }

    /// The polynomial in `D^-1 A`. It stores `a`, so pass a reference to keep ownership.
    pub fn build<A: Diagonal>(
        &self,
        a: A,
    ) -> Result<ChebyshevPolynomial<A, InverseDiagonal<A::Vector>>, Error> {
        let (jacobi, like) = (Jacobi::new().build(&a)?, a.diagonal()?);
        self.build_with(a, jacobi, like.borrow())
    }

    /// The polynomial in `M^-1 A`. Only the length and layout of `like` are used.
    pub fn build_with<A: Operator, M: Preconditioner<A::Vector>>(
        &self,
        a: A,
        mut m: M,
        like: &A::Vector,
    ) -> Result<ChebyshevPolynomial<A, M>, Error> {
        self.validate()?;
        let n = Error::check_square("Chebyshev", a.nrows(), a.ncols())?;
        Error::check_size("the model vector", n, like.len())?;
        let bounds = match self.bounds.or((n == 0).then_some((1.0, 1.0))) {
            Some(bounds) => bounds,
            None => {
                let ends = Lanczos::steps(SMOOTHER_STEPS).ends(&a, &mut m, like)?;
                let reason = "Chebyshev cannot estimate the eigenvalues: give their bounds";
                let (low, high) = ends.ok_or(Error::Invalid(reason.into()))?;
                let largest = if high >= -low { high } else { low };
                (largest / self.ratio, MARGIN * largest)
            }
        };
        Ok(ChebyshevPolynomial { a, m, bounds, degree: self.degree, work: Workspace::new() })
    }
}

impl Default for Chebyshev {
    fn default() -> Self {
        Self::new()
    }
}

impl Takes<Bounds> for Chebyshev {
    fn with(self, Bounds(low, high): Bounds) -> Self {
        self.bounds(low, high)
    }
}

impl Takes<Degree> for Chebyshev {
    fn with(self, Degree(degree): Degree) -> Self {
        self.degree(degree)
    }
}

/// The coefficients `(a, b)` of each step `p = a M^-1 r + b p`, for an interval with these ends.
fn coefficients<T: Scalar>((one_end, other_end): (f64, f64)) -> impl Iterator<Item = (T, T)> {
    let centre = 0.5 * one_end + 0.5 * other_end;
    let mu = (0.5 * (other_end - one_end) / centre).powi(2);
    let next = move |&omega: &f64| Some(1.0 / (1.0 - 0.25 * mu * omega));
    let omegas = std::iter::once(1.0).chain(std::iter::successors(next(&2.0), next));
    omegas.map(move |omega| (T::of(omega / centre), T::of(omega - 1.0)))
}

/// `p = a z + b p`, without reading `p` when `b` is 0, as it is at the first step.
fn turn<V: Vector + ?Sized>(p: &mut V, (a, b): (V::Scalar, V::Scalar), z: &V) {
    if num_traits::Zero::is_zero(&b) { p.set_scaled(a, z) } else { p.axpby(a, z, b) }
}

fn estimate_bounds<V: Vector + ?Sized>(run: &mut Run<'_, V>, r: &V) -> Result<(f64, f64), Reason> {
    match Lanczos::steps(SOLVER_STEPS).ends_in(run, r)?.ok_or(Breakdown::Singular)? {
        (low, high) if low > 0.0 => Ok((low / MARGIN, high * MARGIN)),
        (low, high) if high < 0.0 => Ok((low * MARGIN, high / MARGIN)),
        _ => Err(Reason::IndefiniteMatrix),
    }
}

impl Method for Chebyshev {
    fn properties(&self) -> Properties {
        let properties = Properties::new("Chebyshev").definite().one_sided();
        if self.bounds.is_some() { properties } else { properties.hermitian() }
    }

    fn validate(&self) -> Result<(), Error> {
        at_least_one("the degree", self.degree)?;
        require(
            self.ratio.is_finite() && self.ratio >= 1.0,
            "the ratio",
            "at least 1",
            self.ratio,
        )?;
        let (low, high) = self.bounds.unwrap_or((1.0, 1.0));
        if low.is_finite() && high.is_finite() && low <= high && (low > 0.0 || high < 0.0) {
            return Ok(());
        }
        Err(Error::Invalid(format!(
            "the bounds must be finite, ascending and on one side of 0, not {low} and {high}"
        )))
    }

    #[inline(never)]
    fn iterate<V: Vector + ?Sized>(
        &self,
        run: &mut Run<'_, V>,
        d: &mut V,
        r: &mut V,
    ) -> Result<(), Reason> {
        let bounds = self.bounds.map_or_else(|| estimate_bounds(run, r), Ok)?;
        let work = run.workspace();
        // `q` holds M^-1 r, and then A p.
        let (mut p, mut q) = (work.scratch(r)?, work.scratch(r)?);
        for step in coefficients(bounds) {
            run.precondition(r, &mut q)?;
            turn(&mut *p, step, &q);
            run.product(&p, &mut q)?;
            d.axpy(One::one(), &p);
            if run.is_done(d, r.axpy_norm(-V::Scalar::one(), &q)) {
                break;
            }
        }
        Ok(())
    }
}

/// A fixed number of Chebyshev steps, as a smoother or a preconditioner. Built by [`Chebyshev`].
pub struct ChebyshevPolynomial<A: Operator, M> {
    a: A,
    m: M,
    bounds: (f64, f64),
    degree: usize,
    work: Workspace<A::Vector>,
}

impl<A: Operator, M: Preconditioner<A::Vector>> ChebyshevPolynomial<A, M> {
    /// The interval that it damps, lower end first.
    pub fn bounds(&self) -> (f64, f64) {
        (self.bounds.0.min(self.bounds.1), self.bounds.0.max(self.bounds.1))
    }

    fn run(
        &mut self,
        adjoint: bool,
        from_zero: bool,
        b: &A::Vector,
        x: &mut A::Vector,
    ) -> Result<(), Error> {
        let Self { a, m, work, .. } = self;
        check_product(a.nrows(), a.nrows(), b, x)?;
        let (mut r, mut z, mut p) = (work.scratch(b)?, work.scratch(b)?, work.scratch(b)?);
        let mut steps = coefficients(self.bounds).take(self.degree);
        if let Some(step) = from_zero.then(|| steps.next()).flatten() {
            precondition((m, adjoint), b, &mut z)?;
            turn(&mut *p, step, &z);
            x.set(&p);
        }
        for step in steps {
            residual((a, adjoint), b, x, &mut r)?;
            precondition((m, adjoint), &r, &mut z)?;
            turn(&mut *p, step, &z);
            x.axpy(One::one(), &p);
        }
        Ok(())
    }
}

impl<A: Operator + Clone, M: Clone> Clone for ChebyshevPolynomial<A, M> {
    fn clone(&self) -> Self {
        Self { a: self.a.clone(), m: self.m.clone(), work: Workspace::new(), ..*self }
    }
}

polynomial_in_operator!(ChebyshevPolynomial);
