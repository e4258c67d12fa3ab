//! A matrix together with what is known of its origin.

use std::sync::{Arc, OnceLock};

use crate::multigrid::{self, SmoothedAggregation, Stencil};
use crate::precond::Inclusions;
use crate::singular::{self, NullSpace, Projector};
use crate::solver::StoppingTest;
use crate::{Csr, Diagonal, Error, FromCsr, Operator, Scalar, SharedOperator, ToCsr, faer, sprs};

/// What a [`Choice`](super::Choice) solves with: a [`Csr`] or a [`Stencil`] through `into`, and any
/// other matrix through [`new`](Self::new) or `try_into`.
///
/// A stencil stays matrix-free until a preconditioner asks for its entries.
#[derive(Clone, Debug)]
pub struct Matrix<T: Scalar> {
    form: Form<T>,
    inclusions: Option<Inclusions>,
    null_space: Option<NullSpace<T>>,
    block_size: Option<usize>,
    near_null_space: Option<Arc<Vec<Vec<T>>>>,
    is_hermitian: OnceLock<bool>,
}

#[derive(Clone, Debug)]
enum Form<T: Scalar> {
    Stored(Csr<T>),
    Stencil(Stencil<T>),
}

impl<T: Scalar> Matrix<T> {
    /// The entries of a sprs or faer matrix, of a sum, or of anything else that has them. A
    /// [`Singular`](singular::Singular) keeps its null space.
    pub fn new(a: &impl ToCsr<Vector = [T]>) -> Result<Self, Error> {
        Ok(Self::from(a.to_csr()?).with_null_space_of(a))
    }

    /// Adds the description that `bdp` needs.
    pub fn with_inclusions(self, inclusions: Inclusions) -> Self {
        Self { inclusions: Some(inclusions), ..self }
    }

    /// Says how many consecutive unknowns make a node, for multigrid on a system. Without it, that is
    /// found from the coordinates or the pattern. Give it before the coordinates.
    pub fn with_block_size(self, size: usize) -> Result<Self, Error> {
        let (n, most) = (self.ncols(), SmoothedAggregation::MAX_VECTORS);
        if !(1..=most).contains(&size) || n % size != 0 {
            let rule = format!("must be from 1 to {most} and divide the {n} unknowns");
            return Err(Error::Invalid(format!("a block size of {size} will not do: it {rule}")));
        }
        Ok(Self { block_size: Some(size), ..self })
    }

    /// Gives the vectors that the matrix maps nearly to zero, which `sa-amg` then builds on.
    pub fn with_near_null_space(self, vectors: Vec<Vec<T>>) -> Result<Self, Error> {
        let (what, most) = ("a near-null-space vector", SmoothedAggregation::MAX_VECTORS);
        if !(1..=most).contains(&vectors.len()) {
            let count = vectors.len();
            return Err(Error::Invalid(format!(
                "a near-null space has from 1 to {most} vectors, not {count}"
            )));
        }
        for vector in &vectors {
            Error::check_size(what, self.ncols(), vector.len())?;
            if let row @ Some(_) = vector.iter().position(|entry| !entry.finite()) {
                return Err(Error::NonFinite { what, row });
            } else if vector.iter().all(T::is_zero) {
                return Err(Error::Invalid(format!("{what} is zero")));
            }
        }
        Ok(Self { near_null_space: Some(Arc::new(vectors)), ..self })
    }

    /// Takes the rigid-body modes as the near-null space. `places` has `dimension` coordinates for
    /// each node in turn, or for each unknown.
    pub fn with_coordinates(self, places: &[f64], dimension: usize) -> Result<Self, Error> {
        let n = self.ncols();
        let size = self
            .block_size
            .unwrap_or_else(|| multigrid::block_size_of_places(places, dimension, n));
        let modes = multigrid::rigid_body_modes(places, dimension, n, size)?;
        self.with_block_size(size)?.with_near_null_space(modes)
    }

    pub(super) fn block_size(&self) -> Option<usize> {
        self.block_size
    }

    pub(super) fn near_null_space(&self) -> Option<&[Vec<T>]> {
        self.near_null_space.as_deref().map(Vec::as_slice)
    }

    /// Takes from a matrix of the same size what describes its unknowns, unless it has its own.
    pub(super) fn described_like(self, old: &Self) -> Self {
        if self.ncols() != old.ncols() {
            return self;
        }
        Self {
            inclusions: self.inclusions.or_else(|| old.inclusions.clone()),
            block_size: self.block_size.or(old.block_size),
            near_null_space: self.near_null_space.or_else(|| old.near_null_space.clone()),
            ..self
        }
    }

    pub(super) fn with_null_space_of(self, a: &impl Operator<Vector = [T]>) -> Self {
        self.trusting(a.null_space().and_then(Projector::stored).cloned())
    }

    /// Takes a null space, or none, whose two sides are known to be right.
    pub(super) fn trusting(self, null_space: Option<NullSpace<T>>) -> Self {
        Self { null_space, ..self }
    }

    /// The same matrix as set-ups see it, which neither a null space nor an empty row makes singular.
    pub(super) fn regular(&self) -> Result<Self, Error> {
        let form = match &self.form {
            Form::Stored(_) => Form::Stored(singular::regular(self)?),
            Form::Stencil(_) => return Ok(self.clone()),
        };
        self.is_hermitian();
        Ok(Self { form, null_space: None, ..self.clone() })
    }

    /// The stencil, if it is one.
    pub fn stencil(&self) -> Option<&Stencil<T>> {
        match &self.form {
            Form::Stencil(stencil) => Some(stencil),
            Form::Stored(_) => None,
        }
    }

    /// The inclusions, if they were described.
    pub fn inclusions(&self) -> Option<&Inclusions> {
        self.inclusions.as_ref()
    }

    /// The number of stored entries. A stencil stores none.
    pub fn nnz(&self) -> Option<usize> {
        self.stored().map(Csr::nnz)
    }

    /// Whether `A = A^H` (if real, whether it is symmetric), up to rounding.
    pub fn is_hermitian(&self) -> bool {
        *self.is_hermitian.get_or_init(|| match &self.form {
            Form::Stored(a) => a.is_hermitian(),
            Form::Stencil(a) => a.is_hermitian(),
        })
    }

    pub(super) fn stored(&self) -> Option<&Csr<T>> {
        match &self.form {
            Form::Stored(a) => Some(a),
            Form::Stencil(_) => None,
        }
    }

    fn of(form: Form<T>) -> Self {
        Self {
            form,
            inclusions: None,
            null_space: None,
            block_size: None,
            near_null_space: None,
            is_hermitian: OnceLock::new(),
        }
    }

    fn operator(&self) -> &dyn Diagonal<Vector = [T]> {
        match &self.form {
            Form::Stored(a) => a,
            Form::Stencil(a) => a,
        }
    }
}

impl<T: Scalar> From<Csr<T>> for Matrix<T> {
    fn from(a: Csr<T>) -> Self {
        Self::of(Form::Stored(a))
    }
}

impl<T: Scalar> From<Stencil<T>> for Matrix<T> {
    fn from(a: Stencil<T>) -> Self {
        Self::of(Form::Stencil(a))
    }
}

/// A sprs or faer matrix may be too large for a [`Csr`], so its conversion can fail.
macro_rules! from_foreign {
    ($([$($index:tt)*] $matrix:ty;)*) => {$(
        impl<T: Scalar, $($index)*> TryFrom<&$matrix> for Matrix<T> {
            type Error = Error;

            fn try_from(a: &$matrix) -> Result<Self, Error> {
                Self::new(a)
            }
        }
    )*};
}

from_foreign! {
    [I: sprs::SpIndex, P: sprs::SpIndex] sprs::CsMatI<T, I, P>;
    [I: faer::Index] faer::sparse::SparseColMat<I, T>;
    [I: faer::Index] faer::sparse::SparseRowMat<I, T>;
    [] faer::Mat<T>;
}

impl<T: Scalar> FromCsr for Matrix<T> {
    type Scalar = T;

    fn from_csr(a: Csr<T>) -> Result<Self, Error> {
        Ok(a.into())
    }
}

impl<T: Scalar> Operator for Matrix<T> {
    type Vector = [T];

    fn nrows(&self) -> usize {
        self.operator().nrows()
    }

    fn ncols(&self) -> usize {
        self.operator().ncols()
    }

    fn apply(&self, x: &[T], y: &mut [T]) -> Result<(), Error> {
        self.operator().apply(x, y)
    }

    fn apply_adjoint(&self, x: &[T], y: &mut [T]) -> Result<(), Error> {
        self.operator().apply_adjoint(x, y)
    }

    fn apply_dot(&self, x: &[T], y: &mut [T]) -> Result<T, Error> {
        self.operator().apply_dot(x, y)
    }

    fn residual(&self, b: &[T], x: &[T], r: &mut [T]) -> Result<(), Error> {
        self.operator().residual(b, x, r)
    }

    fn precise_residual(
        &self,
        b: &[T],
        x: &[T],
        r: &mut [T],
        spare: &mut [T],
    ) -> Result<bool, Error> {
        self.operator().precise_residual(b, x, r, spare)
    }

    fn null_space(&self) -> Option<&dyn Projector<[T]>> {
        self.null_space.as_ref().map(|null_space| null_space as _)
    }

    fn scale_free_test(&self) -> Result<Box<dyn StoppingTest<[T]> + '_>, Error> {
        self.operator().scale_free_test()
    }

    fn unreachable_row(&self, b: &[T]) -> Option<usize> {
        self.operator().unreachable_row(b)
    }
}

impl<T: Scalar> Diagonal for Matrix<T> {
    fn diagonal(&self) -> Result<Vec<T>, Error> {
        self.operator().diagonal()
    }

    fn regular_diagonal(&self) -> Result<Vec<T>, Error> {
        self.operator().regular_diagonal()
    }

    fn share(&self) -> Option<SharedOperator<[T]>> {
        self.operator().share()
    }
}

impl<T: Scalar> ToCsr for Matrix<T> {
    fn to_csr(&self) -> Result<Csr<T>, Error> {
        match &self.form {
            Form::Stored(a) => Ok(a.clone()),
            Form::Stencil(a) => a.to_csr(),
        }
    }
}
