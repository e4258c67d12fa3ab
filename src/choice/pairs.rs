//! Which methods, preconditioners and matrices go together.

use super::names::listed;
use super::{Matrix, MethodName as M, PreconditionerName as P, Settings};
use crate::multigrid::Cycle;
use crate::{Error, Operator, Scalar};

impl P {
    pub(super) fn is_multigrid(self) -> bool {
        matches!(self, P::Gmg | P::Amg | P::SaAmg)
    }

    /// Whether it is Hermitian when built on a Hermitian matrix for a method that needs that.
    pub(super) fn keeps_symmetry(self, settings: &Settings) -> bool {
        let is_full_multigrid = self.is_multigrid() && settings.cycle == Some(Cycle::Full);
        !matches!(self, P::Ilut | P::Ilu2) && !is_full_multigrid
    }
}

/// Why the preconditioner cannot be built on this matrix, whatever its entries.
fn against_matrix<T: Scalar>(m: P, a: &Matrix<T>) -> Option<&'static str> {
    match m {
        P::Auto | P::None | P::Jacobi => None,
        _ if a.nrows() != a.ncols() => Some("it needs a square matrix"),
        P::Gmg if a.stencil().is_none() => Some("it needs a grid, which a stored matrix lacks"),
        P::Bdp if a.inclusions().is_none() => Some("it needs a description of the inclusions"),
        _ => None,
    }
}

/// Why the method cannot use the preconditioner.
fn against_method(m: P, method: M, settings: &Settings) -> Option<&'static str> {
    if m == P::Auto {
        None
    } else if method.is_self_contained() && m != P::None {
        Some("that method takes no preconditioner")
    } else if method == M::Multigrid && !m.is_multigrid() {
        Some("that method cycles a hierarchy")
    } else if method.needs_symmetry() && !m.keeps_symmetry(settings) {
        Some(
            "that method needs a symmetric preconditioner, which ilut, ilu2 and the fmg cycle are not",
        )
    } else {
        None
    }
}

pub(super) fn objection<T: Scalar>(
    method: M,
    m: P,
    a: &Matrix<T>,
    settings: &Settings,
) -> Option<&'static str> {
    against_matrix(m, a).or(against_method(m, method, settings))
}

/// Fails, listing what can work, if this pair cannot.
pub(super) fn check<T: Scalar>(
    method: M,
    m: P,
    a: &Matrix<T>,
    settings: &Settings,
) -> Result<(), Error> {
    let (rows, cols) = (a.nrows(), a.ncols());
    if rows != cols && method != M::Auto && !method.takes_rectangular() {
        let able = listed(M::ALL.iter().filter(|method| method.takes_rectangular()));
        return Err(Error::Invalid(format!(
            "{method} needs a square matrix, but this one is {rows} x {cols}; choose from {able}"
        )));
    }
    let Some(cause) = objection(method, m, a, settings) else { return Ok(()) };
    let able = listed(P::ALL.iter().filter(|&&m| objection(method, m, a, settings).is_none()));
    let under =
        if against_matrix(m, a).is_some() { "here".into() } else { format!("with {method}") };
    Err(Error::Invalid(format!("{m} cannot be used {under}: {cause}; choose from {able}")))
}
