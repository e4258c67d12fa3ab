//! Counter-based random numbers: any thread, rank or device can compute any entry by itself.

use crate::{Real, Scalar};

/// 64 well-mixed bits for this seed and index (the SplitMix64 output function).
#[inline(always)]
pub fn bits(seed: u64, index: u64) -> u64 {
    let mix = |z: u64| {
        let z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        z ^ (z >> 31)
    };
    mix(mix(seed).wrapping_add(index.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15)))
}

/// A number in (0, 1).
#[inline(always)]
pub fn unit(seed: u64, index: u64) -> f64 {
    ((bits(seed, index) >> 12) as f64 + 0.5) / (1u64 << 52) as f64
}

/// A scalar whose parts lie in (-1, 1): entry `index` of a vector after `set_random(seed)`.
#[inline(always)]
pub fn scalar<T: Scalar>(seed: u64, index: u64) -> T {
    let part = |counter: u64| T::Real::from_f64(2.0 * unit(seed, counter) - 1.0);
    T::from_parts(part(2 * index), part(2 * index + 1))
}
