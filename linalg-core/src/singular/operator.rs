//! An operator together with its null space.

use super::{NullSpace, Projector};
use crate::kernels::memory;
use crate::scale_free::sampled_row_sums;
use crate::solver::StoppingTest;
use crate::{Csr, Diagonal, Error, Operator, Scalar, ToCsr, Vector};

/// The most that a null vector's image may be, once each row is scaled to a size of about 1.
const NEARLY_ZERO: f64 = 5e-5;

/// A square operator that carries its [`NullSpace`] to every solve and set-up.
///
/// Its products and residuals are projected on to the range. So a matrix whose null space holds to
/// a few digits only, as after being written to a file, acts as one that is exactly singular.
#[derive(Clone, Debug)]
pub struct Singular<A, T> {
    a: A,
    null_space: NullSpace<T>,
}

impl<T: Scalar, A: Operator<Vector = [T]>> Singular<A, T> {
    /// Fails unless `a` maps the null space to nearly zero, and its adjoint the left null space.
    /// An operator that has no adjoint is trusted on the second.
    pub fn new(a: A, null_space: NullSpace<T>) -> Result<Self, Error> {
        check(&a, &null_space).map(|()| Self { a, null_space })
    }
}

type Apply<'a, T> = &'a dyn Fn(&[T], &mut [T]) -> Result<(), Error>;

#[inline(never)]
fn check<T: Scalar>(a: &dyn Operator<Vector = [T]>, null: &NullSpace<T>) -> Result<(), Error> {
    let n = Error::check_square("a null space", a.nrows(), a.ncols())?;
    Error::check_size("a vector of the null space", n, null.basis().ncols())?;
    let size = |value: T| value.modulus().cast::<f64>();
    let is_null = |basis: &Csr<T>, apply: Apply<'_, T>| {
        let (mut v, mut image) = (memory::zeros::<T>(n)?, memory::zeros::<T>(n)?);
        // Each row is judged on its own scale, or a penalty row would excuse all the others.
        let row_sizes = sampled_row_sums(n, apply)?;
        v.set_random(0);
        let weights = v[..basis.nrows()].iter().map(|&weight| weight + T::of(2.0));
        basis.apply_adjoint(&weights.collect::<Vec<_>>(), &mut v)?;
        v.iter_mut().for_each(|entry| *entry = entry.conj());
        apply(&v, &mut image)?;
        let share = |(&entry, &row): (&T, &f64)| if row > 0.0 { size(entry) / row } else { 0.0 };
        let left = image.iter().zip(&row_sizes).map(share).collect::<Vec<_>>().norm();
        // NaN in the operator is left for the solve to name.
        Ok::<_, Error>(left.is_nan() || left <= NEARLY_ZERO * v.norm())
    };
    if !is_null(null.basis(), &|x, y| a.apply(x, y))? {
        return Err(Error::Invalid("the matrix does not map the given null space to zero".into()));
    }
    match is_null(null.adjoint().basis(), &|x, y| a.apply_adjoint(x, y)) {
        Ok(true) | Err(Error::Unsupported(_)) => Ok(()),
        Ok(false) => Err(Error::Invalid(
            "the matrix's adjoint has another null space than the matrix; give it by \
             `NullSpace::with_left`, or let `choice::Matrix::with_null_space` find it"
                .into(),
        )),
        Err(error) => Err(error),
    }
}

impl<T: Scalar, A: Operator<Vector = [T]>> Operator for Singular<A, T> {
    type Vector = [T];

    fn nrows(&self) -> usize {
        self.a.nrows()
    }

    fn ncols(&self) -> usize {
        self.a.ncols()
    }

    fn apply(&self, x: &[T], y: &mut [T]) -> Result<(), Error> {
        self.a.apply(x, y).map(|()| self.null_space.onto_range(y))
    }

    fn apply_adjoint(&self, x: &[T], y: &mut [T]) -> Result<(), Error> {
        self.a.apply_adjoint(x, y).map(|()| self.null_space.off_null_space(y))
    }

    fn residual(&self, b: &[T], x: &[T], r: &mut [T]) -> Result<(), Error> {
        self.a.residual(b, x, r).map(|()| self.null_space.onto_range(r))
    }

    fn precise_residual(
        &self,
        b: &[T],
        x: &[T],
        r: &mut [T],
        spare: &mut [T],
    ) -> Result<bool, Error> {
        let is_done = self.a.precise_residual(b, x, r, spare)?;
        if is_done {
            self.null_space.onto_range(r);
        }
        Ok(is_done)
    }

    fn null_space(&self) -> Option<&dyn Projector<[T]>> {
        Some(&self.null_space)
    }

    fn scale_free_test(&self) -> Result<Box<dyn StoppingTest<[T]> + '_>, Error> {
        self.a.scale_free_test()
    }
}

impl<T: Scalar, A: Diagonal<Vector = [T]>> Diagonal for Singular<A, T> {
    fn diagonal(&self) -> Result<Vec<T>, Error> {
        self.a.diagonal()
    }

    fn regular_diagonal(&self) -> Result<Vec<T>, Error> {
        self.a.regular_diagonal()
    }

    fn share(&self) -> Option<crate::SharedOperator<[T]>> {
        self.a.share()
    }
}

impl<T: Scalar, A: ToCsr<Vector = [T]>> ToCsr for Singular<A, T> {
    fn to_csr(&self) -> Result<Csr<T>, Error> {
        self.a.to_csr()
    }
}

crate::precompile!(T: check::<T>);
