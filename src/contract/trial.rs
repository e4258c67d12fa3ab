//! One solve on a backend, with the clauses that hold for every solve.

use std::borrow::{Borrow, BorrowMut};
use std::fmt;
use std::ops::ControlFlow;

use super::{Backend, Broken, oracle, require};
use crate::solver::{Options, Properties, Run};
use crate::{
    Csr, Error, Half, Method, Operator, Preconditioner, Progress, Reason, Report, Scalar, Solve,
    Vector,
};

/// Lends a method to a solver that wants to own one.
pub(super) struct Borrowed<'m, M>(pub &'m M);

impl<M: Method> Method for Borrowed<'_, M> {
    fn properties(&self) -> Properties {
        self.0.properties()
    }

    fn validate(&self) -> Result<(), Error> {
        self.0.validate()
    }

    fn iterate<V: Vector + ?Sized>(
        &self,
        run: &mut Run<'_, V>,
        d: &mut V,
        r: &mut V,
    ) -> Result<(), Reason> {
        self.0.iterate(run, d, r)
    }
}

/// The preconditioner of a trial.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Scaling {
    None,
    /// By the diagonal, or by its absolute value if the method needs a definite preconditioner.
    Diagonal,
    /// By [`varied`] numbers, whatever the matrix.
    Varied,
    /// `Diagonal`, but from this application on it gives NaN.
    NanFrom(usize),
    /// `Diagonal`, but from this application on it fails.
    FailsFrom(usize),
}

impl fmt::Display for Scaling {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if *self == Self::None {
            "with no preconditioner"
        } else {
            "with a diagonal preconditioner"
        })
    }
}

/// Entry `i` of the diagonal matrix `M` of [`Scaling::Varied`]. It lies in [1, 8].
pub(super) fn varied(i: usize) -> f64 {
    1.0 + (i * 11 % 29) as f64 / 4.0
}

/// A diagonal preconditioner whose two factors are equal.
struct Weights<V: Vector + ?Sized> {
    /// `M^-1` and its adjoint, then the same for a factor.
    diagonals: [V::Owned; 4],
    scaling: Scaling,
    calls: usize,
}

impl<V: Vector + ?Sized> Weights<V> {
    fn multiply(&mut self, which: usize, r: &V, z: &mut V) -> Result<(), Error> {
        self.calls += 1;
        z.set_product(self.diagonals[which].borrow(), r);
        match self.scaling {
            Scaling::NanFrom(call) if self.calls >= call => z.set_all(Scalar::of(f64::NAN)),
            Scaling::FailsFrom(call) if self.calls >= call => {
                return Err(Error::Backend("the preconditioner was made to fail".into()));
            }
            _ => {}
        }
        Ok(())
    }
}

impl<V: Vector + ?Sized> Preconditioner<V> for Weights<V> {
    fn apply(&mut self, r: &V, z: &mut V) -> Result<(), Error> {
        self.multiply(0, r, z)
    }

    fn apply_adjoint(&mut self, r: &V, z: &mut V) -> Result<(), Error> {
        self.multiply(1, r, z)
    }

    fn apply_half(&mut self, half: Half, r: &V, z: &mut V) -> Result<(), Error> {
        self.multiply(if matches!(half, Half::Left | Half::Right) { 2 } else { 3 }, r, z)
    }
}

pub(super) struct Outcome<T> {
    pub result: Result<Report, Error>,
    pub x: Vec<T>,
    /// What the monitor was told.
    pub estimates: Vec<f64>,
}

impl<T> Outcome<T> {
    pub fn report(&self) -> Option<&Report> {
        self.result.as_ref().map_or_else(Error::report, Some)
    }
}

type VectorOf<T, B> = <<B as Backend<T>>::Operator as Operator>::Vector;

/// A method with its type erased, so that the clauses are compiled once for all methods.
pub(super) trait Subject<V: Vector + ?Sized> {
    fn describe(&self) -> Properties;

    fn run(
        &self,
        options: Options,
        system: (&dyn Operator<Vector = V>, &mut dyn Preconditioner<V>, &V),
        x: &mut V,
        estimates: &mut Vec<f64>,
    ) -> Result<Report, Error>;
}

impl<V: Vector + ?Sized, M: Method> Subject<V> for M {
    fn describe(&self) -> Properties {
        self.properties()
    }

    fn run(
        &self,
        options: Options,
        (a, m, b): (&dyn Operator<Vector = V>, &mut dyn Preconditioner<V>, &V),
        x: &mut V,
        estimates: &mut Vec<f64>,
    ) -> Result<Report, Error> {
        let record = |progress: Progress| {
            estimates.push(progress.relative_residual);
            ControlFlow::Continue(())
        };
        Borrowed(self).options(options).monitor(record).solve_in_place(a, m, b, x)
    }
}

/// A method on a backend, with the settings of its next solve.
pub(super) struct Trial<'a, T: Scalar, B: Backend<T>> {
    pub method: &'a dyn Subject<VectorOf<T, B>>,
    backend: &'a B,
    pub options: Options,
    pub scaling: Scaling,
}

impl<'a, T: Scalar, B: Backend<T>> Trial<'a, T, B> {
    pub fn new(method: &'a dyn Subject<VectorOf<T, B>>, backend: &'a B) -> Self {
        let mut options = Options::default();
        options.max_iter = 500;
        Self { method, backend, options, scaling: Scaling::Diagonal }
    }

    /// A copy with another preconditioner.
    pub fn with(&self, scaling: Scaling) -> Self {
        Self { scaling, ..*self }
    }

    pub fn solve(&self, a: &Csr<T>, b: &[T]) -> Result<Outcome<T>, Broken> {
        self.solve_from(a, b, &vec![T::zero(); a.ncols()])
    }

    /// Solves, and checks that the report is true whatever it says.
    pub fn solve_from(&self, a: &Csr<T>, b: &[T], x0: &[T]) -> Result<Outcome<T>, Broken> {
        let backend = self.backend;
        let weight = |i: usize| match a.get(i, i).cast::<oracle::C64>() {
            _ if self.scaling == Scaling::Varied => varied(i).recip().into(),
            entry if self.scaling == Scaling::None || entry.norm() == 0.0 => 1.0.into(),
            entry if self.method.describe().hermitian => (1.0 / entry.norm()).into(),
            entry => oracle::C64::ONE.over(entry),
        };
        let diagonal = |change: fn(oracle::C64) -> oracle::C64| {
            backend.upload(&(0..a.ncols()).map(|i| change(weight(i)).cast()).collect::<Vec<T>>())
        };
        let whole = (diagonal(|w| w)?, diagonal(|w| w.conj())?);
        let diagonals = [whole.0, whole.1, diagonal(|w| w.sqrt())?, diagonal(|w| w.sqrt().conj())?];
        let mut m = Weights { diagonals, scaling: self.scaling, calls: 0 };

        let (operator, rhs, mut x) = (backend.matrix(a)?, backend.upload(b)?, backend.upload(x0)?);
        let mut estimates = Vec::new();
        let system = (&operator as _, &mut m as _, rhs.borrow());
        let result = self.method.run(self.options, system, x.borrow_mut(), &mut estimates);
        let outcome = Outcome { result, x: backend.download(x.borrow())?, estimates };
        if let Some(report) = outcome.report() {
            self.check_report(report, a, b, &outcome.x)?;
        }
        Ok(outcome)
    }

    fn check_report(&self, report: &Report, a: &Csr<T>, b: &[T], x: &[T]) -> super::Check {
        let (residual, rounding) = oracle::residual(a, x, b);
        require!(x.iter().all(|entry| entry.finite()), "x is not finite: {report}");
        require!(report.iterations <= self.options.max_iter, "past the cap: {report}");
        if a.check_finite().is_err() {
            require!(!report.reason.is_success(), "a matrix with NaN was solved: {report}");
            return Ok(());
        }
        let reported = report.residual_norm;
        require!((reported - residual).abs() <= rounding, "|r| is {residual:e}, not {reported:e}");
        let allowed = self.options.rtol_for::<T>() * oracle::norm(&oracle::widen(b));
        let claimed = report.reason == Reason::Converged;
        require!(!claimed || residual <= allowed + rounding, "false claim: {report}");
        Ok(())
    }
}
