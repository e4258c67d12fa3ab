//! A few numbers that the compiler keeps in one SIMD register.

use std::ops::{Add, Mul, Sub};

use zakros_linalg_core::Scalar;

/// The entries in a block.
pub(crate) const WIDTH: usize = 8;

#[derive(Clone, Copy)]
pub(crate) struct Lanes<S, const W: usize = WIDTH>(pub [S; W]);

impl<S: Scalar, const W: usize> Lanes<S, W> {
    #[inline(always)]
    pub fn from_fn(entry: impl Fn(usize) -> S) -> Self {
        let mut lanes = [S::zero(); W];
        for (lane, value) in lanes.iter_mut().enumerate() {
            *value = entry(lane);
        }
        Self(lanes)
    }

    #[inline(always)]
    pub fn splat(value: S) -> Self {
        Self([value; W])
    }

    #[inline(always)]
    pub fn load(from: &[S], at: usize) -> Self {
        Self(from[at..at + W].as_chunks().0[0])
    }

    #[inline(always)]
    pub fn store(self, to: &mut [S], at: usize) {
        to[at..at + W].as_chunks_mut().0[0] = self.0;
    }

    #[inline(always)]
    pub fn add_to(self, to: &mut [S], at: usize) {
        (Self::load(to, at) + self).store(to, at);
    }

    /// `1 / self`, and zero for zero: a point with no equation is left alone.
    #[inline(always)]
    pub fn inverse(self) -> Self {
        Self::from_fn(|lane| {
            let inverse = S::one().over(self.0[lane]);
            if self.0[lane].is_zero() { S::zero() } else { inverse }
        })
    }
}

macro_rules! lane_by_lane {
    ($($trait:ident $method:ident),*) => {$(
        impl<S: Scalar, const W: usize> $trait for Lanes<S, W> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self::from_fn(|lane| self.0[lane].$method(other.0[lane]))
            }
        }
    )*};
}

lane_by_lane!(Add add, Sub sub, Mul mul);

/// Where each block of a run of `len` entries starts. Entries past the last whole one are left out.
#[inline(always)]
pub(crate) fn blocks(len: usize) -> impl DoubleEndedIterator<Item = usize> {
    (0..len / WIDTH).map(|block| block * WIDTH)
}
