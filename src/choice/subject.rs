//! The operator of a solve, with or without its entries.

use super::candidates::{Candidate, candidates};
use super::preconditioners::{Built, build, plain};
use super::{Matrix, MethodName, matrix_free, pairs};
use crate::{Csr, Error, Identity, Operator, Scalar};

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

    pub fn nnz(self) -> Option<usize> {
        match self {
            Self::Matrix(a) => a.nnz(),
            Self::MatrixFree(_) => None,
        }
    }

    /// Checks the wish, and lists at least one candidate, with what suggests the first.
    pub fn plan(self, wish: Candidate) -> Result<(Vec<Candidate>, String), Error> {
        match self {
            Self::Matrix(a) => {
                pairs::check(wish.method, wish.preconditioner, a, &wish.settings)?;
                a.stored().map_or(Ok(()), Csr::check_finite)?;
                Ok(candidates(wish, a))
            }
            Self::MatrixFree(a) => matrix_free::candidates(wish, a),
        }
    }

    pub fn build(self, pair: Candidate) -> Result<Built<'a, T>, Error> {
        match self {
            Self::Matrix(a) => build(pair.method, pair.preconditioner, &pair.settings, a),
            Self::MatrixFree(_) => Ok(plain(Identity)),
        }
    }

    /// Whether a later candidate could be quicker than this one. Nothing matrix-free beats CG.
    pub fn has_quicker_than(self, pair: Candidate) -> bool {
        matches!(self, Self::Matrix(_)) || pair.method != MethodName::Cg
    }
}
