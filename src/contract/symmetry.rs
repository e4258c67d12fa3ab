//! The clauses for a preconditioner that CG or MINRES is to use.

use super::linear_map::{Build, SIZE, TOLERANCE};
use super::oracle::{C64, norm, widen};
use super::{Check, Class, Contract, System, Violation, require, systems};
use crate::{Csr, Error, Preconditioner, Scalar};

/// The asymmetry that dropping small entries leaves, and that CG survives.
pub(super) const SLIGHT: f64 = 0.01;

impl Contract {
    /// Checks that `build` makes a Hermitian definite preconditioner of each matrix of
    /// `class`, as CG needs of [`Class::Definite`] and MINRES of [`Class::Indefinite`].
    ///
    /// It forms `M^-1` whole, so no direction escapes.
    pub fn symmetric_definite<T: Scalar, P: Preconditioner<[T]>>(
        &self,
        class: Class,
        build: impl Fn(&Csr<T>) -> Result<P, Error>,
    ) -> Result<(), Violation> {
        self.any_symmetric_definite(class, TOLERANCE, &|a| Ok(Box::new(build(a)?)))
    }

    pub(super) fn any_symmetric_definite<T: Scalar>(
        &self,
        class: Class,
        tolerance: f64,
        build: Build<'_, '_, T>,
    ) -> Result<(), Violation> {
        let columns = |System { a, .. }: System<T>| columns(&mut build(&a)?, a.nrows());
        self.for_all("is symmetric", systems::<T>(class, SIZE), &|s| {
            is_hermitian(&columns(s)?, tolerance)
        })?;
        self.for_all("is definite", systems::<T>(class, SIZE), &|s| is_definite(columns(s)?))
    }
}

/// The columns of `M^-1`.
fn columns<T: Scalar>(m: &mut impl Preconditioner<[T]>, n: usize) -> Result<Vec<Vec<C64>>, Error> {
    let column = |j: usize| {
        let (mut unit, mut z) = (vec![T::zero(); n], vec![T::zero(); n]);
        unit[j] = T::one();
        m.apply(&unit, &mut z).map(|()| widen(&z))
    };
    (0..n).map(column).collect()
}

fn is_hermitian(m: &[Vec<C64>], tolerance: f64) -> Check {
    let allowed = tolerance * m.iter().map(|column| norm(column)).fold(0.0, f64::max);
    for (i, j) in (0..m.len()).flat_map(|i| (0..=i).map(move |j| (i, j))) {
        require!(
            (m[j][i] - m[i][j].conj()).norm() <= allowed,
            "entry ({i}, {j}) of M^-1 is {}, but its mirror is {}. CG needs symmetry; for a \
             preconditioner that is not meant for it, use `Contract::nonsymmetric`",
            m[j][i],
            m[i][j]
        );
    }
    Ok(())
}

/// A Hermitian matrix is definite if the pivots of its elimination all have one sign.
fn is_definite(mut m: Vec<Vec<C64>>) -> Check {
    let first = m[0][0].re;
    for k in 0..m.len() {
        let (column, later) = m[k..].split_first_mut().expect("k is below the length");
        require!(
            column[k].re / first > 1e-12,
            "pivot {k} of M^-1 is {}, and the first {first}",
            column[k].re
        );
        for other in later {
            let factor = other[k] / column[k];
            other.iter_mut().zip(&*column).for_each(|(entry, own)| *entry -= factor * own);
        }
    }
    Ok(())
}
