//! The elimination and the substitutions, compiled once for real and once for complex numbers.
//!
//! Every factorisation has the form `A = L D U^T`, where `L` and `U` are lower triangular with ones
//! on the diagonal. `U` is `L`, or its conjugate, if the matrix is symmetric.

mod assembly;
mod bench;
mod eliminate;
mod front;
mod panels;
mod pivoting;
mod product;
mod triangles;

pub(super) use assembly::Input;
pub(super) use triangles::{Triangles, WIDTHS};

use crate::{Complex, Csr, Error, Scalar};

/// The types that faer is called with.
pub(super) trait Number: Scalar<Real = f64> + faer::traits::ComplexField {}

impl Number for f64 {}
impl Number for Complex<f64> {}

/// The same, with a way into the substitutions that is not generic.
pub(super) trait Double: Number {
    fn substitute(factors: &Triangles<Self>, work: &mut [Self], width: usize, is_transposed: bool);
}

macro_rules! compile_for {
    ($($number:ty: $factorise:ident),*) => {$(
        pub(super) fn $factorise(a: &Csr<$number>, input: Input<'_>) -> Result<Triangles<$number>, Error> {
            eliminate::factorise(a, input)
        }

        impl Double for $number {
            #[inline(never)]
            fn substitute(factors: &Triangles<Self>, work: &mut [Self], width: usize, is_transposed: bool) {
                factors.substitute(work, width, is_transposed);
            }
        }
    )*};
}

compile_for!(f64: of_real, Complex<f64>: of_complex);
