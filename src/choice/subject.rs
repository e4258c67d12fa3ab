//! The operator of a solve, with or without its entries.

use super::balance::is_balanced;
use super::candidates::{Candidate, candidates};
use super::preconditioners::{Built, build, plain};
use super::{Matrix, MethodName, PreconditionerName, matrix_free, pairs, scaled};
use crate::kernels::memory;
use crate::scale_free::{Magnitudes, sampled_row_sums};
use crate::{Csr, Diagonal, Error, Identity, Operator, Scalar, SparseLu};

#[derive(Clone, Copy)]
pub(super) enum Subject<'a, T: Scalar> {
    Matrix(&'a Matrix<T>),
    MatrixFree(&'a dyn Operator<Vector = [T]>),
}

impl<'a, T: Scalar> Subject<'a, T> {
    pub fn operator(self) -> &'a dyn Operator<Vector = [T]> {
        match self {
            Self::Matrix(a) => a,
            Self::MatrixFree(a) => a,
        }
    }

    pub fn stored(self) -> Option<&'a Csr<T>> {
        match self {
            Self::Matrix(a) => a.stored(),
            Self::MatrixFree(_) => None,
        }
    }

    /// Whether the near-null space is known.
    pub fn has_modes(self) -> bool {
        matches!(self, Self::Matrix(a) if a.near_null_space().is_some())
    }

    /// Fails if the wish cannot work on this matrix, or the matrix is not finite.
    pub fn check(self, wish: Candidate) -> Result<(), Error> {
        if let Self::Matrix(a) = self {
            pairs::check(wish.method, wish.preconditioner, a, &wish.settings)?;
        }
        self.stored().map_or(Ok(()), Csr::check_finite)
    }

    /// At least one candidate, with what suggests the first.
    pub fn plan(self, wish: Candidate) -> Result<(Vec<Candidate>, String), Error> {
        match self {
            Self::Matrix(a) => Ok(candidates(wish, a)),
            Self::MatrixFree(a) => matrix_free::candidates(wish, a),
        }
    }

    /// The magnitudes that a square operator suggests by itself.
    pub fn magnitudes(self) -> Result<Magnitudes, Error> {
        let size = |value: T| value.modulus().cast::<f64>();
        let (a, n) = (self.operator(), self.operator().nrows());
        if let Some(stored) = self.stored() {
            return Magnitudes::of(stored);
        }
        let diagonal =
            if let Self::Matrix(stencil) = self { stencil.diagonal()? } else { Vec::new() };
        Magnitudes::of_rows(match diagonal.is_empty() || diagonal.contains(&T::zero()) {
            true => sampled_row_sums(n, |x, y| a.apply(x, y))?,
            false => memory::tabulate(n, 1, |i| 2.0 * size(diagonal[i]))?,
        })
    }

    /// The pair's preconditioner, built on the matrix as it stands.
    pub fn build(self, pair: Candidate) -> Result<Built<T>, Error> {
        match self {
            Self::Matrix(a) => build(pair.method, pair.preconditioner, &pair.settings, a),
            Self::MatrixFree(_) => Ok(plain(Identity)),
        }
    }

    /// The pair's preconditioner, built in the units that these magnitudes give if that helps it.
    pub fn build_scaled(self, pair: Candidate, magnitudes: &Magnitudes) -> Result<Built<T>, Error> {
        use PreconditionerName as P;
        let [unknowns, equations] = [magnitudes.unknowns(), magnitudes.equations()];
        let is_even =
            [unknowns, equations].iter().all(|sizes| scaled::even_spread(sizes).is_some());
        let a = match self.stored() {
            _ if is_even || pair.method.needs_symmetry() => return self.build(pair),
            Some(a) => a,
            _ if pair.preconditioner == P::None && pair.method != MethodName::Direct => {
                let m = crate::Multiply(scaled::Factors::new(equations, -1)?);
                return Ok(plain(m));
            }
            _ => return self.build(pair),
        };
        let in_new_units = |build: &dyn Fn(Csr<T>) -> Result<Built<T>, Error>| {
            let (a, factors) = scaled::rescale(a, unknowns)?;
            build(a).map(|built| built.wrapped(|m| scaled::unscale(m, factors)))
        };
        match pair.preconditioner {
            _ if pair.method == MethodName::Direct => {
                in_new_units(&|a| SparseLu::new(&a).map(plain))
            }
            P::Amg | P::SaAmg if self.has_modes() || is_balanced(a, 0, &|_| ()) => self.build(pair),
            P::Amg | P::SaAmg | P::Ilut | P::Ilu2 | P::None => {
                let scaled = in_new_units(&|a| {
                    build(pair.method, pair.preconditioner, &pair.settings, &a.into())
                });
                // Multigrid tries its cycle, and may do better in the old units after all.
                scaled.or_else(|error| {
                    if pair.preconditioner.is_multigrid() { self.build(pair) } else { Err(error) }
                })
            }
            // These come out the same in any units.
            _ => self.build(pair),
        }
    }

    /// Whether a later candidate could be quicker than this one. Nothing matrix-free beats CG.
    pub fn has_quicker_than(self, pair: Candidate) -> bool {
        matches!(self, Self::Matrix(_)) || pair.method != MethodName::Cg
    }
}
