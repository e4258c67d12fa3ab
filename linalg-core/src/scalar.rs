//! The numbers that solvers work on.

use std::fmt::{Debug, Display, LowerExp};
use std::iter::Sum;
use std::ops::Neg;

use num_complex::Complex;
use num_traits::{Float, NumAssign, Zero};

/// A real or complex floating-point number: `f32`, `f64`, their [`Complex`] forms, or your own.
pub trait Scalar:
    Copy + Debug + Display + Send + Sync + 'static + NumAssign + Neg<Output = Self> + Sum
{
    /// The type of the real part, and of norms.
    type Real: Real;
    /// The single-precision counterpart, in which a preconditioner may store its numbers.
    type Single: Scalar<Single = Self::Single>;
    /// Whether the type has an imaginary part.
    const IS_COMPLEX: bool;

    /// The number `re + i im`. A real type drops `im`.
    fn from_parts(re: Self::Real, im: Self::Real) -> Self;
    /// The real part.
    fn re(self) -> Self::Real;
    /// The imaginary part.
    fn im(self) -> Self::Real;

    /// A real number as this type.
    #[inline(always)]
    fn from_real(re: Self::Real) -> Self {
        Self::from_parts(re, Self::Real::zero())
    }

    /// The nearest number to `value`.
    #[inline(always)]
    fn of(value: f64) -> Self {
        Self::from_real(Self::Real::from_f64(value))
    }

    /// Converts through `f64` parts. A real target drops the imaginary part.
    #[inline(always)]
    fn cast<U: Scalar>(self) -> U {
        U::from_parts(U::Real::from_f64(self.re().as_f64()), U::Real::from_f64(self.im().as_f64()))
    }

    /// The complex conjugate.
    #[inline(always)]
    fn conj(self) -> Self {
        Self::from_parts(self.re(), -self.im())
    }

    /// The product with a real number.
    #[inline(always)]
    fn times(self, factor: Self::Real) -> Self {
        Self::from_parts(self.re() * factor, self.im() * factor)
    }

    /// The absolute value, free of overflow and underflow.
    #[inline(always)]
    fn modulus(self) -> Self::Real {
        if Self::IS_COMPLEX { self.re().hypot(self.im()) } else { self.re().abs() }
    }

    /// The square of the absolute value.
    #[inline(always)]
    fn modulus_squared(self) -> Self::Real {
        let square = self.re() * self.re();
        if Self::IS_COMPLEX { square + self.im() * self.im() } else { square }
    }

    /// `self / divisor`. Unlike complex `/`, it never squares the divisor, so it holds at any scale.
    #[inline(always)]
    fn over(self, divisor: Self) -> Self {
        if !Self::IS_COMPLEX {
            return self / divisor;
        }
        let size = divisor.re().abs().max(divisor.im().abs());
        let unit = Self::from_parts(divisor.re() / size, divisor.im() / size);
        let turned = (self * unit.conj()).times(unit.modulus_squared().recip());
        Self::from_parts(turned.re() / size, turned.im() / size)
    }

    /// Whether neither part is infinite or NaN.
    #[inline(always)]
    fn finite(self) -> bool {
        self.re().is_finite() && self.im().is_finite()
    }

    /// The machine epsilon of this type.
    #[inline(always)]
    fn precision() -> f64 {
        Self::Real::epsilon().as_f64()
    }
}

/// A [`Scalar`] with no imaginary part.
pub trait Real: Scalar<Real = Self> + Float + LowerExp {
    /// The nearest number to `value`.
    fn from_f64(value: f64) -> Self;
    /// The nearest `f64`.
    fn as_f64(self) -> f64;
}

macro_rules! real_scalar {
    ($real:ty) => {
        impl Scalar for $real {
            type Real = Self;
            type Single = f32;
            const IS_COMPLEX: bool = false;

            #[inline(always)]
            fn from_parts(re: Self, _im: Self) -> Self {
                re
            }
            #[inline(always)]
            fn re(self) -> Self {
                self
            }
            #[inline(always)]
            fn im(self) -> Self {
                0.0
            }
        }

        impl Real for $real {
            #[inline(always)]
            fn from_f64(value: f64) -> Self {
                value as Self
            }
            #[inline(always)]
            fn as_f64(self) -> f64 {
                self.into()
            }
        }
    };
}

real_scalar!(f32);
real_scalar!(f64);

impl<R: Real> Scalar for Complex<R> {
    type Real = R;
    type Single = Complex<f32>;
    const IS_COMPLEX: bool = true;

    #[inline(always)]
    fn from_parts(re: R, im: R) -> Self {
        Self::new(re, im)
    }
    #[inline(always)]
    fn re(self) -> R {
        self.re
    }
    #[inline(always)]
    fn im(self) -> R {
        self.im
    }
}
