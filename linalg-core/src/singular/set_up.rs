//! The invertible matrices that stand in for a singular one when a preconditioner is built.

use super::NullSpace;
use crate::operator::ScalarOf;
use crate::{Csr, Error, Scalar, ToCsr, Vector, sparse};

/// The entries of `a`, made invertible if it has a [null space](crate::Operator::null_space).
///
/// One diagonal entry is enlarged for each vector of the null space, which ties that unknown to
/// zero. For any `b` in the range of `A`, the solution with the new matrix also solves `A x = b`.
pub fn pinned<A: ToCsr + ?Sized>(a: &A) -> Result<Csr<ScalarOf<A>>, Error> {
    match a.null_space().and_then(|projector| projector.stored()) {
        Some(null_space) => pin(a.to_csr()?, null_space),
        None => a.to_csr(),
    }
}

/// The entries that a preconditioner should be built from: those of [`pinned`], with a diagonal
/// entry put in each row or column that is still empty. A matrix of nothing but zeros is left so.
pub fn regular<A: ToCsr + ?Sized>(a: &A) -> Result<Csr<ScalarOf<A>>, Error> {
    fill_empty(pinned(a)?)
}

#[inline(never)]
fn pin<T: Scalar>(a: Csr<T>, null_space: &NullSpace<T>) -> Result<Csr<T>, Error> {
    let (anchors, typical) = (null_space.anchors(&a)?, typical_diagonal(&a));
    let added = |i: usize| {
        let choices = [a.get(i, i), T::of(a.row(i).1.max_norm())];
        (i, i, choices.into_iter().find(|entry| !entry.is_zero()).unwrap_or(typical))
    };
    plus(&a, anchors.into_iter().map(added).collect())
}

#[inline(never)]
fn fill_empty<T: Scalar>(a: Csr<T>) -> Result<Csr<T>, Error> {
    if a.nrows() != a.ncols() {
        return Ok(a);
    }
    let mut empty = sparse::empty_lines(&a)?.concat();
    if empty.is_empty() || empty.len() == 2 * a.nrows() {
        return Ok(a);
    }
    empty.sort_unstable();
    empty.dedup();
    let typical = typical_diagonal(&a);
    plus(&a, empty.into_iter().map(|i| (i as usize, i as usize, typical)).collect())
}

/// An entry that changes neither the sign nor the range of the diagonal.
fn typical_diagonal<T: Scalar>(a: &Csr<T>) -> T {
    let is_usable = |entry: &T| !entry.is_zero() && entry.finite();
    (0..a.nrows()).map(|i| a.get(i, i)).find(is_usable).unwrap_or(T::one())
}

fn plus<T: Scalar>(a: &Csr<T>, entries: Vec<(usize, usize, T)>) -> Result<Csr<T>, Error> {
    let added = Csr::from_triplets(a.nrows(), a.ncols(), entries)?;
    sparse::sum(&[(T::one(), a), (T::one(), &added)])
}

crate::precompile!(T: pin::<T>, fill_empty::<T>);
