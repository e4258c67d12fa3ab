//! Giving a matrix on ranks its null space.

mod constants;
mod given;
mod other_side;

use zakros_linalg_core::scale_free::sampled_row_sums;
use zakros_linalg_core::{Error, Operator, Real, Vector};

use self::other_side::Solver;
use crate::csr::NullSpace;
use crate::{DistributedCsr, DistributedVector, Transferable};

/// The most that a null vector's image may be, once each row is scaled to a size of about 1.
const NEARLY_ZERO: f64 = 5e-5;
/// A row's sum counts as zero up to these shares of the sizes in the row, if the user says that the
/// constants are a null space, and if no one does.
const SIX_DIGITS: f64 = 1e-5;
const FIFTEEN_DIGITS: f64 = 1e-14;

impl<T: Transferable> DistributedCsr<T> {
    /// The same matrix with a null space: the constants on each connected piece whose rows sum to
    /// zero, to five digits. The columns of those pieces must sum to zero too.
    ///
    /// Every solve then removes from `b` what lies outside the range and reports it, and `x` has no
    /// part in the null space.
    pub fn with_constant_null_space(&self) -> Result<Self, Error> {
        Error::check_square("a null space", self.nrows(), self.ncols())?;
        let Some((basis, anchors)) = constants::basis_and_anchors(self, SIX_DIGITS)? else {
            let cause = "each connected piece has a row that does not sum to zero";
            return Err(Error::Invalid(format!("the constants are not a null space: {cause}")));
        };
        self.with_checked(NullSpace { right: basis.clone(), left: basis, anchors })
    }

    /// The same, if the constants are the null space of the matrix or of its adjoint up to rounding. If the
    /// two differ, `solve` finds the other.
    pub(crate) fn with_evident_null_space(
        &self,
        solve: Solver<'_, T>,
    ) -> Result<Option<Self>, Error> {
        let tolerance = FIFTEEN_DIGITS + 4.0 * T::precision();
        let unless_wrong = |checked: Result<Self, Error>| match checked {
            Err(Error::Invalid(_)) => Ok(None),
            found => found.map(Some),
        };
        if let Some((right, anchors)) = constants::basis_and_anchors(self, tolerance)? {
            let left = match is_null(&right, |x, y| self.apply_adjoint(x, y))? {
                true => Some(right.clone()),
                false => other_side::basis(&other_side::adjoint(self)?, (&right, &anchors), solve)?,
            };
            let Some(left) = left else { return Ok(None) };
            return unless_wrong(self.with_checked(NullSpace { right, left, anchors }));
        }
        // The adjoint is dear to build, so one product first tells whether every column may sum to zero.
        let layout = self.row_layout();
        let mut sums = layout.zeros()?;
        self.apply_adjoint(&layout.vector_from_fn(|_| T::one())?, &mut sums)?;
        if sums.max_norm() > SIX_DIGITS * layout.world().max(self.block().values().max_norm()) {
            return Ok(None);
        }
        let found = constants::basis_and_anchors(&other_side::adjoint(self)?, tolerance)?;
        let Some((left, anchors)) = found else { return Ok(None) };
        let Some(right) = other_side::basis(self, (&left, &anchors), solve)? else {
            return Ok(None);
        };
        unless_wrong(self.with_checked(NullSpace { right, left, anchors }))
    }

    /// The same matrix with the null space that the `right` vectors span, where the `left` ones span
    /// that of its adjoint. For a Hermitian matrix, give the same vectors twice.
    ///
    /// They must be independent, and need not be orthogonal.
    pub fn with_null_space(
        &self,
        right: &[DistributedVector<T>],
        left: &[DistributedVector<T>],
    ) -> Result<Self, Error> {
        Error::check_square("a null space", self.nrows(), self.ncols())?;
        Error::check_size("the left null space", right.len(), left.len())?;
        let layout = self.row_layout();
        let (right, left) = (given::orthonormal(layout, right)?, given::orthonormal(layout, left)?);
        let (basis, left) = (given::as_columns(layout, &right)?, given::as_columns(layout, &left)?);
        self.with_checked(NullSpace { right: basis, left, anchors: given::anchors(right) })
    }

    fn with_checked(&self, null_space: NullSpace<T>) -> Result<Self, Error> {
        let a = self.carrying(None);
        if !is_null(&null_space.right, |x, y| a.apply(x, y))? {
            return Err(Error::Invalid(
                "the matrix does not map the given null space to zero".into(),
            ));
        } else if !is_null(&null_space.left, |x, y| a.apply_adjoint(x, y))? {
            let cause = "the matrix's adjoint has another null space; on ranks, declare none and let auto \
                         find both, or give both to the library's `with_null_space`";
            return Err(Error::Invalid(cause.into()));
        }
        Ok(self.carrying(Some(null_space)))
    }
}

/// Whether `apply` maps a combination of the columns of `basis` to nearly zero.
fn is_null<T: Transferable>(
    basis: &DistributedCsr<T>,
    apply: impl Fn(&DistributedVector<T>, &mut DistributedVector<T>) -> Result<(), Error>,
) -> Result<bool, Error> {
    let layout = basis.row_layout();
    let row_sizes = sampled_row_sums(layout.own().len(), |x: &[T], y: &mut [T]| {
        let mut image = layout.zeros()?;
        apply(&layout.vector(x.to_vec())?, &mut image).map(|()| y.copy_from_slice(image.own()))
    })?;
    let weights = basis.column_layout().vector_from_fn(|k| T::of(2.0 + (k as f64).sin()))?;
    let (mut v, mut image) = (layout.zeros()?, layout.zeros()?);
    basis.apply(&weights, &mut v)?;
    apply(&v, &mut image)?;
    for (entry, size) in image.own.iter_mut().zip(row_sizes) {
        *entry = T::of(if size > 0.0 { entry.modulus().as_f64() / size } else { 0.0 });
    }
    Ok(image.norm() <= NEARLY_ZERO * v.norm())
}
