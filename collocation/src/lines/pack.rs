//! Numbers side by side, which the compiler keeps in one SIMD register.

use std::array::from_fn;
use std::ops::{Add, Div, Mul, Sub};

/// The lines that are worked on together.
pub(crate) const LANES: usize = 16;
const WIDTH: usize = 4;
/// The packs in a row.
pub(crate) const PACKS: usize = LANES / WIDTH;

/// One entry of each of the lines.
pub(crate) type Row = [f64; LANES];

#[derive(Clone, Copy)]
pub(crate) struct Pack([f64; WIDTH]);

impl Pack {
    pub const ZERO: Self = Self::splat(0.0);

    #[inline(always)]
    pub const fn splat(value: f64) -> Self {
        Self([value; WIDTH])
    }

    #[inline(always)]
    pub fn load(row: &Row, pack: usize) -> Self {
        Self(row.as_chunks().0[pack])
    }

    #[inline(always)]
    pub fn store(self, row: &mut Row, pack: usize) {
        row.as_chunks_mut().0[pack] = self.0;
    }

    /// In each lane, swaps two equations if the second has the larger first entry.
    #[inline(always)]
    pub fn pivot<const N: usize>(a: &mut [Self; N], b: &mut [Self; N]) {
        let larger = |lane: usize| b[0].0[lane].abs() > a[0].0[lane].abs();
        let mask: [u64; WIDTH] = from_fn(|lane| u64::from(larger(lane)).wrapping_neg());
        for (a, b) in a.iter_mut().zip(b) {
            for (lane, mask) in mask.into_iter().enumerate() {
                let (x, y) = (a.0[lane].to_bits(), b.0[lane].to_bits());
                let change = (x ^ y) & mask;
                (a.0[lane], b.0[lane]) = (f64::from_bits(x ^ change), f64::from_bits(y ^ change));
            }
        }
    }
}

macro_rules! operators {
    ($($trait:ident $method:ident),*) => {$(
        impl $trait for Pack {
            type Output = Self;

            #[inline(always)]
            fn $method(mut self, other: Self) -> Self {
                for lane in 0..WIDTH {
                    self.0[lane] = self.0[lane].$method(other.0[lane]);
                }
                self
            }
        }
    )*};
}

operators!(Add add, Sub sub, Mul mul, Div div);

impl Mul<f64> for Pack {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: f64) -> Self {
        self * Self::splat(factor)
    }
}
