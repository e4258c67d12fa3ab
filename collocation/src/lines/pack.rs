//! SIMD registers with the usual operators, and the kernels that are written in them.
//!
//! No operation is fused or reordered, so every instruction set gives the same bits.

use std::ops::{Add, Div, Mul, Sub};

use pulp::{Arch, Simd, WithSimd};

/// The lines that are worked on together.
pub(crate) const LANES: usize = 16;

/// One entry of each of the lines.
pub(crate) type Row = [f64; LANES];

/// Work on a tile, for any width of register.
pub(crate) trait Kernel: Sized {
    /// Mark it, and all that it calls, `#[inline(always)]`.
    fn run_with<S: Simd>(self, simd: S, tile: &mut [Row]);

    /// Runs it on the widest registers that this processor has.
    fn run(self, tile: &mut [Row]) {
        Arch::new().dispatch(Call(self, tile));
    }
}

struct Call<'a, K>(K, &'a mut [Row]);

impl<K: Kernel> WithSimd for Call<'_, K> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        self.0.run_with(simd, self.1);
    }
}

/// A part of a row.
#[derive(Clone, Copy)]
pub(crate) struct Pack<S: Simd>(S::f64s, S);

impl<S: Simd> Pack<S> {
    /// The packs in a row.
    pub const COUNT: usize = LANES / S::F64_LANES;

    #[inline(always)]
    pub fn splat(simd: S, value: f64) -> Self {
        Self(simd.splat_f64s(value), simd)
    }

    #[inline(always)]
    pub fn load(simd: S, row: &Row, pack: usize) -> Self {
        Self(S::as_simd_f64s(row).0[pack], simd)
    }

    #[inline(always)]
    pub fn store(self, row: &mut Row, pack: usize) {
        S::as_mut_simd_f64s(row).0[pack] = self.0;
    }

    #[inline(always)]
    pub fn recip(self) -> Self {
        Self::splat(self.1, 1.0) / self
    }

    /// In each lane, swaps two equations if the second has the larger first entry.
    #[inline(always)]
    pub fn pivot<const N: usize>(a: &mut [Self; N], b: &mut [Self; N]) {
        let simd = a[0].1;
        let swaps = simd.greater_than_f64s(simd.abs_f64s(b[0].0), simd.abs_f64s(a[0].0));
        for (a, b) in a.iter_mut().zip(b) {
            (a.0, b.0) = (simd.select_f64s(swaps, b.0, a.0), simd.select_f64s(swaps, a.0, b.0));
        }
    }
}

macro_rules! operators {
    ($($trait:ident $method:ident $instruction:ident),*) => {$(
        impl<S: Simd> $trait for Pack<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.1.$instruction(self.0, other.0), self.1)
            }
        }
    )*};
}

operators!(Add add add_f64s, Sub sub sub_f64s, Mul mul mul_f64s, Div div div_f64s);

impl<S: Simd> Mul<f64> for Pack<S> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: f64) -> Self {
        self * Self::splat(self.1, factor)
    }
}
