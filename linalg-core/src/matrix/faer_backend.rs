//! faer's sparse and dense matrices as operators, owned or views.

use std::ops::Range;

use faer::sparse::{
    SparseColMat, SparseColMatRef, SparseRowMat, SparseRowMatRef, SymbolicSparseColMat,
};
use faer::{Index, Mat, MatRef};

use super::compressed::{Compressed, foreign_matrix, precompile_matrix};
use super::{Csr, Diagonal, FromCsr, ToCsr};
use crate::kernels::sparse::Lines;
use crate::kernels::{compensated, memory, parallel, serial};
use crate::operator::check_product;
use crate::{Error, Operator, Scalar};

#[derive(Clone, Copy)]
struct Columns<'a, I: Index, T>(SparseColMatRef<'a, I, T>);

impl<I: Index, T: Scalar> Lines for Columns<'_, I, T> {
    type Scalar = T;
    type Index = I;
    const SORTED: bool = false;

    fn count(&self) -> usize {
        self.0.symbolic().ncols()
    }

    fn width(&self) -> usize {
        self.0.symbolic().nrows()
    }

    fn stored(&self) -> usize {
        self.0.val().len()
    }

    #[inline(always)]
    fn arrays(&self) -> (&[I], &[T]) {
        (self.0.symbolic().row_idx(), self.0.val())
    }

    #[inline(always)]
    fn spans(&self, first: usize) -> impl Iterator<Item = Range<usize>> {
        (first..self.count()).map(|j| self.0.symbolic().col_range(j))
    }

    #[inline(always)]
    fn position(index: I) -> usize {
        index.zx()
    }
}

fn by_columns<I: Index, T: Scalar>(a: SparseColMatRef<'_, I, T>) -> Compressed<Columns<'_, I, T>> {
    Compressed::by_columns(Columns(a))
}

fn by_rows<I: Index, T: Scalar>(a: SparseRowMatRef<'_, I, T>) -> Compressed<Columns<'_, I, T>> {
    Compressed::by_rows(Columns(a.transpose()))
}

foreign_matrix!([I: Index, T: Scalar] SparseColMat<I, T>, |a| by_columns(a.as_ref()));
foreign_matrix!([I: Index, T: Scalar] SparseColMatRef<'_, I, T>, |a| by_columns(*a));
foreign_matrix!([I: Index, T: Scalar] SparseRowMat<I, T>, |a| by_rows(a.as_ref()));
foreign_matrix!([I: Index, T: Scalar] SparseRowMatRef<'_, I, T>, |a| by_rows(*a));

/// The matrix whose columns are the rows of `a`.
fn rows_as_columns<I: Index, T: Scalar>(a: &Csr<T>) -> Result<SparseColMat<I, T>, Error> {
    if a.nrows().max(a.ncols()).max(a.nnz()) > I::MAX.zx() / 2 {
        return Err(Error::Invalid("the matrix is too large for this index type".into()));
    }
    let convert = |list: &[u32]| list.iter().map(|&i| I::truncate(i as usize)).collect();
    let (offsets, indices) = (convert(a.offsets()), convert(a.indices()));
    let pattern = SymbolicSparseColMat::new_checked(a.ncols(), a.nrows(), offsets, None, indices);
    Ok(SparseColMat::new(pattern, a.values().to_vec()))
}

impl<I: Index, T: Scalar> FromCsr for SparseColMat<I, T> {
    type Scalar = T;

    fn from_csr(a: Csr<T>) -> Result<Self, Error> {
        rows_as_columns(&a.transpose()?)
    }
}

impl<I: Index, T: Scalar> FromCsr for SparseRowMat<I, T> {
    type Scalar = T;

    fn from_csr(a: Csr<T>) -> Result<Self, Error> {
        Ok(rows_as_columns(&a)?.into_transpose())
    }
}

impl<T: Scalar> FromCsr for Mat<T> {
    type Scalar = T;

    fn from_csr(a: Csr<T>) -> Result<Self, Error> {
        memory::require(
            (a.nrows() as u64 * a.ncols() as u64).saturating_mul(size_of::<T>() as u64),
        )?;
        let mut dense = Mat::from_fn(a.nrows(), a.ncols(), |_, _| T::zero());
        a.triplets().for_each(|(i, j, value)| dense[(i, j)] = value);
        Ok(dense)
    }
}

/// `y = entry(A) x`, walking along whichever axis is contiguous.
fn dense_product<T: Scalar>(
    a: MatRef<'_, T>,
    x: &[T],
    y: &mut [T],
    entry: impl Fn(T) -> T + Sync,
) -> Result<(), Error> {
    let (rows, cols) = a.shape();
    check_product(rows, cols, x, y)?;
    let Some(columns) = a.try_as_col_major() else {
        parallel::for_each(y, cols, |start, y| {
            for (i, y) in (start..).zip(y) {
                *y = a.row(i).iter().zip(x).map(|(&value, &x)| entry(value) * x).sum();
            }
        });
        return Ok(());
    };
    // Capping the cost keeps a chunk several cache lines tall.
    parallel::for_each(
        y,
        cols.min(32),
        #[inline(always)]
        |start, y| {
            y.fill(T::zero());
            for (j, &x) in x.iter().enumerate() {
                let column = &columns.col(j).as_slice()[start..];
                y.iter_mut().zip(column).for_each(|(y, &value)| *y += entry(value) * x);
            }
        },
    );
    Ok(())
}

/// `y = A^H x`.
fn dense_adjoint<T: Scalar>(a: MatRef<'_, T>, x: &[T], y: &mut [T]) -> Result<(), Error> {
    let Some(columns) = a.try_as_col_major() else {
        return dense_product(a.transpose(), x, y, T::conj);
    };
    check_product(a.shape().1, a.shape().0, x, y)?;
    parallel::for_each(
        y,
        x.len(),
        #[inline(always)]
        |start, y| {
            for (j, y) in (start..).zip(y) {
                *y = serial::dot(columns.col(j).as_slice(), x);
            }
        },
    );
    Ok(())
}

fn triplets<T: Scalar>(a: MatRef<'_, T>) -> impl Iterator<Item = (usize, usize, T)> {
    let (rows, cols) = a.shape();
    (0..cols).flat_map(move |j| (0..rows).map(move |i| (i, j, a[(i, j)])))
}

macro_rules! dense_matrix {
    ($($matrix:ty),*) => {$(
        impl<T: Scalar> Operator for $matrix {
            type Vector = [T];

            fn nrows(&self) -> usize {
                self.shape().0
            }
            fn ncols(&self) -> usize {
                self.shape().1
            }
            fn apply(&self, x: &[T], y: &mut [T]) -> Result<(), Error> {
                dense_product(self.as_ref(), x, y, |value| value)
            }
            fn apply_adjoint(&self, x: &[T], y: &mut [T]) -> Result<(), Error> {
                dense_adjoint(self.as_ref(), x, y)
            }
            fn precise_residual(
                &self,
                b: &[T],
                x: &[T],
                r: &mut [T],
                spare: &mut [T],
            ) -> Result<bool, Error> {
                compensated::residual(self.shape(), triplets(self.as_ref()), [b, x], [r, spare])
            }
            super::stored::operator_methods!();
        }

        impl<T: Scalar> Diagonal for $matrix {
            fn diagonal(&self) -> Result<Vec<T>, Error> {
                let (rows, cols) = self.shape();
                Ok((0..rows.min(cols)).map(|i| self[(i, i)]).collect())
            }
            super::stored::diagonal_methods!();
        }

        impl<T: Scalar> ToCsr for $matrix {
            fn to_csr(&self) -> Result<Csr<T>, Error> {
                let (rows, cols) = self.shape();
                let all = triplets(self.as_ref());
                Csr::from_triplets(rows, cols, all.filter(|entry| !entry.2.is_zero()))
            }
        }
    )*};
}

dense_matrix!(Mat<T>, MatRef<'_, T>);

precompile_matrix!(SparseColMat<usize, T>);
