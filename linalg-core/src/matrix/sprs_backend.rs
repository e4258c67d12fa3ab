//! sprs matrices as operators: CSR or CSC, owned or views, with any index types.

use std::ops::{Deref, Range};

use sprs::{CsMatBase, CsMatI, CsMatViewI, SpIndex};

use super::compressed::{Compressed, foreign_matrix, precompile_matrix};
use super::{Csr, FromCsr};
use crate::kernels::sparse::Lines;
use crate::{Error, Scalar};

#[derive(Clone, Copy)]
struct Outer<'a, T, I, P> {
    width: usize,
    /// In a slice of a matrix these do not start at zero, while the other two arrays do.
    offsets: &'a [P],
    indices: &'a [I],
    values: &'a [T],
}

impl<T: Scalar, I: SpIndex, P: SpIndex> Lines for Outer<'_, T, I, P> {
    type Scalar = T;
    type Index = I;
    const SORTED: bool = true;

    fn count(&self) -> usize {
        self.offsets.len() - 1
    }

    fn width(&self) -> usize {
        self.width
    }

    fn stored(&self) -> usize {
        self.values.len()
    }

    #[inline(always)]
    fn arrays(&self) -> (&[I], &[T]) {
        (self.indices, self.values)
    }

    #[inline(always)]
    fn spans(&self, first: usize) -> impl Iterator<Item = Range<usize>> {
        let origin = self.offsets[0];
        let place = move |&offset: &P| (offset - origin).index_unchecked();
        self.offsets[first..]
            .iter()
            .zip(&self.offsets[first + 1..])
            .map(move |(start, end)| place(start)..place(end))
    }

    #[inline(always)]
    fn position(index: I) -> usize {
        index.index_unchecked()
    }
}

fn compressed<T: Scalar, I: SpIndex, P: SpIndex>(
    a: CsMatViewI<'_, T, I, P>,
) -> Compressed<Outer<'_, T, I, P>> {
    let (by_rows, width) = (a.is_csr(), a.inner_dims());
    let (offsets, indices, values) = a.into_raw_storage();
    let lines = Outer { width, offsets, indices, values };
    if by_rows { Compressed::by_rows(lines) } else { Compressed::by_columns(lines) }
}

foreign_matrix!(
    [T: Scalar, I: SpIndex, P: SpIndex, Ps: Deref<Target = [P]>, Is: Deref<Target = [I]>,
        Ts: Deref<Target = [T]>]
    CsMatBase<T, I, Ps, Is, Ts, P>,
    |a| compressed(a.view())
);

impl<T: Scalar, I: SpIndex, P: SpIndex> FromCsr for CsMatI<T, I, P> {
    type Scalar = T;

    fn from_csr(a: Csr<T>) -> Result<Self, Error> {
        let (offsets, indices) = (convert(a.offsets())?, convert(a.indices())?);
        Self::try_new((a.nrows(), a.ncols()), offsets, indices, a.values().to_vec())
            .map_err(|(.., cause)| Error::Invalid(format!("sprs refuses the matrix: {cause}")))
    }
}

fn convert<I: SpIndex>(indices: &[u32]) -> Result<Vec<I>, Error> {
    let converted: Option<_> = indices.iter().map(|&i| I::try_from_usize(i as usize)).collect();
    converted.ok_or_else(|| Error::Invalid("the matrix is too large for this index type".into()))
}

precompile_matrix!(CsMatI<T, usize>);
