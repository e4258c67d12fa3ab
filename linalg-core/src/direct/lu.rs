//! Sparse LU with partial pivoting.

use std::marker::PhantomData;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SymbolicSparseColMat;
use faer::sparse::linalg::lu::{LuRef, NumericLu, factorize_symbolic_lu};
use faer::sparse::linalg::{LuError, SupernodalThreshold, qr};
use faer::{Conj, MatMut, Par};

use super::factors::{
    Double, Factorised, Factoriser, Factors, backend_error, transposed_pattern, view,
};
use crate::kernels::{memory, normaliser};
use crate::{Csr, Error, Preconditioner, Real, Scalar, ToCsr, singular};

static FACTORISER: Factoriser = Factoriser { real: factorise, complex: factorise };

/// faer's sparse LU of the equilibrated matrix, as a preconditioner: an inverse up to rounding.
pub struct SparseLu<T> {
    factors: Factors,
    scalar: PhantomData<T>,
}

impl<T: Scalar> SparseLu<T> {
    /// Factorises `a`. Fails if it is singular, or if the factors might not fit in memory.
    pub fn new(a: &impl ToCsr<Vector = [T]>) -> Result<Self, Error> {
        Self::factorise(singular::pinned(a)?)
    }

    #[inline(never)]
    fn factorise(a: Csr<T>) -> Result<Self, Error> {
        let n = Error::check_square("sparse LU", a.nrows(), a.ncols())?;
        a.check_finite()?;
        let size = |value: T| value.modulus().as_f64();
        let (mut rows, mut cols) = (vec![0.0f64; n], vec![0.0f64; n]);
        a.triplets().for_each(|(i, _, value)| rows[i] = rows[i].max(size(value)));
        if let Some(row) = rows.iter().position(|&largest| largest == 0.0) {
            return Err(Error::Singular { row: Some(row) });
        }
        rows.iter_mut().for_each(|largest| *largest = normaliser::<f64>(*largest));
        a.triplets().for_each(|(i, j, value)| cols[j] = cols[j].max(size(value) * rows[i]));
        cols.iter_mut().for_each(|largest| *largest = normaliser::<f64>(*largest));
        Ok(Self { factors: Factors::new(&a, rows, cols, &FACTORISER)?, scalar: PhantomData })
    }
}

impl<T: Scalar> Preconditioner<[T]> for SparseLu<T> {
    fn apply(&mut self, r: &[T], z: &mut [T]) -> Result<(), Error> {
        self.factors.solve(r, z, false)
    }

    fn size(&self) -> Option<usize> {
        Some(self.factors.size())
    }

    fn apply_adjoint(&mut self, r: &[T], z: &mut [T]) -> Result<(), Error> {
        self.factors.solve(r, z, true)
    }
}

/// Whatever the pivots, `L` and `U` each fit in the pattern of the `R` of a QR factorisation.
fn entries_bound(pattern: &SymbolicSparseColMat<usize>) -> Result<usize, Error> {
    let supernodal_flop_ratio_threshold = SupernodalThreshold::FORCE_SUPERNODAL;
    let params = qr::QrSymbolicParams { supernodal_flop_ratio_threshold, ..Default::default() };
    Ok(qr::factorize_symbolic_qr(pattern.as_ref(), params).map_err(backend_error)?.len_val())
}

fn factorise<F: Double>(a: &Csr<F>) -> Factorised<F> {
    let n = a.nrows();
    if n == 0 {
        return Ok((Box::new(|_, _| ()), Some(0)));
    }
    let columns = a.transpose()?;
    let pattern = transposed_pattern(&columns);
    // Factors of a small matrix fit even if they are dense.
    let entries = if n <= 4096 { n * n } else { entries_bound(&pattern)? };
    memory::require(entries as u64 * size_of::<F>() as u64)?;
    let symbolic =
        factorize_symbolic_lu(pattern.as_ref(), Default::default()).map_err(backend_error)?;
    let mut numeric = NumericLu::new();
    let scratch = symbolic.factorize_numeric_lu_scratch::<F>(Par::Seq, Default::default());
    let mut scratch = MemBuffer::try_new(scratch).map_err(backend_error)?;
    let (matrix, stack) = (view(&pattern, columns.values()), MemStack::new(&mut scratch));
    match symbolic.factorize_numeric_lu(&mut numeric, matrix, Par::Seq, stack, Default::default()) {
        Ok(_) => {}
        Err(LuError::SymbolicSingular { .. }) => return Err(Error::Singular { row: None }),
        Err(LuError::Generic(cause)) => return Err(backend_error(cause)),
    }
    let scratch = symbolic.solve_in_place_scratch::<F>(1, Par::Seq);
    let scratch = scratch.or(symbolic.solve_transpose_in_place_scratch::<F>(1, Par::Seq));
    let mut scratch = MemBuffer::try_new(scratch).map_err(backend_error)?;
    let substitute = move |x: &mut [F], adjoint: bool| {
        let lu = LuRef::new_unchecked(&symbolic, &numeric);
        let (x, stack) =
            (MatMut::from_column_major_slice_mut(x, n, 1), MemStack::new(&mut scratch));
        if adjoint {
            lu.solve_transpose_in_place_with_conj(Conj::Yes, x, Par::Seq, stack);
        } else {
            lu.solve_in_place_with_conj(Conj::No, x, Par::Seq, stack);
        }
    };
    Ok((Box::new(substitute), None))
}

crate::precompile!(T: SparseLu::<T>::factorise, Factors::solve::<T>);
