//! The kernels of a cycle on `L` planes that share a matrix.
//!
//! The planes' vectors are interleaved: entry `i` of plane `l` is stored at `i * L + l`. Each plane
//! is thus one SIMD *lane*, and each matrix entry is loaded once for all of them.

use std::sync::Arc;

use zakros_linalg_core::kernels::simd;
use zakros_linalg_core::operator::check_product;
use zakros_linalg_core::{Csr, Error, Operator, Real, Smoother};

use super::matrices::Lines;
use super::reduction::add_multiple;

/// `start + sign A[row] x` in each lane.
#[inline(always)]
fn add_row<T: Real, const L: usize>(
    mut start: [T; L],
    sign: T,
    (columns, values): (&[u32], &[T]),
    x: &[[T; L]],
) -> [T; L] {
    for (&j, &value) in columns.iter().zip(values) {
        add_multiple(&mut start, sign * value, &x[j as usize]);
    }
    start
}

/// `A (x) I_L`.
pub(super) struct Repeated<T, const L: usize>(pub Csr<T>);

impl<T: Real, const L: usize> Repeated<T, L> {
    /// `y = A x`, or `b - A x`.
    fn product(&self, b: Option<&[T]>, x: &[T], y: &mut [T]) -> Result<(), Error> {
        check_product(self.nrows(), self.ncols(), x, y)?;
        let (x, rows) = (x.as_chunks::<L>().0, y.as_chunks_mut::<L>().0.iter_mut().enumerate());
        let (b, sign) = b.map_or((&[][..], T::one()), |b| (b.as_chunks::<L>().0, -T::one()));
        simd(
            #[inline(always)]
            || {
                for (i, y) in rows {
                    let start = b.get(i).copied().unwrap_or([T::zero(); L]);
                    *y = add_row(start, sign, self.0.row(i), x);
                }
            },
        );
        Ok(())
    }
}

impl<T: Real, const L: usize> Operator for Repeated<T, L> {
    type Vector = [T];

    fn nrows(&self) -> usize {
        L * self.0.nrows()
    }

    fn ncols(&self) -> usize {
        L * self.0.ncols()
    }

    fn apply(&self, x: &[T], y: &mut [T]) -> Result<(), Error> {
        self.product(None, x, y)
    }

    fn residual(&self, b: &[T], x: &[T], r: &mut [T]) -> Result<(), Error> {
        self.product(Some(b), x, r)
    }
}

/// Red-black line Gauss-Seidel.
pub(super) struct Zebra<T, const L: usize> {
    lines: Arc<Lines<T>>,
    line: Vec<[T; L]>,
}

impl<T: Real, const L: usize> Zebra<T, L> {
    pub fn new(lines: Arc<Lines<T>>) -> Self {
        Self { line: vec![[T::zero(); L]; lines.across.nrows() / lines.factors.len()], lines }
    }

    /// Solves on the lines of one colour. Unless `coupled`, the other lines are taken to be zero
    /// and are not read.
    fn relax(&mut self, colour: usize, coupled: bool, b: &[T], x: &mut [T]) {
        let (Lines { across, factors }, line) = (&*self.lines, &mut self.line[..]);
        let (b, x, len) = (b.as_chunks::<L>().0, x.as_chunks_mut::<L>().0, line.len());
        simd(
            #[inline(always)]
            || {
                for (number, factors) in factors.iter().enumerate().skip(colour).step_by(2) {
                    let rows = number * len..(number + 1) * len;
                    if coupled {
                        for (i, entry) in rows.clone().zip(&mut *line) {
                            *entry = add_row(b[i], -T::one(), across.row(i), x);
                        }
                    } else {
                        line.copy_from_slice(&b[rows.clone()]);
                    }
                    factors.solve(line.as_chunks_mut().0);
                    x[rows].copy_from_slice(line);
                }
            },
        );
    }

    fn sweep(&mut self, from_zero: bool, b: &[T], x: &mut [T]) -> Result<(), Error> {
        self.relax(0, !from_zero, b, x);
        self.relax(1, true, b, x);
        Ok(())
    }
}

impl<T: Real, const L: usize> Smoother<[T]> for Zebra<T, L> {
    fn smooth(&mut self, b: &[T], x: &mut [T]) -> Result<(), Error> {
        self.sweep(false, b, x)
    }

    fn smooth_from_zero(&mut self, b: &[T], x: &mut [T]) -> Result<(), Error> {
        self.sweep(true, b, x)
    }
}
