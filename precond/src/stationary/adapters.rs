//! From a preconditioner to a smoother, and back.

use num_traits::One;
use zakros_linalg_core::operator::ScalarOf;
use zakros_linalg_core::solver::Workspace;
use zakros_linalg_core::{Error, Operator, Preconditioner, Smoother, Vector};

use crate::checks::at_least_one;

/// `r = b - A x`, or the same with `A^H`.
pub(crate) fn residual<A: Operator>(
    (a, adjoint): (&A, bool),
    b: &A::Vector,
    x: &A::Vector,
    r: &mut A::Vector,
) -> Result<(), Error> {
    if !adjoint {
        return a.residual(b, x, r);
    }
    a.apply_adjoint(x, r).map(|()| r.axpby(One::one(), b, -ScalarOf::<A>::one()))
}

/// `z = M^-1 r`, or the same with `M^-H`.
pub(crate) fn precondition<V: Vector + ?Sized>(
    (m, adjoint): (&mut impl Preconditioner<V>, bool),
    r: &V,
    z: &mut V,
) -> Result<(), Error> {
    if adjoint { m.apply_adjoint(r, z) } else { m.apply(r, z) }
}

/// Any preconditioner as a smoother: `x += M^-1 (b - A x)`.
///
/// It is also a preconditioner, which runs its [`steps`](Self::steps) from zero: the m-step
/// polynomial preconditioner of `M`. A reversed sweep is the same as a forward one, so a cycle that
/// uses it is symmetric if `M` is.
pub struct Correction<A: Operator, M> {
    a: A,
    m: M,
    steps: usize,
    work: Workspace<A::Vector>,
}

impl<A: Operator, M: Preconditioner<A::Vector>> Correction<A, M> {
    /// One step with `m` on the operator `a`. Either may be a reference.
    pub fn new(a: A, m: M) -> Self {
        Self { a, m, steps: 1, work: Workspace::new() }
    }

    /// Sets the number of steps, at least 1.
    pub fn steps(self, steps: usize) -> Self {
        Self { steps, ..self }
    }

    fn run(
        &mut self,
        adjoint: bool,
        from_zero: bool,
        b: &A::Vector,
        x: &mut A::Vector,
    ) -> Result<(), Error> {
        at_least_one("the number of steps", self.steps)?;
        if from_zero {
            precondition((&mut self.m, adjoint), b, x)?;
        }
        for _ in usize::from(from_zero)..self.steps {
            let (mut r, mut z) = (self.work.scratch(b)?, self.work.scratch(x)?);
            residual((&self.a, adjoint), b, x, &mut r)?;
            precondition((&mut self.m, adjoint), &r, &mut z)?;
            x.axpy(One::one(), &z);
        }
        Ok(())
    }
}

impl<A: Operator + Clone, M: Clone> Clone for Correction<A, M> {
    fn clone(&self) -> Self {
        Self { a: self.a.clone(), m: self.m.clone(), work: Workspace::new(), ..*self }
    }
}

/// Implements `Smoother` and `Preconditioner` for a type with the fields `a` and `m`, and the
/// method `run(adjoint, from_zero, b, x)`.
macro_rules! polynomial_in_operator {
    ($type:ident) => {
        impl<A: Operator, M: Preconditioner<A::Vector>> Smoother<A::Vector> for $type<A, M> {
            fn smooth(&mut self, b: &A::Vector, x: &mut A::Vector) -> Result<(), Error> {
                self.run(false, false, b, x)
            }
            fn smooth_from_zero(&mut self, b: &A::Vector, x: &mut A::Vector) -> Result<(), Error> {
                self.run(false, true, b, x)
            }
        }

        impl<A: Operator, M: Preconditioner<A::Vector>> Preconditioner<A::Vector> for $type<A, M> {
            fn apply(&mut self, r: &A::Vector, z: &mut A::Vector) -> Result<(), Error> {
                self.run(false, true, r, z)
            }
            fn size(&self) -> Option<usize> {
                Some(self.a.nrows())
            }
            fn apply_adjoint(&mut self, r: &A::Vector, z: &mut A::Vector) -> Result<(), Error> {
                self.run(true, true, r, z)
            }
            fn stored_entries(&self) -> Option<usize> {
                self.m.stored_entries()
            }
        }
    };
}

pub(super) use polynomial_in_operator;

polynomial_in_operator!(Correction);

/// Any smoother as a preconditioner: some sweeps on `A z = r` from `z = 0`.
#[derive(Clone, Debug)]
pub struct Sweeps<S> {
    smoother: S,
    steps: usize,
    symmetric: bool,
}

impl<S> Sweeps<S> {
    /// One sweep of `smoother`.
    ///
    /// A smoother provides no adjoint, so this preconditioner has none.
    pub fn new(smoother: S) -> Self {
        Self { smoother, steps: 1, symmetric: false }
    }

    /// For a Hermitian operator only: follows the sweeps by as many reversed ones. The
    /// preconditioner is then Hermitian, as CG needs, and is its own adjoint.
    pub fn symmetric(smoother: S) -> Self {
        Self { symmetric: true, ..Self::new(smoother) }
    }

    /// Sets the number of sweeps, at least 1.
    pub fn steps(self, steps: usize) -> Self {
        Self { steps, ..self }
    }
}

impl<V: Vector + ?Sized, S: Smoother<V>> Preconditioner<V> for Sweeps<S> {
    fn apply(&mut self, r: &V, z: &mut V) -> Result<(), Error> {
        at_least_one("the number of steps", self.steps)?;
        self.smoother.smooth_from_zero(r, z)?;
        (1..self.steps).try_for_each(|_| self.smoother.smooth(r, z))?;
        let reversed = if self.symmetric { self.steps } else { 0 };
        (0..reversed).try_for_each(|_| self.smoother.smooth_reversed(r, z))
    }

    fn apply_adjoint(&mut self, r: &V, z: &mut V) -> Result<(), Error> {
        let reason =
            "the method needs the preconditioner's adjoint, and only symmetric sweeps have one";
        if self.symmetric { self.apply(r, z) } else { Err(Error::Unsupported(reason)) }
    }
}
