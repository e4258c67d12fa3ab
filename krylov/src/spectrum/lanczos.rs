//! The Lanczos process.

use zakros_linalg_core::solver::Workspace;
use zakros_linalg_core::{Operator, Preconditioner};

use super::RitzValues;
use super::process::{
    as_error, check_start, is_rounding, project_out, random_start, steps_within,
    tridiagonal_eigenvalues,
};
use crate::shared::lanczos_scaling::LanczosScaling;
use crate::shared::recurrence::*;

/// The steps before an estimate of the ends first looks at them. The steps double between looks.
const FIRST_LOOK: usize = 12;

/// The Lanczos process on `M^-1 A`, for a Hermitian `A` and a Hermitian definite `M`.
///
/// Its Ritz values are real and lie within the spectrum.
#[derive(Clone, Copy, Debug)]
pub struct Lanczos {
    steps: usize,
}

impl Lanczos {
    /// At most this many steps.
    pub fn steps(steps: usize) -> Self {
        Self { steps }
    }

    /// The Ritz values from a random start with a fixed seed.
    pub fn ritz_values<T: Scalar>(
        &self,
        a: &(impl Operator<Vector = [T]> + ?Sized),
        m: &mut (impl Preconditioner<[T]> + ?Sized),
    ) -> Result<RitzValues, Error> {
        self.ritz_values_from(a, m, &random_start(a.ncols())?)
    }

    /// The Ritz values that CG would have for the first residual `start`.
    pub fn ritz_values_from<A: Operator + ?Sized>(
        &self,
        a: &A,
        m: &mut (impl Preconditioner<A::Vector> + ?Sized),
        start: &A::Vector,
    ) -> Result<RitzValues, Error> {
        check_start(start, Error::check_square(NAME, a.nrows(), a.ncols())?)?;
        self.all_values(&mut (a, m), start)
    }

    /// The lowest and the highest Ritz value, from a random vector laid out like `like`.
    ///
    /// It keeps only its last vectors, so its memory does not grow with the steps. It ends early
    /// when doubling the steps moves neither value by a tenth, or when `M` shows itself indefinite.
    /// `None` means that it found no value other than zero.
    pub fn ends<A: Operator + ?Sized>(
        &self,
        a: &A,
        m: &mut (impl Preconditioner<A::Vector> + ?Sized),
        like: &A::Vector,
    ) -> Result<Option<(f64, f64)>, Error> {
        let n = Error::check_square(NAME, a.nrows(), a.ncols())?;
        Error::check_size("the model vector", n, like.len())?;
        self.outer_values(&mut (a, m), &Workspace::new(), like)
    }

    /// [`ends`](Self::ends) from inside a method, for the operator and preconditioner of its solve.
    pub fn ends_in<V: Vector + ?Sized>(
        &self,
        run: &mut Run<'_, V>,
        like: &V,
    ) -> Result<Option<(f64, f64)>, Error> {
        let work = run.workspace();
        self.outer_values(run, work, like)
    }

    #[inline(never)]
    fn all_values<V: Vector + ?Sized>(
        &self,
        factors: &mut dyn Factors<V>,
        start: &V,
    ) -> Result<RitzValues, Error> {
        let work = Workspace::new();
        let mut process = Process::new(&work, work.copy(start)?, usize::MAX);
        for _ in 0..steps_within(self.steps, start.len())? {
            if !process.step(factors).map_err(as_error)? {
                break;
            }
        }
        Ok(RitzValues::new(process.values()?.into_iter().map(Into::into).collect()))
    }

    #[inline(never)]
    fn outer_values<V: Vector + ?Sized>(
        &self,
        factors: &mut dyn Factors<V>,
        work: &Workspace<V>,
        like: &V,
    ) -> Result<Option<(f64, f64)>, Error> {
        let (steps, mut start) = (steps_within(self.steps, like.len())?, work.scratch(like)?);
        start.set_random(0);
        // In exact arithmetic a new vector is orthogonal to all but the last two.
        let mut process = Process::new(work, start, 2);
        let (mut look, mut seen) = (FIRST_LOOK, None);
        for step in 1..=steps {
            match process.step(factors) {
                Ok(true) => {}
                Err(Reason::Failed(error)) => return Err(error),
                Ok(false) | Err(_) => break,
            }
            if step == look && step < steps {
                let (ends, near) = (process.ends()?, |a: f64, b: f64| (a / b - 1.0).abs() < 0.1);
                if seen.zip(ends).is_some_and(|((a, b), (c, d))| near(a, c) && near(b, d)) {
                    return Ok(ends);
                }
                (look, seen) = (2 * look, ends);
            }
        }
        process.ends()
    }
}

const NAME: &str = "the Lanczos process";

/// The two factors of `M^-1 A`.
trait Factors<V: Vector + ?Sized> {
    /// `w = A z`.
    fn multiply(&mut self, z: &V, w: &mut V) -> Result<(), Error>;
    /// `z = M^-1 v`, returning `v.dot(z)`.
    fn solve(&mut self, v: &V, z: &mut V) -> Result<V::Scalar, Error>;
    /// Projects `v` on to the range, if `A` carries a null space. Rounding errors outside the range
    /// would grow at every step, into a Ritz value of zero.
    fn onto_range(&self, v: &mut V);
}

impl<V, A, M> Factors<V> for (&A, &mut M)
where
    V: Vector + ?Sized,
    A: Operator<Vector = V> + ?Sized,
    M: Preconditioner<V> + ?Sized,
{
    fn multiply(&mut self, z: &V, w: &mut V) -> Result<(), Error> {
        self.0.apply(z, w)
    }

    fn solve(&mut self, v: &V, z: &mut V) -> Result<V::Scalar, Error> {
        self.1.apply_dot(v, z)
    }

    fn onto_range(&self, v: &mut V) {
        self.0.null_space().inspect(|projector| projector.onto_range(v));
    }
}

impl<V: Vector + ?Sized> Factors<V> for Run<'_, V> {
    fn multiply(&mut self, z: &V, w: &mut V) -> Result<(), Error> {
        self.product(z, w)
    }

    fn solve(&mut self, v: &V, z: &mut V) -> Result<V::Scalar, Error> {
        self.precondition_dot(v, z)
    }

    fn onto_range(&self, v: &mut V) {
        self.null_space().inspect(|projector| projector.onto_range(v));
    }
}

/// The basis so far, and the tridiagonal matrix of `M^-1 A` in it.
struct Process<'w, V: Vector + ?Sized> {
    work: &'w Workspace<V>,
    /// The next basis vector, not yet normalised.
    next: Lease<'w, V>,
    /// The last `kept` basis vectors, and `M^-1` times each.
    basis: Vec<Lease<'w, V>>,
    duals: Vec<Lease<'w, V>>,
    kept: usize,
    scaling: LanczosScaling,
    diagonal: Vec<f64>,
    beside: Vec<f64>,
    /// The largest norm of a column of the matrix.
    largest: f64,
}

impl<'w, V: Vector + ?Sized> Process<'w, V> {
    fn new(work: &'w Workspace<V>, next: Lease<'w, V>, kept: usize) -> Self {
        let (basis, duals, diagonal, beside) = Default::default();
        let scaling = LanczosScaling::new();
        Self { work, next, basis, duals, kept, scaling, diagonal, beside, largest: 0.0 }
    }

    /// Adds a row and a column to the matrix. Returns false if the space has become invariant.
    fn step(&mut self, factors: &mut dyn Factors<V>) -> Result<bool, Reason> {
        if self.basis.len() == self.kept {
            self.basis.remove(0);
            self.duals.remove(0);
        }
        let (mut z, mut w) = (self.work.scratch(&self.next)?, self.work.scratch(&self.next)?);
        factors.onto_range(&mut self.next);
        let beta = self.scaling.normalise(&mut *self.next, &mut *z, |v, z| factors.solve(v, z))?;
        if is_rounding::<V::Scalar>(beta, self.largest) {
            return Ok(false);
        }
        factors.multiply(&z, &mut w)?;
        self.basis.push(std::mem::replace(&mut self.next, w));
        self.duals.push(z);
        let column = project_out(&mut *self.next, &self.basis, &self.duals);
        self.largest = self.largest.max(finite(column.norm())?);
        self.beside.extend((!self.diagonal.is_empty()).then_some(beta));
        self.diagonal.push(column[column.len() - 1].re().as_f64());
        Ok(true)
    }

    fn values(&self) -> Result<Vec<f64>, Error> {
        let values = tridiagonal_eigenvalues(&self.diagonal, &self.beside)?;
        Ok(values.iter().map(|value| value * self.scaling.sign()).collect())
    }

    fn ends(&self) -> Result<Option<(f64, f64)>, Error> {
        let values = self.values()?;
        let ends = values.first().zip(values.last()).map(|(&a, &b)| (a.min(b), a.max(b)));
        Ok(ends.filter(|&ends| ends != (0.0, 0.0)))
    }
}

zakros_linalg_core::precompile!(T: Lanczos::all_values::<[T]>, Lanczos::outer_values::<[T]>);
