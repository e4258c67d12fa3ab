//! Where the contract's vectors live.

use std::cell::Cell;
use std::rc::Rc;

use crate::operator::OwnedOf;
use crate::{Csr, Error, Operator, Scalar, Vector};

/// Moves the contract's systems to a kind of vector, and its results back.
pub trait Backend<T: Scalar> {
    /// A matrix that acts on those vectors.
    type Operator: Operator<Vector: Vector<Scalar = T>>;

    /// The matrix as an operator, with its adjoint.
    fn matrix(&self, a: &Csr<T>) -> Result<Self::Operator, Error>;
    /// A vector with these entries.
    fn upload(&self, entries: &[T]) -> Result<OwnedOf<Self::Operator>, Error>;
    /// The entries of a vector.
    fn download(&self, vector: &<Self::Operator as Operator>::Vector) -> Result<Vec<T>, Error>;
}

/// Slices and [`Csr`] matrices.
#[derive(Clone, Copy, Debug, Default)]
pub struct Host;

impl<T: Scalar> Backend<T> for Host {
    type Operator = Csr<T>;

    fn matrix(&self, a: &Csr<T>) -> Result<Csr<T>, Error> {
        Ok(a.clone())
    }

    fn upload(&self, entries: &[T]) -> Result<Vec<T>, Error> {
        Ok(entries.to_vec())
    }

    fn download(&self, vector: &[T]) -> Result<Vec<T>, Error> {
        Ok(vector.to_vec())
    }
}

/// A vector with only the required kernels, which counts how many of its kind are made.
pub(super) struct Counted<T> {
    pub entries: Vec<T>,
    pub made: Rc<Cell<usize>>,
}

impl<T: Scalar> Vector for Counted<T> {
    type Scalar = T;
    type Owned = Self;

    fn len(&self) -> usize {
        self.entries.len()
    }
    fn zeros(&self, len: usize) -> Result<Self, Error> {
        self.made.set(self.made.get() + 1);
        Ok(Self { entries: vec![T::zero(); len], made: self.made.clone() })
    }
    fn set_all(&mut self, value: T) {
        self.entries.set_all(value);
    }
    fn set_random(&mut self, seed: u64) {
        self.entries.set_random(seed);
    }
    fn set_scaled(&mut self, a: T, x: &Self) {
        self.entries.set_scaled(a, &x.entries);
    }
    fn set_product(&mut self, d: &Self, x: &Self) {
        self.entries.set_product(&d.entries, &x.entries);
    }
    fn scale(&mut self, a: T) {
        self.entries.scale(a);
    }
    fn axpby(&mut self, a: T, x: &Self, b: T) {
        self.entries.axpby(a, &x.entries, b);
    }
    fn dot(&self, y: &Self) -> T {
        self.entries.dot(&y.entries)
    }
    fn norm(&self) -> f64 {
        self.entries.norm()
    }
    fn max_norm(&self) -> f64 {
        self.entries.max_norm()
    }
}

/// A matrix on [`Counted`] vectors.
pub(super) struct OnCounted<T>(pub Csr<T>);

impl<T: Scalar> Operator for OnCounted<T> {
    type Vector = Counted<T>;

    fn nrows(&self) -> usize {
        self.0.nrows()
    }
    fn ncols(&self) -> usize {
        self.0.ncols()
    }
    fn apply(&self, x: &Counted<T>, y: &mut Counted<T>) -> Result<(), Error> {
        self.0.apply(&x.entries, &mut y.entries)
    }
    fn apply_adjoint(&self, x: &Counted<T>, y: &mut Counted<T>) -> Result<(), Error> {
        self.0.apply_adjoint(&x.entries, &mut y.entries)
    }
}
