//! The componentwise backward error of Oettli and Prager, as a stopping test.

use super::StoppingTest;
use crate::kernels::{parallel, serial};
use crate::{Csr, Error, Real, Scalar, ToCsr};

/// Measures the largest `|r[i]| / (E |x| + f)[i]`, with `0 / 0` as 0.
///
/// Pass it to [`Reusable::stopping_test`](super::Reusable::stopping_test).
pub struct Componentwise<T> {
    e: Csr<T>,
    f: Option<Vec<T>>,
}

impl<T: Scalar> Componentwise<T> {
    /// `E = |e|` and `f = |b|`. The usual `e` is the system's own matrix.
    pub fn new(e: &impl ToCsr<Vector = [T]>) -> Result<Self, Error> {
        let e = e.to_csr()?;
        e.check_finite().map(|()| Self { e, f: None })
    }

    /// Uses `|f|` in place of `|b|`.
    pub fn offset(self, f: Vec<T>) -> Self {
        Self { f: Some(f), ..self }
    }
}

impl<T: Scalar> StoppingTest<[T]> for Componentwise<T> {
    #[inline(never)]
    fn measure(&mut self, x: &[T], r: &[T], b: &[T]) -> Result<f64, Error> {
        let (e, f) = (&self.e, self.f.as_deref().unwrap_or(b));
        Error::check_size("a row of the weights E", x.len(), e.ncols())?;
        Error::check_size("a column of the weights E", r.len(), e.nrows())?;
        Error::check_size("the weights f", r.len(), f.len())?;
        let size = |value: T| value.modulus().as_f64();
        let ratio = |i: usize| {
            let weight =
                e.row_entries(i).fold(size(f[i]), |sum, (j, v)| sum + size(v) * size(x[j]));
            match size(r[i]) {
                0.0 => 0.0,
                error if weight.is_finite() => error / weight,
                _ => f64::NAN,
            }
        };
        let worst = |rows: std::ops::Range<usize>| rows.map(ratio).fold(0.0, serial::larger);
        Ok(parallel::sum(r.len(), 8, worst, serial::larger))
    }
}

crate::precompile!(T: Componentwise::<T>::measure);
