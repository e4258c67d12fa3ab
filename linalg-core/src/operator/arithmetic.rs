//! `&m + dt * &k`: the signs `+`, `-` and `*` for the adapters [`Sum`] and [`Scaled`].

use std::ops::{Add, Mul, Sub};

use num_traits::One;

use super::{Operator, ScalarOf, Scaled, Sum};
use crate::{Complex, Csr, Scalar};

macro_rules! sums {
    ($([$($generics:tt)*] $left:ty;)*) => {$(
        impl<$($generics)*, R: Operator<Vector = <$left as Operator>::Vector>> Add<R> for $left {
            type Output = Sum<Self, R>;

            fn add(self, right: R) -> Self::Output {
                Sum::unchecked(self, right)
            }
        }

        impl<$($generics)*, R: Operator<Vector = <$left as Operator>::Vector>> Sub<R> for $left {
            type Output = Sum<Self, Scaled<R>>;

            fn sub(self, right: R) -> Self::Output {
                Sum::unchecked(self, Scaled::new(right, -ScalarOf::<R>::one()))
            }
        }
    )*};
}

sums! {
    ['a, T: Scalar] &'a Csr<T>;
    [A: Operator] Scaled<A>;
    [A: Operator, B: Operator<Vector = A::Vector>] Sum<A, B>;
}

macro_rules! multiples {
    ($($scalar:ty),*) => {$(
        impl<'a> Mul<&'a Csr<$scalar>> for $scalar {
            type Output = Scaled<&'a Csr<$scalar>>;

            fn mul(self, a: &'a Csr<$scalar>) -> Self::Output {
                Scaled::new(a, self)
            }
        }
    )*};
}

multiples!(f32, f64, Complex<f32>, Complex<f64>);
