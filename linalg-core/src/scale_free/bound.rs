//! A quick bound on the backward error, which settles most cases without the magnitudes.

use crate::kernels::{parallel, serial};
use crate::{Csr, Error, Real, Scalar};

/// The largest `|r[i]| / (|A| |x| + |b|)[i]`, where `0 / 0` is 0 and NaN is kept.
///
/// No equation's magnitude is less than its own terms, so this is at least the
/// [backward error](super::Magnitudes::backward_error). It takes one pass over the matrix.
#[inline(never)]
pub fn backward_error_bound<T: Scalar>(a: &Csr<T>, [b, x, r]: [&[T]; 3]) -> Result<f64, Error> {
    Error::check_size("the solution", a.ncols(), x.len())?;
    [b, r].iter().try_for_each(|v| Error::check_size("a vector", a.nrows(), v.len()))?;
    let size = |value: T| value.modulus().as_f64();
    let share = |i: usize| {
        let terms: f64 = a.row_entries(i).map(|(j, value)| size(value) * size(x[j])).sum();
        if r[i].is_zero() { 0.0 } else { size(r[i]) / (terms + size(b[i])).min(f64::MAX) }
    };
    Ok(parallel::sum(
        a.nrows(),
        8,
        |rows| rows.map(share).fold(0.0, serial::larger),
        serial::larger,
    ))
}

crate::precompile!(T: backward_error_bound::<T>);
