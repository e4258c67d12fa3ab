//! The null space of a square operator.

use std::ops::Range;

use super::basis;
use crate::kernels::{memory, parallel};
use crate::sparse::{self, Lists};
use crate::{Csr, Error, Real, Scalar, ToCsr, Vector};

/// The row sums that [`NullSpace::constants`] takes for zero, as a share of the sizes in the row.
/// That admits a matrix that was written with six digits.
const SIX_DIGITS: f64 = 1e-5;

/// The two orthogonal projections that a solve with a singular operator `A` needs.
///
/// [`NullSpace`] has them for slices. For another kind of vector, implement this and return it from
/// [`Operator::null_space`](crate::Operator::null_space).
pub trait Projector<V: Vector + ?Sized> {
    /// The dimension of the null space.
    fn dimension(&self) -> usize;
    /// Removes from `x` the part that `A` maps to zero.
    fn off_null_space(&self, x: &mut V);
    /// Removes from `b` the part that no `A x` has, which is the part that `A^H` maps to zero.
    fn onto_range(&self, b: &mut V);

    /// The vectors, from which a set-up learns how to avoid a zero pivot. `None` by default.
    fn stored(&self) -> Option<&NullSpace<V::Scalar>> {
        None
    }
}

/// The vectors that a square matrix `A` maps to zero, and those that `A^H` does.
///
/// The second set, called the left null space, is taken to be the same as the first unless
/// [`with_left`](Self::with_left) gives it. It is the same if `A` is Hermitian. Clones share the vectors.
#[derive(Clone, Debug, PartialEq)]
pub struct NullSpace<T> {
    right: Csr<T>,
    left: Csr<T>,
}

impl<T: Scalar> NullSpace<T> {
    /// The constants on each connected piece of `a` whose rows all sum to zero, as they do in a
    /// graph's Laplacian or under Neumann conditions. An unknown with no entries is such a piece.
    ///
    /// Fails if there is none.
    pub fn constants(a: &impl ToCsr<Vector = [T]>) -> Result<Self, Error> {
        Self::constants_within(&a.to_csr()?, SIX_DIGITS)?.ok_or_else(|| {
            let cause = "each connected piece has a row that does not sum to zero, or an empty row or column";
            Error::Invalid(format!("the constants are not a null space: {cause}"))
        })
    }

    /// [`constants`](Self::constants), if there are any, where a row's sum counts as zero up to
    /// `tolerance` times the sum of its entries' sizes.
    #[inline(never)]
    pub fn constants_within(a: &Csr<T>, tolerance: f64) -> Result<Option<Self>, Error> {
        let n = Error::check_square("a null space", a.nrows(), a.ncols())?;
        let size = |value: T| value.modulus().as_f64();
        let row_floats = |i: usize| {
            let values = a.row(i).1.iter().copied();
            size(values.clone().sum()) <= tolerance * values.map(size).sum::<f64>()
        };
        // The first row of a piece has no entry before its diagonal, and few other rows are like that.
        let may_be_first = |i: usize| {
            a.row_entries(i).find(|entry| !entry.1.is_zero()).is_none_or(|(j, _)| j >= i)
        };
        let any = |mut rows: Range<usize>| rows.any(|i| may_be_first(i) && row_floats(i));
        if !parallel::sum(n, 4, any, |a, b| a || b) {
            return Ok(None);
        }
        let mut floats = memory::tabulate(n, 8, row_floats)?;
        // A piece with an empty row or column among others has more in its null space than this.
        let empty = sparse::empty_lines(a)?;
        empty.iter().flatten().for_each(|&i| floats[i as usize] = false);
        let pieces = sparse::pieces(a, |_, _, _| true)?;
        let floating = Lists::new(pieces.iter().filter_map(|piece| {
            let is_floating = match piece {
                [alone] => empty[0].binary_search(alone).is_ok(),
                _ => piece.iter().all(|&i| floats[i as usize]),
            };
            is_floating.then_some(piece.iter().copied())
        }))?;
        if floating.is_empty() {
            return Ok(None);
        }
        let offsets = (0..=floating.len()).map(|k| floating.span(0..k).end as u32).collect();
        let ones = memory::filled(floating.entries(), T::one())?;
        Self::of_rows(&Csr::new(n, offsets, floating.indices().to_vec(), ones)?).map(Some)
    }

    /// The span of these vectors, which must be independent but need not be orthogonal.
    pub fn spanned_by(vectors: &[impl AsRef<[T]>]) -> Result<Self, Error> {
        Self::of_slices(&vectors.iter().map(AsRef::as_ref).collect::<Vec<_>>())
    }

    #[inline(never)]
    fn of_slices(vectors: &[&[T]]) -> Result<Self, Error> {
        if vectors.is_empty() {
            return Err(Error::Invalid("a null space needs at least one vector".into()));
        }
        Self::of_rows(&basis::whole_rows(vectors)?)
    }

    /// The span of the rows of a matrix. That suits many vectors with few entries each.
    pub fn of_rows(vectors: &Csr<T>) -> Result<Self, Error> {
        basis::orthonormal(vectors).map(|right| Self { left: right.clone(), right })
    }

    /// Sets the left null space, which has the same dimension.
    pub fn with_left(self, left: Self) -> Result<Self, Error> {
        Error::check_size(
            "a vector of the left null space",
            self.right.ncols(),
            left.right.ncols(),
        )?;
        Error::check_size("the left null space", self.right.nrows(), left.right.nrows())?;
        Ok(Self { left: left.right, ..self })
    }

    /// The null space of `A^H`: the two sides change places.
    pub fn adjoint(&self) -> Self {
        Self { right: self.left.clone(), left: self.right.clone() }
    }

    /// An orthonormal basis of the null space, as the rows of a matrix.
    pub fn basis(&self) -> &Csr<T> {
        &self.right
    }

    /// For each vector of the basis, the unknown that [`pinned`](super::pinned) ties to zero in `a`.
    #[inline(never)]
    pub fn anchors(&self, a: &Csr<T>) -> Result<Vec<usize>, Error> {
        // Tying the unknown with the strongest links does least harm to the condition number.
        basis::anchors(&self.right, &|i| a.get(i, i).modulus().as_f64())
    }
}

impl<T: Scalar> Projector<[T]> for NullSpace<T> {
    fn dimension(&self) -> usize {
        self.right.nrows()
    }

    fn off_null_space(&self, x: &mut [T]) {
        basis::remove(&self.right, x);
    }

    fn onto_range(&self, b: &mut [T]) {
        basis::remove(&self.left, b);
    }

    fn stored(&self) -> Option<&Self> {
        Some(self)
    }
}

crate::precompile!(T:
    NullSpace::<T>::constants_within, NullSpace::<T>::of_slices, NullSpace::<T>::anchors,
);
