//! From a preconditioner's name to the preconditioner.

use super::{Matrix, MethodName as M, PreconditionerName as P, Settings, scaled};
use crate::krylov::spectrum::{Ellipse, Lanczos};
use crate::multigrid::{
    AlgebraicMultigrid, Amg, Geometric, Multigrid, SmoothedAggregation, Summary,
};
use crate::precond::{
    BlockJacobi, Ilu, Ilut, IncompleteCholesky, Jacobi, Neumann, Relaxation, Schwarz,
};
use crate::{Csr, Error, Identity, Operator, Preconditioner, Scalar, ToCsr};
use crate::{SparseCholesky, SparseLu, singular};

const JACOBI_BLOCK: usize = 32;
const POLYNOMIAL_DEGREE: usize = 2;
/// The Lanczos steps behind an estimate of the best relaxation factor.
const OMEGA_STEPS: usize = 60;

pub(super) type Boxed<'a, T> = Box<dyn Preconditioner<[T]> + 'a>;

/// A preconditioner, with its levels if it has any.
pub(super) struct Built<'a, T> {
    pub m: Boxed<'a, T>,
    pub hierarchy: Option<Summary>,
}

pub(super) fn plain<'a, T: Scalar>(m: impl Preconditioner<[T]> + 'a) -> Built<'a, T> {
    Built { m: Box::new(m), hierarchy: None }
}

fn levels<'a, T: Scalar, H: Preconditioner<[T]> + 'a>(
    m: H,
    summary: fn(&H) -> Summary,
) -> Built<'a, T> {
    Built { hierarchy: Some(summary(&m)), m: Box::new(m) }
}

/// What preconditions this pair, which has passed `pairs::check` and has no `auto` in it.
#[inline(never)]
pub(super) fn build<T: Scalar>(
    method: M,
    m: P,
    settings: &Settings,
    a: &Matrix<T>,
) -> Result<Built<'static, T>, Error> {
    if method == M::Direct {
        return factorise(a, |entries| SparseLu::new(entries).map(plain));
    } else if method.is_self_contained() {
        return splitting(method, settings, a);
    }
    let (omega, level) = (settings.omega.unwrap_or(1.0), settings.fill.unwrap_or(0));
    let (cycle, symmetric) = (settings.cycle.unwrap_or_default(), method.needs_symmetry());
    let threshold = |ilut: Ilut| {
        let ilut = settings.drop.map_or(ilut, |drop| ilut.drop(drop));
        settings.fill.map_or(ilut, |fill| ilut.fill(fill as f64)).build(a)
    };
    let missing = || Error::Invalid(format!("{m} cannot be built on this matrix"));
    Ok(match m {
        P::Auto | P::None => plain(Identity),
        P::Jacobi if a.nrows() != a.ncols() => plain(Jacobi::new().build(&column_norms(a)?)?),
        P::Jacobi => plain(Jacobi::new().build(a)?),
        P::BlockJacobi => plain(BlockJacobi::size(JACOBI_BLOCK).build(a)?),
        P::Sgs => plain(Relaxation::ssor(1.0).build(a)?),
        P::Ssor => plain(Relaxation::ssor(omega).build(a)?),
        P::Polynomial => plain(Neumann::degree(POLYNOMIAL_DEGREE).omega(omega).build(a.clone())?),
        P::Ilu => plain(Ilu::level(level).build(a)?),
        P::Ilut => plain(threshold(Ilut::new())?),
        P::Ilu2 => plain(threshold(Ilut::second_order())?),
        P::Ic => plain(IncompleteCholesky::level(level).build(a)?),
        P::Schwarz if symmetric => {
            plain(Schwarz::additive().build_with(a, |a| IncompleteCholesky::level(level).build(a))?)
        }
        P::Schwarz => plain(Schwarz::restricted().build_with(a, |a| Ilu::level(level).build(a))?),
        P::Bdp => plain(a.inclusions().ok_or_else(missing)?.build()?),
        P::Gmg => {
            let stencil = a.stencil().ok_or_else(missing)?;
            levels(
                Geometric::new().cycle(cycle).symmetric(symmetric).build(stencil)?,
                Multigrid::summary,
            )
        }
        P::Amg => levels(Amg::new().cycle(cycle).build(a)?, AlgebraicMultigrid::summary),
        P::SaAmg => {
            levels(SmoothedAggregation::new().cycle(cycle).build(a)?, AlgebraicMultigrid::summary)
        }
    })
}

/// Cholesky where it applies, since it takes half the work and much less fill, and else `lu`.
pub(super) fn factorise<'a, T: Scalar>(
    a: &Matrix<T>,
    lu: impl FnOnce(&Csr<T>) -> Result<Built<'a, T>, Error>,
) -> Result<Built<'a, T>, Error> {
    let entries = singular::regular(a)?;
    match a.is_hermitian().then(|| SparseCholesky::new(&entries)) {
        Some(Ok(factor)) => Ok(plain(factor)),
        Some(Err(error @ Error::OutOfMemory { .. })) => Err(error),
        _ => lu(&entries),
    }
}

fn splitting<'a, T: Scalar>(
    method: M,
    settings: &Settings,
    a: &Matrix<T>,
) -> Result<Built<'a, T>, Error> {
    let omega = match (method, settings.omega) {
        (M::GaussSeidel, _) => 1.0,
        (M::Sor | M::Aor, None) => best_omega(a).unwrap_or(1.0),
        (_, omega) => omega.unwrap_or(1.0),
    };
    let relaxation = match method {
        M::Jacobi => return Jacobi::new().omega(omega).build(a).map(plain),
        M::Ssor => Relaxation::ssor(omega),
        M::Aor => Relaxation::aor(settings.gamma.unwrap_or(omega), omega),
        _ => Relaxation::sor(omega),
    };
    relaxation.build(a).map(plain)
}

/// Young's factor for a Hermitian definite matrix, on which any factor below 2 converges.
fn best_omega<T: Scalar>(a: &Matrix<T>) -> Option<f64> {
    let mut diagonal = a.is_hermitian().then(|| Jacobi::new().build(a))?.ok()?;
    let ritz = Lanczos::steps(OMEGA_STEPS).ritz_values(a, &mut diagonal).ok()?;
    Some(Ellipse::new(1.0 - ritz.values().first()?.re, 0.0).ok()?.optimal_omega())
}

/// The diagonal matrix of the columns' norms.
fn column_norms<T: Scalar>(a: &Matrix<T>) -> Result<Csr<T>, Error> {
    let norms = scaled::column_norms(&a.to_csr()?);
    Csr::from_diagonal(&norms.into_iter().map(T::of).collect::<Vec<_>>())
}
