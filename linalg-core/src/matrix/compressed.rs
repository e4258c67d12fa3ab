//! What every compressed matrix does in the same way, stored by rows or by columns.

use super::csr::{Csr, outside};
use crate::kernels::sparse::{
    Lines, Stray, as_stored, gather, gather_conjugate, gather_dot, gather_residual, scatter,
};
use crate::kernels::{compensated, memory, parallel};
use crate::operator::check_product;
use crate::{Error, Scalar, Vector};

/// A borrowed compressed matrix.
pub(super) struct Compressed<L> {
    lines: L,
    by_rows: bool,
    pub rows: usize,
    pub cols: usize,
}

impl<T: Scalar, L: Lines<Scalar = T>> Compressed<L> {
    pub fn by_rows(lines: L) -> Self {
        Self { rows: lines.count(), cols: lines.width(), lines, by_rows: true }
    }

    pub fn by_columns(lines: L) -> Self {
        Self { rows: lines.width(), cols: lines.count(), lines, by_rows: false }
    }

    #[inline(never)]
    pub fn apply(&self, x: &[T], y: &mut [T]) -> Result<(), Error> {
        check_product(self.rows, self.cols, x, y)?;
        self.guarded(|a| if self.by_rows { gather(a, x, y) } else { scatter(a, x, y, as_stored) })
    }

    #[inline(never)]
    pub fn apply_adjoint(&self, x: &[T], y: &mut [T]) -> Result<(), Error> {
        check_product(self.cols, self.rows, x, y)?;
        self.guarded(|a| {
            if self.by_rows { scatter(a, x, y, T::conj) } else { gather_conjugate(a, x, y) }
        })
    }

    /// Runs a product, and fails if it met an index outside the matrix.
    #[inline(always)]
    fn guarded<R>(&self, product: impl FnOnce((&L, &Stray)) -> R) -> Result<R, Error> {
        let stray = Stray::default();
        let result = product((&self.lines, &stray));
        if stray.is_raised() {
            self.check_indices()?;
        }
        Ok(result)
    }

    /// Fails, naming the entry, if another library's matrix holds an index outside its shape.
    fn check_indices(&self) -> Result<(), Error> {
        let is_outside = |&(i, j, _): &(usize, usize, T)| i >= self.rows || j >= self.cols;
        match if L::IN_BOUNDS { None } else { self.triplets().find(is_outside) } {
            Some((i, j, _)) => Err(outside(i, j, self.rows, self.cols)),
            None => Ok(()),
        }
    }

    #[inline(never)]
    pub fn apply_dot(&self, x: &[T], y: &mut [T]) -> Result<T, Error> {
        let n = Error::check_square("x.dot(A x)", self.rows, self.cols)?;
        check_product(n, n, x, y)?;
        if self.by_rows {
            return self.guarded(|a| gather_dot(a, x, y));
        }
        self.apply(x, y).map(|()| x.dot(y))
    }

    #[inline(never)]
    pub fn residual(&self, b: &[T], x: &[T], r: &mut [T]) -> Result<(), Error> {
        check_product(self.rows, self.cols, x, r)?;
        Error::check_size("the right-hand side", self.rows, b.len())?;
        if self.by_rows {
            return self.guarded(|a| gather_residual(a, b, x, r));
        }
        self.apply(x, r).map(|()| r.axpby(T::one(), b, -T::one()))
    }

    #[inline(never)]
    pub fn diagonal(&self) -> Result<Vec<T>, Error> {
        let mut diagonal = memory::zeros(self.rows.min(self.cols))?;
        parallel::for_each(&mut diagonal, self.lines.cost(), |start, part| {
            for (i, entry) in (start..).zip(part) {
                *entry = self.entries(i).filter(|&(j, _)| j == i).map(|(_, value)| value).sum();
            }
        });
        Ok(diagonal)
    }

    #[inline(never)]
    pub fn to_csr(&self) -> Result<Csr<T>, Error> {
        self.check_indices()?;
        let count = (0..self.lines.count()).map(|i| self.lines.line(i).0.len()).sum();
        Csr::<T>::check_capacity(self.rows, self.cols, count)?;
        Csr::by_counting_sort(self.rows, self.cols, count, || {
            self.triplets().map(|(i, j, value)| (i as u32, j as u32, value))
        })
    }

    #[inline(never)]
    pub fn precise_residual(
        &self,
        inputs: [&[T]; 2],
        outputs: [&mut [T]; 2],
    ) -> Result<bool, Error> {
        self.check_indices()?;
        if self.by_rows {
            return compensated::residual_by_rows((&self.lines, self.cols), inputs, outputs[0]);
        }
        compensated::residual((self.rows, self.cols), self.triplets(), inputs, outputs)
    }

    fn triplets(&self) -> impl Iterator<Item = (usize, usize, T)> {
        (0..self.lines.count()).flat_map(move |line| {
            self.entries(line).map(move |(position, value)| match self.by_rows {
                true => (line, position, value),
                false => (position, line, value),
            })
        })
    }

    fn entries(&self, line: usize) -> impl Iterator<Item = (usize, T)> {
        let (indices, values) = self.lines.line(line);
        indices.iter().zip(values).map(|(&index, &value)| (L::position(index), value))
    }
}

/// Implements `Operator` for a matrix of `T`, from its view as a [`Compressed`].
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
            $crate::matrix::stored::operator_methods!();
        }
    };
}

/// [`compressed_operator`], with `Diagonal`, and `ToCsr` by copying.
macro_rules! foreign_matrix {
    ([$($generics:tt)*] $matrix:ty, |$a:ident| $view:expr) => {
        $crate::matrix::compressed::compressed_operator!([$($generics)*] $matrix, |$a| $view);

        impl<$($generics)*> $crate::Diagonal for $matrix {
            fn diagonal(&self) -> Result<Vec<T>, Error> {
                let $a = self;
                $view.diagonal()
            }
            $crate::matrix::stored::diagonal_methods!();
        }

        impl<$($generics)*> $crate::ToCsr for $matrix {
            fn to_csr(&self) -> Result<Csr<T>, Error> {
                let $a = self;
                $view.to_csr()
            }
        }
    };
}

/// Compiles the operations of a [`foreign_matrix`] here, in double precision.
macro_rules! precompile_matrix {
    ($matrix:ty) => {
        $crate::precompile!(T in [f64, $crate::Complex<f64>]:
            <$matrix as $crate::Operator>::apply,
            <$matrix as $crate::Operator>::apply_adjoint,
            <$matrix as $crate::Operator>::apply_dot,
            <$matrix as $crate::Operator>::residual,
            <$matrix as $crate::Operator>::precise_residual,
            <$matrix as $crate::Diagonal>::diagonal,
            <$matrix as $crate::ToCsr>::to_csr,
        );
    };
}

pub(super) use {compressed_operator, foreign_matrix, precompile_matrix};
