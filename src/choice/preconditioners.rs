//! From a preconditioner's name to the preconditioner.

use std::any::Any;

use super::{Matrix, MethodName as M, PreconditionerName as P, Settings, saddle, scaled};
use crate::direct::{Analysis, Factors};
use crate::krylov::spectrum::{Ellipse, Lanczos};
use crate::multigrid::{AlgebraicMultigrid, Amg, Geometric, SmoothedAggregation, Summary};
use crate::precond::{
    BlockJacobi, Ilu, Ilut, IncompleteCholesky, IncompleteFactors, Jacobi, Neumann, Relaxation,
    Schwarz,
};
use crate::singular;
use crate::{Csr, Error, Identity, Operator, Preconditioner, Scalar, ToCsr};

const JACOBI_BLOCK: usize = 32;
const POLYNOMIAL_DEGREE: usize = 2;
/// The Lanczos steps behind an estimate of the best relaxation factor.
const OMEGA_STEPS: usize = 60;

pub(super) type Boxed<T> = Box<dyn Preconditioner<[T]> + Send>;

/// A preconditioner that may be able to take new values on the same pattern.
pub(super) trait Renewable<T: Scalar>: Preconditioner<[T]> + Any + Send {}

impl<T: Scalar, M: Preconditioner<[T]> + Any + Send> Renewable<T> for M {}

type Refresh<T> = fn(&mut dyn Any, &Csr<T>) -> Option<()>;

/// A preconditioner, with its levels if it has any.
pub(super) struct Built<T: Scalar> {
    pub m: Box<dyn Renewable<T>>,
    pub hierarchy: Option<Summary>,
    refresh: Refresh<T>,
}

impl<T: Scalar> Built<T> {
    /// Returns whether it could take the new values without a new analysis.
    pub fn refresh(&mut self, a: &Csr<T>) -> bool {
        (self.refresh)(&mut *self.m, a).is_some()
    }

    /// What `wrap` makes of the preconditioner.
    pub fn wrapped(self, wrap: impl FnOnce(Boxed<T>) -> Boxed<T>) -> Self {
        Self { hierarchy: self.hierarchy, ..plain(wrap(self.m)) }
    }
}

pub(super) fn plain<T: Scalar>(m: impl Renewable<T>) -> Built<T> {
    Built { m: Box::new(m), hierarchy: None, refresh: |_, _| None }
}

/// [`plain`] for a preconditioner of a type that has a method `refresh`.
macro_rules! refreshable {
    ($kind:ty, $m:expr) => {
        Built { refresh: |m, a| m.downcast_mut::<$kind>()?.refresh(a).ok(), ..plain::<T>($m) }
    };
}

fn algebraic<T: Scalar>(m: AlgebraicMultigrid<T>) -> Built<T> {
    Built { hierarchy: Some(m.summary()), ..refreshable!(AlgebraicMultigrid<T>, m) }
}

/// What preconditions this pair, which has passed `pairs::check` and has no `auto` in it.
#[inline(never)]
pub(super) fn build<T: Scalar>(
    method: M,
    m: P,
    settings: &Settings,
    a: &Matrix<T>,
) -> Result<Built<T>, Error> {
    if method == M::Direct {
        let entries = singular::regular(a)?;
        return factorise(&entries, Analysis::new(&entries)?);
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
        P::Ilu => refreshable!(IncompleteFactors<T>, Ilu::level(level).build(a)?),
        P::Ilut => plain(threshold(Ilut::new())?),
        P::Ilu2 => plain(threshold(Ilut::second_order())?),
        P::Ic => refreshable!(IncompleteFactors<T>, IncompleteCholesky::level(level).build(a)?),
        P::Schwarz if symmetric => {
            plain(Schwarz::additive().build_with(a, |a| IncompleteCholesky::level(level).build(a))?)
        }
        P::Schwarz => plain(Schwarz::restricted().build_with(a, |a| Ilu::level(level).build(a))?),
        P::Bdp => plain(a.inclusions().ok_or_else(missing)?.build()?),
        P::Gmg => {
            let stencil = a.stencil().ok_or_else(missing)?;
            let m = Geometric::new().cycle(cycle).symmetric(symmetric).build(stencil)?;
            Built { hierarchy: Some(m.summary()), ..plain(m) }
        }
        P::Amg => algebraic(Amg::new().cycle(cycle).build(a)?),
        P::SaAmg => {
            let set_up = SmoothedAggregation::new().cycle(cycle);
            let set_up = a.block_size().map_or(set_up, |size| set_up.block_size(size));
            algebraic(
                a.near_null_space()
                    .map_or_else(|| set_up.build(a), |modes| set_up.build_with(a, modes))?,
            )
        }
        P::Schur => plain(saddle::build(&singular::regular(a)?, symmetric)?),
    })
}

pub(super) fn factorise<T: Scalar>(a: &Csr<T>, mut analysis: Analysis) -> Result<Built<T>, Error> {
    analysis.improve()?;
    Ok(refreshable!(Factors<T>, analysis.factorise(a)?))
}

fn splitting<T: Scalar>(method: M, settings: &Settings, a: &Matrix<T>) -> Result<Built<T>, Error> {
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
