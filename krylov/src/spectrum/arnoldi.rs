//! The Arnoldi process.

use zakros_linalg_core::operator::{OwnedOf, ScalarOf};
use zakros_linalg_core::solver::Workspace;
use zakros_linalg_core::{Operator, dense};

use super::RitzValues;
use super::process::{as_error, check_start, is_rounding, project_out, random_start, steps_within};
use crate::shared::recurrence::*;

/// The Arnoldi process, for any square operator.
#[derive(Clone, Copy, Debug)]
pub struct Arnoldi {
    steps: usize,
}

/// `A V = V H`, but for a remainder in the last column.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Decomposition<X, T> {
    /// The orthonormal columns of `V`.
    pub basis: Vec<X>,
    /// The columns of `H`. Column `j` has `j + 2` entries, so the last ends with the remainder's norm.
    pub hessenberg: Vec<Vec<T>>,
}

impl Arnoldi {
    /// At most this many steps.
    pub fn steps(steps: usize) -> Self {
        Self { steps }
    }

    /// The Ritz values from a random start with a fixed seed.
    pub fn ritz_values<T: Scalar>(
        &self,
        a: &(impl Operator<Vector = [T]> + ?Sized),
    ) -> Result<RitzValues, Error> {
        self.decompose(a, &random_start(a.ncols())?)?.ritz_values()
    }

    /// The decomposition whose first basis vector lies along `start`.
    pub fn decompose<A: Operator + ?Sized>(
        &self,
        a: &A,
        start: &A::Vector,
    ) -> Result<Decomposition<OwnedOf<A>, ScalarOf<A>>, Error> {
        let n = Error::check_square("the Arnoldi process", a.nrows(), a.ncols())?;
        check_start(start, n)?;
        let work = Workspace::new();
        let (mut basis, mut hessenberg, mut v) = (Vec::new(), Vec::new(), work.copy(start)?);
        normalise(&mut *v).map_err(as_error)?;
        for _ in 0..steps_within(self.steps, n)? {
            let mut w = work.scratch(start)?;
            a.apply(&v, &mut w)?;
            basis.push(v);
            let mut column = project_out(&mut *w, &basis, &basis);
            let (below, above) = (normalise(&mut *w).map_err(as_error)?, column.norm());
            column.push(Scalar::of(below));
            hessenberg.push(column);
            if is_rounding::<ScalarOf<A>>(below, above) {
                break;
            }
            v = w;
        }
        Ok(Decomposition { basis: basis.into_iter().map(Lease::into_owned).collect(), hessenberg })
    }
}

impl<X, T: Scalar> Decomposition<X, T> {
    /// The eigenvalues of the square part of `H`.
    pub fn ritz_values(&self) -> Result<RitzValues, Error> {
        let n = self.hessenberg.len();
        let entry = |k: usize| self.hessenberg[k % n].get(k / n).copied().unwrap_or(T::zero());
        dense::eigenvalues(n, &(0..n * n).map(entry).collect::<Vec<T>>()).map(RitzValues::new)
    }
}
