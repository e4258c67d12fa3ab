//! Golub-Kahan bidiagonalisation, fully reorthogonalised.

use zakros_linalg_core::Operator;
use zakros_linalg_core::operator::{Adjoint, ScalarOf};
use zakros_linalg_core::solver::Workspace;

use super::process::{
    as_error, check_start, is_rounding, project_out, random_start, steps_within,
    tridiagonal_eigenvalues,
};
use crate::shared::recurrence::*;

/// Estimates the extreme singular values of any operator with an adjoint.
#[derive(Clone, Copy, Debug)]
pub struct GolubKahan {
    steps: usize,
}

/// Estimates from inside: both lie between the true extremes. The smallest converges slowly.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SingularValues {
    /// An estimate of `|A|`.
    pub largest: f64,
    /// An estimate of `1 / |A^-1|`.
    pub smallest: f64,
}

impl SingularValues {
    /// A lower bound on the condition number in the Euclidean norm.
    pub fn condition_number(&self) -> f64 {
        if self.smallest == 0.0 { f64::INFINITY } else { self.largest / self.smallest }
    }
}

impl GolubKahan {
    /// At most this many steps, of one product with the operator and one with its adjoint.
    pub fn steps(steps: usize) -> Self {
        Self { steps }
    }

    /// The estimates from a random start with a fixed seed.
    pub fn singular_values<T: Scalar>(
        &self,
        a: &(impl Operator<Vector = [T]> + ?Sized),
    ) -> Result<SingularValues, Error> {
        // From the longer side, the process would find the null space that the shape alone gives.
        if a.nrows() < a.ncols() {
            return self.singular_values_from(&Adjoint(a), &random_start(a.nrows())?);
        }
        self.singular_values_from(a, &random_start(a.ncols())?)
    }

    /// The estimates from this first right vector.
    pub fn singular_values_from<A: Operator + ?Sized>(
        &self,
        a: &A,
        start: &A::Vector,
    ) -> Result<SingularValues, Error> {
        check_start(start, a.ncols())?;
        let work = Workspace::new();
        // The right and the left vectors, and the entries alpha_1, beta_1, alpha_2, ... of B.
        let (mut bases, mut entries) = ([vec![work.copy(start)?], Vec::new()], Vec::<f64>::new());
        normalise(&mut *bases[0][0]).map_err(as_error)?;
        for half_step in 0..(2 * steps_within(self.steps, a.ncols())?).saturating_sub(1) {
            let (from, to) = (half_step % 2, 1 - half_step % 2);
            let mut w = work.scratch_of_len(start, [a.ncols(), a.nrows()][to])?;
            let last = &bases[from][half_step / 2];
            if from == 0 {
                a.apply(last, &mut w)?
            } else {
                a.apply_adjoint(last, &mut w)?
            }
            project_out(&mut *w, &bases[to], &bases[to]);
            let norm = normalise(&mut *w).map_err(as_error)?;
            let is_invariant = is_rounding::<ScalarOf<A>>(norm, entries.max_norm());
            entries.extend((from == 0 || !is_invariant).then_some(norm));
            if is_invariant {
                break;
            }
            bases[to].push(w);
        }
        // With a zero diagonal and these beside it, the eigenvalues are +- the singular values of B.
        let values = tridiagonal_eigenvalues(&vec![0.0; entries.len() + 1], &entries)?;
        let smallest = values.iter().map(|value| value.abs()).fold(f64::INFINITY, f64::min);
        Ok(SingularValues { largest: values.max_norm(), smallest })
    }
}
