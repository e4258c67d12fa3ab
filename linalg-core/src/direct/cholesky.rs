//! Sparse Cholesky.

use std::marker::PhantomData;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::LltError;
use faer::sparse::linalg::cholesky::{
    LltRef, SymbolicCholeskyRaw, SymmetricOrdering, factorize_symbolic_cholesky,
};
use faer::{Conj, MatMut, Par, Side};

use super::factors::{
    Double, Factorised, Factoriser, Factors, backend_error, transposed_pattern, view,
};
use crate::kernels::{memory, normaliser};
use crate::{Csr, Error, Preconditioner, Real, Scalar, ToCsr, singular};

const NAME: &str = "sparse Cholesky";
static FACTORISER: Factoriser = Factoriser { real: factorise, complex: factorise };

/// faer's sparse Cholesky factorisation as a preconditioner: an inverse up to rounding.
pub struct SparseCholesky<T> {
    factors: Factors,
    scalar: PhantomData<T>,
}

impl<T: Scalar> SparseCholesky<T> {
    /// Factorises `a`, given with both triangles. Fails unless it is Hermitian and definite (of
    /// either sign) and the factor fits in memory.
    pub fn new(a: &impl ToCsr<Vector = [T]>) -> Result<Self, Error> {
        Self::factorise(singular::pinned(a)?)
    }

    #[inline(never)]
    fn factorise(a: Csr<T>) -> Result<Self, Error> {
        let n = Error::check_square(NAME, a.nrows(), a.ncols())?;
        a.check_finite()?;
        if let Some(row) = a.first_unsymmetric_row() {
            return Err(Error::NotDefinite { needed_by: NAME, row });
        }
        let diagonal = |i: usize| a.get(i, i).re().as_f64();
        let cols: Vec<f64> = (0..n).map(|i| normaliser::<f64>(diagonal(i).abs().sqrt())).collect();
        let rows = cols.iter().map(|scale| scale.copysign(diagonal(0))).collect();
        Ok(Self { factors: Factors::new(&a, rows, cols, &FACTORISER)?, scalar: PhantomData })
    }
}

impl<T: Scalar> Preconditioner<[T]> for SparseCholesky<T> {
    fn apply(&mut self, r: &[T], z: &mut [T]) -> Result<(), Error> {
        self.factors.solve(r, z, false)
    }

    fn size(&self) -> Option<usize> {
        Some(self.factors.size())
    }

    fn apply_adjoint(&mut self, r: &[T], z: &mut [T]) -> Result<(), Error> {
        self.apply(r, z)
    }

    fn stored_entries(&self) -> Option<usize> {
        self.factors.entries
    }
}

/// Read by columns, the rows of a Hermitian `A` are `conj(A)`: the solves conjugate it back.
fn factorise<F: Double>(a: &Csr<F>) -> Factorised<F> {
    let n = a.nrows();
    if n == 0 {
        return Ok((Box::new(|_, _| ()), Some(0)));
    }
    let pattern = transposed_pattern(a);
    let (side, ordering) = (Side::Upper, SymmetricOrdering::Amd);
    let symbolic =
        factorize_symbolic_cholesky(pattern.as_ref(), side, ordering, Default::default())
            .map_err(backend_error)?;
    let mut factor: Vec<F> = memory::zeros(symbolic.len_val())?;
    let scratch = symbolic.factorize_numeric_llt_scratch::<F>(Par::Seq, Default::default());
    memory::require(scratch.size_bytes() as u64)?;
    let mut scratch = MemBuffer::try_new(scratch).map_err(backend_error)?;
    let outcome = symbolic.factorize_numeric_llt(
        &mut factor,
        view(&pattern, a.values()),
        side,
        Default::default(),
        Par::Seq,
        MemStack::new(&mut scratch),
        Default::default(),
    );
    if let Err(LltError::NonPositivePivot { index }) = outcome {
        // faer counts pivots from 1 in its simplicial code and from 0 in its supernodal code.
        let from_one = matches!(symbolic.raw(), SymbolicCholeskyRaw::Simplicial(_));
        let step = index.saturating_sub(from_one.into()).min(n - 1);
        let row = symbolic.perm().map_or(step, |order| order.arrays().0[step]);
        return Err(Error::NotDefinite { needed_by: NAME, row });
    }
    let scratch = symbolic.solve_in_place_scratch::<F>(1, Par::Seq);
    let mut scratch = MemBuffer::try_new(scratch).map_err(backend_error)?;
    let entries = factor.len();
    let substitute = move |x: &mut [F], _: bool| {
        let (x, stack) =
            (MatMut::from_column_major_slice_mut(x, n, 1), MemStack::new(&mut scratch));
        LltRef::new(&symbolic, &factor).solve_in_place_with_conj(Conj::Yes, x, Par::Seq, stack);
    };
    Ok((Box::new(substitute), Some(entries)))
}

crate::precompile!(T: SparseCholesky::<T>::factorise);
