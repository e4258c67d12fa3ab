//! The inner preconditioners of `schur`, chosen from the blocks of a saddle point `[A B^T; B C]`.

use crate::krylov::spectrum::Lanczos;
use crate::multigrid::{Amg, SmoothedAggregation, block_size};
use crate::precond::{Fields, Ilut, Jacobi, Schur};
use crate::{Csr, Error, Preconditioner, Scalar};

/// `A` is like a mass matrix if this many Lanczos steps find no eigenvalue of `diag(A)^-1 A` this small.
const STEPS: usize = 12;
const MASS_LIKE: f64 = 0.1;
/// About the rows in which a coupling between components is sought.
const SAMPLES: usize = 1000;

type Inner<T> = Box<dyn Preconditioner<[T]> + Send>;

/// If `A` is like a Laplacian, as in Stokes flow, the Schur complement is like a mass matrix. If `A`
/// is like a mass matrix, as in Darcy flow, it is the other way round. The one gets multigrid, and
/// the other its diagonal. A matrix with no constraints is all `A`.
pub(super) fn build<T: Scalar>(a: &Csr<T>, is_symmetric: bool) -> Result<Inner<T>, Error> {
    let is_mass = std::cell::Cell::new(false);
    let first = |a: &Csr<T>| {
        is_mass.set(is_like_a_mass_matrix(a));
        if is_mass.get() { diagonal(a) } else { multigrid(a, is_symmetric) }
    };
    let Some(fields) = Fields::of_saddle_point(a)? else { return first(a) };
    let second = |s: &Csr<T>| if is_mass.get() { multigrid(s, is_symmetric) } else { diagonal(s) };
    let form = if is_symmetric { Schur::diagonal() } else { Schur::triangular() };
    Ok(Box::new(form.build(a, &fields, first, second)?))
}

fn is_like_a_mass_matrix<T: Scalar>(a: &Csr<T>) -> bool {
    let least = || {
        let ritz = Lanczos::steps(STEPS).ritz_values(a, &mut Jacobi::new().build(a).ok()?).ok()?;
        Some(ritz.values().first()?.re)
    };
    a.is_hermitian() && least().is_some_and(|least| least >= MASS_LIKE)
}

fn diagonal<T: Scalar>(a: &Csr<T>) -> Result<Inner<T>, Error> {
    Ok(Box::new(Jacobi::new().build(a)?))
}

/// Whether `a` is a system whose components act on each other. If they do not, as in the vector
/// Laplacian, each is a scalar problem, for which classical multigrid is quicker than aggregation.
fn has_coupled_components<T: Scalar>(a: &Csr<T>) -> bool {
    let (size, sampled) = (block_size(a), (0..a.nrows()).step_by(a.nrows() / SAMPLES + 1));
    sampled
        .into_iter()
        .any(|i| a.row_entries(i).any(|(j, value)| i % size != j % size && !value.is_zero()))
}

/// A block that multigrid declines, as under strong convection, gets an incomplete factorisation.
fn multigrid<T: Scalar>(a: &Csr<T>, is_symmetric: bool) -> Result<Inner<T>, Error> {
    match if has_coupled_components(a) {
        SmoothedAggregation::new().build(a)
    } else {
        Amg::new().build(a)
    } {
        Err(Error::Unsupported(_)) if !is_symmetric => Ok(Box::new(Ilut::new().build(a)?)),
        cycle => Ok(Box::new(cycle?)),
    }
}
