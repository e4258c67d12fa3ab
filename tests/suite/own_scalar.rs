//! A scalar for which nothing is compiled ahead.

use std::ops::*;
use std::{fmt, iter};

use zakros::prelude::*;
use zakros::{Error, Scalar};

#[derive(Clone, Copy, Debug, PartialEq)]
struct Volts(f64);

macro_rules! arithmetic {
    ($($trait:ident $method:ident $assign_trait:ident $assign:ident),*) => {$(
        impl $trait for Volts {
            type Output = Self;
            fn $method(self, other: Self) -> Self {
                Self(self.0.$method(other.0))
            }
        }
        impl $assign_trait for Volts {
            fn $assign(&mut self, other: Self) {
                self.0.$assign(other.0);
            }
        }
    )*};
}

arithmetic!(
    Add add AddAssign add_assign, Sub sub SubAssign sub_assign, Mul mul MulAssign mul_assign,
    Div div DivAssign div_assign, Rem rem RemAssign rem_assign
);

impl Neg for Volts {
    type Output = Self;
    fn neg(self) -> Self {
        Self(-self.0)
    }
}

impl Zero for Volts {
    fn zero() -> Self {
        Self(0.0)
    }
    fn is_zero(&self) -> bool {
        self.0 == 0.0
    }
}

impl One for Volts {
    fn one() -> Self {
        Self(1.0)
    }
}

impl num_traits::Num for Volts {
    type FromStrRadixErr = num_traits::ParseFloatError;
    fn from_str_radix(text: &str, radix: u32) -> Result<Self, Self::FromStrRadixErr> {
        f64::from_str_radix(text, radix).map(Self)
    }
}

impl iter::Sum for Volts {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::zero(), Self::add)
    }
}

impl fmt::Display for Volts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} V", self.0)
    }
}

impl Scalar for Volts {
    type Real = f64;
    type Single = f32;
    const IS_COMPLEX: bool = false;
    fn from_parts(re: f64, _: f64) -> Self {
        Self(re)
    }
    fn re(self) -> f64 {
        self.0
    }
    fn im(self) -> f64 {
        0.0
    }
}

#[test]
fn it_gives_the_bits_that_f64_does() -> Result<(), Error> {
    fn solved<T: Scalar>(a: &Csr<f64>) -> Result<Vec<f64>, Error> {
        let (a, b) = (a.map(T::of)?, vec![T::one(); a.nrows()]);
        let x = Gmres::new().solve(&a, &mut Ilu::level(0).build(&a)?, &b)?.x;
        Ok(x.into_iter().map(T::cast).collect())
    }
    let a = Stencil::poisson(&[15, 15])?.to_csr()?;
    assert_eq!(solved::<Volts>(&a)?, solved::<f64>(&a)?);
    Ok(())
}
