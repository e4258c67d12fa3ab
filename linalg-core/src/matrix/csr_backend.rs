//! [`Csr`] as an operator.

use std::ops::Range;
use std::sync::Arc;

use super::compressed::{Compressed, compressed_operator};
use super::{Csr, Diagonal, FromCsr, SharedOperator, ToCsr};
use crate::kernels::runs::{Arrays, Runs, Search};
use crate::kernels::sparse::Lines;
use crate::{Error, Operator, Scalar};

#[derive(Clone, Copy)]
struct Rows<'a, T> {
    cols: usize,
    arrays: Arrays<'a, T>,
    search: &'a Search<T>,
}

impl<T: Scalar> Lines for Rows<'_, T> {
    type Scalar = T;
    type Index = u32;
    const SORTED: bool = true;
    const IN_BOUNDS: bool = true;

    fn count(&self) -> usize {
        self.arrays.offsets.len() - 1
    }

    fn width(&self) -> usize {
        self.cols
    }

    fn stored(&self) -> usize {
        self.arrays.values.len()
    }

    #[inline(always)]
    fn arrays(&self) -> (&[u32], &[T]) {
        (self.arrays.indices, self.arrays.values)
    }

    #[inline(always)]
    fn spans(&self, first: usize) -> impl Iterator<Item = Range<usize>> {
        self.arrays.offsets[first..]
            .iter()
            .zip(&self.arrays.offsets[first + 1..])
            .map(|(&start, &end)| start as usize..end as usize)
    }

    #[inline(always)]
    fn position(index: u32) -> usize {
        index as usize
    }

    fn runs(&self) -> Option<Runs<'_, T>> {
        self.search.runs(self.arrays)
    }
}

fn compressed<T: Scalar>(a: &Csr<T>) -> Compressed<Rows<'_, T>> {
    let arrays = Arrays { offsets: a.offsets(), indices: a.indices(), values: a.values() };
    Compressed::by_rows(Rows { cols: a.ncols(), arrays, search: a.search_for_runs() })
}

compressed_operator!([T: Scalar] Csr<T>, |a| compressed(a));

impl<T: Scalar> Diagonal for Csr<T> {
    fn diagonal(&self) -> Result<Vec<T>, Error> {
        compressed(self).diagonal()
    }

    super::stored::diagonal_methods!();

    fn share(&self) -> Option<SharedOperator<[T]>> {
        Some(Arc::new(self.clone()))
    }
}

impl<T: Scalar> ToCsr for Csr<T> {
    fn to_csr(&self) -> Result<Self, Error> {
        Ok(self.clone())
    }
}

impl<T: Scalar> FromCsr for Csr<T> {
    type Scalar = T;

    fn from_csr(matrix: Self) -> Result<Self, Error> {
        Ok(matrix)
    }
}

crate::precompile!(T:
    Csr::<T>::apply, Csr::<T>::apply_adjoint, Csr::<T>::apply_dot, Csr::<T>::residual,
    Csr::<T>::precise_residual, <Csr<T> as Diagonal>::diagonal,
);
