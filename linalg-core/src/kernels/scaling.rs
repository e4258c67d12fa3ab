//! Exact scaling by powers of two.

use num_traits::Float;

use crate::{Real, Scalar};

/// The power of two that brings `size` into [1, 2), as far as `T` can hold it and its inverse.
///
/// Multiplying by it is exact. It is 1 for a size that is zero or not finite.
pub fn normaliser<T: Scalar>(size: f64) -> f64 {
    if size == 0.0 || !size.is_finite() {
        return 1.0;
    }
    let least = T::Real::min_positive_value().as_f64().max(f64::MIN_POSITIVE);
    let exponent_bits = 0x7ff << 52;
    1.0 / f64::from_bits(size.abs().clamp(least, 1.0 / least).to_bits() & exponent_bits)
}
