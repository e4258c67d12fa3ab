//! A few numbers that the compiler keeps in a SIMD register.

use std::ops::{Add, Div, Mul, Sub};

use crate::Scalar;

/// `W` numbers whose arithmetic works lane by lane. Under [`simd`](super::simd) each operation
/// becomes one vector instruction for each register that they fill.
///
/// ```
/// use zakros_linalg_core::kernels::Lanes;
///
/// let mut x = [1.0, 2.0, 3.0, 4.0, 5.0];
/// (Lanes::<f64, 4>::load(&x, 1) * 2.0 - Lanes::splat(1.0)).store(&mut x, 0);
/// assert_eq!(x, [3.0, 5.0, 7.0, 9.0, 5.0]);
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Lanes<S, const W: usize>(pub [S; W]);

impl<S: Scalar, const W: usize> Lanes<S, W> {
    /// `entry(lane)` in each lane.
    #[inline(always)]
    pub fn from_fn(entry: impl Fn(usize) -> S) -> Self {
        let mut lanes = [S::zero(); W];
        for (lane, value) in lanes.iter_mut().enumerate() {
            *value = entry(lane);
        }
        Self(lanes)
    }

    /// `value` in every lane.
    #[inline(always)]
    pub fn splat(value: S) -> Self {
        Self([value; W])
    }

    /// The entries `at..at + W` of `from`. Panics past its end, as indexing does.
    #[inline(always)]
    pub fn load(from: &[S], at: usize) -> Self {
        Self(from[at..at + W].as_chunks().0[0])
    }

    /// Overwrites the entries `at..at + W` of `to`. Panics past its end, as indexing does.
    #[inline(always)]
    pub fn store(self, to: &mut [S], at: usize) {
        to[at..at + W].as_chunks_mut().0[0] = self.0;
    }

    /// Adds to the entries `at..at + W` of `to`. Panics past its end, as indexing does.
    #[inline(always)]
    pub fn add_to(self, to: &mut [S], at: usize) {
        (Self::load(to, at) + self).store(to, at);
    }

    /// `1 / self`, except that a zero stays zero.
    #[inline(always)]
    pub fn inverse(self) -> Self {
        Self::from_fn(|lane| {
            let inverse = S::one().over(self.0[lane]);
            if self.0[lane].is_zero() { S::zero() } else { inverse }
        })
    }
}

macro_rules! lane_by_lane {
    ($($trait:ident $method:ident by $operation:ident),*) => {$(
        impl<S: Scalar, const W: usize> $trait for Lanes<S, W> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self::from_fn(|lane| self.0[lane].$operation(other.0[lane]))
            }
        }
    )*};
}

lane_by_lane!(Add add by add, Sub sub by sub, Mul mul by mul, Div div by over);

impl<S: Scalar, const W: usize> Mul<S> for Lanes<S, W> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: S) -> Self {
        self * Self::splat(factor)
    }
}
