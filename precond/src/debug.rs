//! `Debug` for what set-ups build: its size and fill, not its millions of numbers.

use std::fmt;

use zakros_linalg_core::{Operator, Preconditioner, Scalar, Vector};

use crate::{Additive, ChebyshevPolynomial, Correction, CyclicReduction, IncompleteFactors};
use crate::{FieldSolvers, SchurComplement};
use crate::{InverseDiagonal, Multiplicative, Preprocessed, Relaxer, Subdomains};

macro_rules! summarise {
    ($([$($generics:tt)*] $name:ident<$($parameter:ident),*> on $vector:ty;)*) => {$(
        impl<$($generics)*> fmt::Debug for $name<$($parameter),*>
        where
            Self: Preconditioner<$vector>,
        {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_struct(stringify!($name))
                    .field("size", &self.size())
                    .field("stored_entries", &self.stored_entries())
                    .finish_non_exhaustive()
            }
        }
    )*};
}

summarise! {
    [V: Vector + ?Sized, M, N] Additive<V, M, N> on V;
    [A: Operator, M] ChebyshevPolynomial<A, M> on A::Vector;
    [A: Operator, M] Correction<A, M> on A::Vector;
    [T: Scalar] CyclicReduction<T> on [T];
    [T: Scalar, M] FieldSolvers<T, M> on [T];
    [T: Scalar] IncompleteFactors<T> on [T];
    [V: Vector + ?Sized] InverseDiagonal<V> on V;
    [A: Operator, M, N] Multiplicative<A, M, N> on A::Vector;
    [T: Scalar, P] Preprocessed<T, P> on [T];
    [T: Scalar] Relaxer<T> on [T];
    [T: Scalar, MA, MS] SchurComplement<T, MA, MS> on [T];
    [T: Scalar, P] Subdomains<T, P> on [T];
}
