//! Two preconditioners as one.

use num_traits::One;
use zakros_linalg_core::operator::check_product;
use zakros_linalg_core::solver::Workspace;
use zakros_linalg_core::{Error, Operator, Preconditioner, Vector};

use crate::stationary::{precondition, residual};

/// The sum `M^-1 + N^-1`, which is Hermitian if both are. Nest it for more terms.
pub struct Additive<V: Vector + ?Sized, M, N> {
    first: M,
    second: N,
    work: Workspace<V>,
}

impl<V: Vector + ?Sized, M: Preconditioner<V>, N: Preconditioner<V>> Additive<V, M, N> {
    /// The sum of the two. Either may be a reference.
    pub fn new(first: M, second: N) -> Self {
        Self { first, second, work: Workspace::new() }
    }

    fn run(&mut self, adjoint: bool, r: &V, z: &mut V) -> Result<(), Error> {
        precondition((&mut self.first, adjoint), r, z)?;
        let mut term = self.work.scratch(z)?;
        precondition((&mut self.second, adjoint), r, &mut term).map(|()| z.axpy(One::one(), &term))
    }
}

impl<V: Vector + ?Sized, M: Clone, N: Clone> Clone for Additive<V, M, N> {
    fn clone(&self) -> Self {
        Self { first: self.first.clone(), second: self.second.clone(), work: Workspace::new() }
    }
}

/// One correction after the other: `z = M^-1 r`, then `z += N^-1 (r - A z)`.
///
/// The error is multiplied by `(I - N^-1 A) (I - M^-1 A)`. For the plain product `N^-1 M^-1`, see
/// [`Split`](zakros_linalg_core::Split).
pub struct Multiplicative<A: Operator, M, N> {
    a: A,
    first: M,
    second: N,
    work: Workspace<A::Vector>,
}

impl<V: Vector + ?Sized, A: Operator<Vector = V>, M: Preconditioner<V>, N: Preconditioner<V>>
    Multiplicative<A, M, N>
{
    /// The two in this order, on the operator `a`. Any of them may be a reference.
    pub fn new(a: A, first: M, second: N) -> Self {
        Self { a, first, second, work: Workspace::new() }
    }

    fn run(&mut self, adjoint: bool, r: &V, z: &mut V) -> Result<(), Error> {
        check_product(self.a.ncols(), self.a.nrows(), r, z)?;
        let mut both: [&mut dyn Preconditioner<V>; 2] = [&mut self.first, &mut self.second];
        if adjoint {
            both.reverse();
        }
        let (mut rest, mut step) = (self.work.scratch(r)?, self.work.scratch(z)?);
        precondition((&mut both[0], adjoint), r, z)?;
        residual((&self.a, adjoint), r, z, &mut rest)?;
        precondition((&mut both[1], adjoint), &rest, &mut step).map(|()| z.axpy(One::one(), &step))
    }
}

impl<A: Operator + Clone, M: Clone, N: Clone> Clone for Multiplicative<A, M, N> {
    fn clone(&self) -> Self {
        let (first, second) = (self.first.clone(), self.second.clone());
        Self { a: self.a.clone(), first, second, work: Workspace::new() }
    }
}

macro_rules! pair_methods {
    () => {
        fn apply(&mut self, r: &V, z: &mut V) -> Result<(), Error> {
            self.run(false, r, z)
        }
        fn size(&self) -> Option<usize> {
            self.first.size().or(self.second.size())
        }
        fn apply_adjoint(&mut self, r: &V, z: &mut V) -> Result<(), Error> {
            self.run(true, r, z)
        }
        fn stored_entries(&self) -> Option<usize> {
            let counts = [self.first.stored_entries(), self.second.stored_entries()];
            counts.into_iter().flatten().reduce(|a, b| a + b)
        }
    };
}

impl<V: Vector + ?Sized, M: Preconditioner<V>, N: Preconditioner<V>> Preconditioner<V>
    for Additive<V, M, N>
{
    pair_methods!();
}

impl<V: Vector + ?Sized, A: Operator<Vector = V>, M: Preconditioner<V>, N: Preconditioner<V>>
    Preconditioner<V> for Multiplicative<A, M, N>
{
    pair_methods!();
}
