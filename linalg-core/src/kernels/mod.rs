//! Threaded, vectorised loops. Shared between the Zakros crates, and no part of their promise.

pub(crate) mod compensated;
pub mod memory;
pub mod parallel;
pub mod random;
pub mod serial;
mod slice;
pub(crate) mod sparse;

/// Runs `kernel` compiled for the widest SIMD that this processor has.
///
/// Only inlined code benefits: mark the closure and what it calls `#[inline(always)]`. Rust never
/// reorders or fuses floating-point operations, so every instruction set gives the same bits.
#[inline(always)]
pub fn simd<R>(kernel: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(kernel)
}

/// The power of two that brings `size` into [1, 2), as far as `T` can hold it and its inverse.
///
/// Multiplying by it is exact. It is 1 for a size that is zero or not finite.
pub fn normaliser<T: crate::Scalar>(size: f64) -> f64 {
    use crate::Real;
    if size == 0.0 || !size.is_finite() {
        return 1.0;
    }
    let least = <T::Real as num_traits::Float>::min_positive_value().as_f64();
    let size = size.abs().clamp(least.max(f64::MIN_POSITIVE), 1.0 / least.max(f64::MIN_POSITIVE));
    let exponent_bits = 0x7ff << 52;
    1.0 / f64::from_bits(size.to_bits() & exponent_bits)
}

/// Asks for the cache line `bytes` past `item`, which need not exist.
///
/// The processor's own prefetcher keeps too few loads in flight to fill the memory bus from a loop
/// with much work per byte, or from many short streams.
#[inline(always)]
#[allow(unsafe_code, unused_variables)]
pub fn prefetch<T>(item: *const T, bytes: usize) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch reads nothing and never faults, and every x86-64 processor has it.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch(item.cast::<i8>().wrapping_add(bytes), _MM_HINT_T0);
    }
}
