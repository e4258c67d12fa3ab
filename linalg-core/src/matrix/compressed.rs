//! What every compressed matrix does in the same way, stored by rows or by columns.

use super::Csr;
use crate::kernels::sparse::{Lanes, as_stored, gather, gather_dot, gather_residual, scatter};
use crate::kernels::{compensated, memory, parallel};
use crate::operator::check_product;
use crate::{Error, Scalar, Vector};

/// A borrowed compressed matrix.
pub(super) struct Compressed<L> {
    lanes: L,
    by_rows: bool,
    pub rows: usize,
    pub cols: usize,
}

impl<T: Scalar, L: Lanes<Scalar = T>> Compressed<L> {
    pub fn by_rows(lanes: L) -> Self {
        Self { rows: lanes.count(), cols: lanes.width(), lanes, by_rows: true }
    }

    pub fn by_columns(lanes: L) -> Self {
        Self { rows: lanes.width(), cols: lanes.count(), lanes, by_rows: false }
    }

    pub fn apply(&self, x: &[T], y: &mut [T]) -> Result<(), Error> {
        check_product(self.rows, self.cols, x, y)?;
        self.product(self.by_rows, x, y, as_stored);
        Ok(())
    }

    pub fn apply_adjoint(&self, x: &[T], y: &mut [T]) -> Result<(), Error> {
        check_product(self.cols, self.rows, x, y)?;
        self.product(!self.by_rows, x, y, T::conj);
        Ok(())
    }

    fn product(&self, gathers: bool, x: &[T], y: &mut [T], entry: impl Fn(T) -> T + Copy + Sync) {
        if gathers {
            gather(&self.lanes, x, y, entry);
        } else {
            scatter(&self.lanes, x, y, entry);
        }
    }

    pub fn apply_dot(&self, x: &[T], y: &mut [T]) -> Result<T, Error> {
        let n = Error::check_square("x.dot(A x)", self.rows, self.cols)?;
        check_product(n, n, x, y)?;
        if self.by_rows {
            return Ok(gather_dot(&self.lanes, x, y));
        }
        self.apply(x, y).map(|()| x.dot(y))
    }

    pub fn residual(&self, b: &[T], x: &[T], r: &mut [T]) -> Result<(), Error> {
        check_product(self.rows, self.cols, x, r)?;
        Error::check_size("the right-hand side", self.rows, b.len())?;
        if self.by_rows {
            gather_residual(&self.lanes, b, x, r);
            return Ok(());
        }
        self.apply(x, r).map(|()| r.axpby(T::one(), b, -T::one()))
    }

    pub fn diagonal(&self) -> Result<Vec<T>, Error> {
        let mut diagonal = memory::zeros(self.rows.min(self.cols))?;
        parallel::for_each(&mut diagonal, self.lanes.cost(), |start, part| {
            for (i, entry) in (start..).zip(part) {
                *entry = self.entries(i).filter(|&(j, _)| j == i).map(|(_, value)| value).sum();
            }
        });
        Ok(diagonal)
    }

    pub fn to_csr(&self) -> Result<Csr<T>, Error> {
        let count = (0..self.lanes.count()).map(|i| self.lanes.lane(i).0.len()).sum();
        Csr::<T>::check_capacity(self.rows, self.cols, count)?;
        Csr::by_counting_sort(self.rows, self.cols, count, || {
            self.triplets().map(|(i, j, value)| (i as u32, j as u32, value))
        })
    }

    pub fn precise_residual(
        &self,
        inputs: [&[T]; 2],
        outputs: [&mut [T]; 2],
    ) -> Result<bool, Error> {
        if self.by_rows {
            return compensated::residual_by_rows((&self.lanes, self.cols), inputs, outputs[0]);
        }
        compensated::residual((self.rows, self.cols), self.triplets(), inputs, outputs)
    }

    fn triplets(&self) -> impl Iterator<Item = (usize, usize, T)> {
        (0..self.lanes.count()).flat_map(move |lane| {
            self.entries(lane).map(move |(position, value)| match self.by_rows {
                true => (lane, position, value),
                false => (position, lane, value),
            })
        })
    }

    fn entries(&self, lane: usize) -> impl Iterator<Item = (usize, T)> {
        let (indices, values) = self.lanes.lane(lane);
        indices.iter().zip(values).map(|(&index, &value)| (L::position(index), value))
    }
}

/// Implements `Operator` and `Diagonal` for a matrix of `T`, from its view as a [`Compressed`].
macro_rules! compressed_operator {
    ([$($generics:tt)*] $matrix:ty, |$a:ident| $view:expr) => {
        impl<$($generics)*> $crate::Operator for $matrix {
            type Vector = [T];

            fn nrows(&self) -> usize {
                let $a = self;
                $view.rows
            }
            fn ncols(&self) -> usize {
                let $a = self;
                $view.cols
            }
            fn apply(&self, x: &[T], y: &mut [T]) -> Result<(), Error> {
                let $a = self;
                $view.apply(x, y)
            }
            fn apply_adjoint(&self, x: &[T], y: &mut [T]) -> Result<(), Error> {
                let $a = self;
                $view.apply_adjoint(x, y)
            }
            fn apply_dot(&self, x: &[T], y: &mut [T]) -> Result<T, Error> {
                let $a = self;
                $view.apply_dot(x, y)
            }
            fn residual(&self, b: &[T], x: &[T], r: &mut [T]) -> Result<(), Error> {
                let $a = self;
                $view.residual(b, x, r)
            }
            fn precise_residual(
                &self,
                b: &[T],
                x: &[T],
                r: &mut [T],
                spare: &mut [T],
            ) -> Result<bool, Error> {
                let $a = self;
                $view.precise_residual([b, x], [r, spare])
            }
        }

        impl<$($generics)*> $crate::Diagonal for $matrix {
            fn diagonal(&self) -> Result<Vec<T>, Error> {
                let $a = self;
                $view.diagonal()
            }
        }
    };
}

/// [`compressed_operator`], and `ToCsr` by copying.
macro_rules! foreign_matrix {
    ([$($generics:tt)*] $matrix:ty, |$a:ident| $view:expr) => {
        $crate::matrix::compressed::compressed_operator!([$($generics)*] $matrix, |$a| $view);

        impl<$($generics)*> $crate::ToCsr for $matrix {
            fn to_csr(&self) -> Result<Csr<T>, Error> {
                let $a = self;
                $view.to_csr()
            }
        }
    };
}

pub(super) use {compressed_operator, foreign_matrix};
