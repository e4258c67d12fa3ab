//! The set-ups and sweeps that are compiled in this crate, so that programs need not compile them
//! again.

use zakros_linalg_core::{Method, Preconditioner, precompile};

use crate::block::{Parts, Substitution, complement};
use crate::*;

precompile!(T:
    Richardson::iterate::<[T]>, Chebyshev::iterate::<[T]>,
    Relaxation::by_points::<T>, Relaxation::by_banded_blocks::<T>,
    Ilu::factorise::<T>, IncompleteCholesky::factorise::<T>, Ilut::factorise::<T>,
    IncompleteFactors::<T>::apply, IncompleteFactors::<T>::apply_adjoint,
    IncompleteFactors::<T>::apply_half, Preprocessed::<T, IncompleteFactors<T>>::apply,
    BandedLu::<T>::factorise, BandedLu::<T>::apply,
);

precompile!(T in [f64]:
    Schwarz::with_ilu::<T>, Subdomains::<T, IncompleteFactors<T>>::apply,
    Fields::of_saddle_point::<T>, Parts::<T>::new, complement::<T>, Substitution::<T>::run,
    IncompleteFactors::<T>::refactorise, Preprocessed::<T, IncompleteFactors<T>>::refactorise,
    Inclusions::build::<T>, Projectors::<T>::apply,
    CyclicReduction::<T>::factorise, CyclicReduction::<T>::apply,
);
