//! What depends on the processor: the choice of SIMD instructions, and hints to its cache.

use std::ops::Range;

/// The bytes that the processor brings into its cache at a time.
pub const CACHE_LINE: usize = 64;

/// Runs `kernel` compiled for AVX2 if the processor has that, and as it is otherwise.
///
/// Only inlined code benefits: mark the closure and what it calls `#[inline(always)]`. Rust never
/// reorders or fuses floating-point operations, so every instruction set gives the same bits.
#[inline(always)]
pub fn simd<R>(kernel: impl FnOnce() -> R) -> R {
    // Where nothing is vectorised, a second copy of each kernel would only lengthen the build.
    if cfg!(not_vectorised) { kernel() } else { pulp::Arch::new().dispatch(kernel) }
}

/// Asks the processor to bring `items[index]` into its cache. The index may be out of bounds.
///
/// The processor's own prefetcher keeps too few loads in flight to fill the memory bus from a loop
/// with much work per byte, or from many short streams. This does nothing except on x86-64.
#[inline(always)]
pub fn prefetch<T>(items: &[T], index: usize) {
    prefetch_address(items.as_ptr().wrapping_add(index).cast());
}

#[inline(always)]
#[allow(unsafe_code, unused_variables)]
fn prefetch_address(address: *const u8) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch reads nothing and never faults, and every x86-64 processor has it.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch(address.cast(), _MM_HINT_T0);
    }
}

/// [`prefetch`] for every cache line of `items[range]`.
#[inline(always)]
pub fn prefetch_range<T>(items: &[T], range: Range<usize>) {
    let start = items.as_ptr().wrapping_add(range.start).cast::<u8>();
    for line in 0..(range.len() * size_of::<T>()).div_ceil(CACHE_LINE) {
        prefetch_address(start.wrapping_add(line * CACHE_LINE));
    }
}
