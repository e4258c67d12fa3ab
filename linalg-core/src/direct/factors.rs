//! What sparse LU and Cholesky share: scaling, the change of precision, and the check of the result.

use faer::sparse::{SparseColMatRef, SymbolicSparseColMat};

use crate::kernels::memory;
use crate::operator::check_product;
use crate::{Complex, Csr, Error, Scalar, Vector};

/// The types that faer is called with.
pub(super) trait Double: Scalar + faer::traits::ComplexField {}

impl Double for f64 {}
impl Double for Complex<f64> {}

/// Solves with a factorised matrix, or with its adjoint, in place.
pub(super) type Substitute<F> = Box<dyn FnMut(&mut [F], bool) + Send>;

/// The solve, and the number of entries in the factors if faer tells it.
pub(super) type Factorised<F> = Result<(Substitute<F>, Option<usize>), Error>;

/// The factorisation of a square matrix, in the types of [`Double`].
pub(super) struct Factoriser {
    pub real: fn(&Csr<f64>) -> Factorised<f64>,
    pub complex: fn(&Csr<Complex<f64>>) -> Factorised<Complex<f64>>,
}

enum Kind {
    Real(Substitute<f64>, Vec<f64>),
    Complex(Substitute<Complex<f64>>, Vec<Complex<f64>>),
}

/// Factors of `diag(rows) A diag(cols)`.
pub(super) struct Factors {
    kind: Kind,
    rows: Vec<f64>,
    cols: Vec<f64>,
    pub entries: Option<usize>,
}

impl Factors {
    pub fn new<T: Scalar>(
        a: &Csr<T>,
        rows: Vec<f64>,
        cols: Vec<f64>,
        factoriser: &Factoriser,
    ) -> Result<Self, Error> {
        let (kind, entries) = if T::IS_COMPLEX {
            let (mut substitute, entries) = (factoriser.complex)(&scaled(a, &rows, &cols)?)?;
            let buffer = probe(&mut substitute, rows.len())?;
            (Kind::Complex(substitute, buffer), entries)
        } else {
            let (mut substitute, entries) = (factoriser.real)(&scaled(a, &rows, &cols)?)?;
            let buffer = probe(&mut substitute, rows.len())?;
            (Kind::Real(substitute, buffer), entries)
        };
        Ok(Self { kind, rows, cols, entries })
    }

    pub fn size(&self) -> usize {
        self.rows.len()
    }

    #[inline(never)]
    pub fn solve<T: Scalar>(&mut self, r: &[T], z: &mut [T], adjoint: bool) -> Result<(), Error> {
        check_product(self.size(), self.size(), r, z)?;
        let scales = if adjoint { [&self.cols, &self.rows] } else { [&self.rows, &self.cols] };
        match &mut self.kind {
            Kind::Real(substitute, buffer) => through(substitute, buffer, scales, r, z, adjoint),
            Kind::Complex(substitute, buffer) => through(substitute, buffer, scales, r, z, adjoint),
        }
        Ok(())
    }
}

fn convert<T: Scalar, F: Double>(value: T, scale: f64) -> F {
    value.cast::<Complex<f64>>().times(scale).cast()
}

fn through<T: Scalar, F: Double>(
    substitute: &mut Substitute<F>,
    buffer: &mut [F],
    [before, after]: [&Vec<f64>; 2],
    r: &[T],
    z: &mut [T],
    adjoint: bool,
) {
    for ((entry, &r), &scale) in buffer.iter_mut().zip(r).zip(before) {
        *entry = convert(r, scale);
    }
    substitute(buffer, adjoint);
    for ((z, &entry), &scale) in z.iter_mut().zip(&*buffer).zip(after) {
        *z = convert::<F, F>(entry, scale).cast();
    }
}

fn scaled<T: Scalar, F: Double>(a: &Csr<T>, rows: &[f64], cols: &[f64]) -> Result<Csr<F>, Error> {
    let scale =
        |(i, j, value): (usize, usize, T)| convert(convert::<T, F>(value, rows[i]), cols[j]);
    a.with_values(a.triplets().map(scale).collect())
}

/// faer does not report a zero pivot, so solve once and look. The vector becomes the work buffer.
fn probe<F: Double>(substitute: &mut Substitute<F>, n: usize) -> Result<Vec<F>, Error> {
    let mut x: Vec<F> = memory::zeros(n)?;
    x.set_random(0);
    substitute(&mut x, false);
    if x.max_norm().is_finite() { Ok(x) } else { Err(Error::Singular { row: None }) }
}

/// The pattern whose columns are the rows of `a`. Its values in order are those of `A^T`.
pub(super) fn transposed_pattern<T: Scalar>(a: &Csr<T>) -> SymbolicSparseColMat<usize> {
    let widen = |list: &[u32]| list.iter().map(|&i| i as usize).collect();
    let (offsets, indices) = (widen(a.offsets()), widen(a.indices()));
    SymbolicSparseColMat::new_checked(a.ncols(), a.nrows(), offsets, None, indices)
}

pub(super) fn view<'a, F: Double>(
    pattern: &'a SymbolicSparseColMat<usize>,
    values: &'a [F],
) -> SparseColMatRef<'a, usize, F> {
    SparseColMatRef::new(pattern.as_ref(), values)
}

pub(super) fn backend_error(cause: impl std::fmt::Debug) -> Error {
    Error::Backend(format!("the sparse factorisation failed: {cause:?}"))
}
