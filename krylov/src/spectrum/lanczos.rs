//! The Lanczos process, fully reorthogonalised.

use zakros_linalg_core::operator::ScalarOf;
use zakros_linalg_core::solver::Workspace;
use zakros_linalg_core::{Operator, Preconditioner};

use super::RitzValues;
use super::process::{
    as_error, check_start, is_rounding, project_out, random_start, steps_within,
    tridiagonal_eigenvalues,
};
use crate::shared::lanczos_scaling::LanczosScaling;
use crate::shared::recurrence::*;

/// The Lanczos process on `M^-1 A`, for a Hermitian `A` and a Hermitian definite `M`.
///
/// Its Ritz values are real and lie within the spectrum.
#[derive(Clone, Copy, Debug)]
pub struct Lanczos {
    steps: usize,
}

impl Lanczos {
    /// At most this many steps.
    pub fn steps(steps: usize) -> Self {
        Self { steps }
    }

    /// The Ritz values from a random start with a fixed seed.
    pub fn ritz_values<T: Scalar>(
        &self,
        a: &(impl Operator<Vector = [T]> + ?Sized),
        m: &mut (impl Preconditioner<[T]> + ?Sized),
    ) -> Result<RitzValues, Error> {
        self.ritz_values_from(a, m, &random_start(a.ncols())?)
    }

    /// The Ritz values that CG would have for the first residual `start`.
    pub fn ritz_values_from<A: Operator + ?Sized>(
        &self,
        a: &A,
        m: &mut (impl Preconditioner<A::Vector> + ?Sized),
        start: &A::Vector,
    ) -> Result<RitzValues, Error> {
        let n = Error::check_square("the Lanczos process", a.nrows(), a.ncols())?;
        check_start(start, n)?;
        let (work, mut scaling) = (Workspace::new(), LanczosScaling::new());
        let (mut basis, mut duals) = (Vec::new(), Vec::new());
        let (mut alphas, mut betas) = (Vec::<f64>::new(), Vec::<f64>::new());
        let (mut v, mut largest) = (work.copy(start)?, 0.0f64);
        for step in 0..steps_within(self.steps, n)? {
            let (mut z, mut w) = (work.scratch(start)?, work.scratch(start)?);
            let beta = scaling.normalise(&mut *v, &mut *z, |v, z| m.apply_dot(v, z));
            let beta = beta.map_err(as_error)?;
            if step > 0 {
                if is_rounding::<ScalarOf<A>>(beta, largest) {
                    break;
                }
                betas.push(beta);
            }
            a.apply(&z, &mut w)?;
            basis.push(v);
            duals.push(z);
            let column = project_out(&mut *w, &basis, &duals);
            largest = largest.max(column.norm());
            alphas.push(column[step].re().as_f64());
            v = w;
        }
        let values = tridiagonal_eigenvalues(&alphas, &betas)?;
        Ok(RitzValues::new(values.iter().map(|value| (value * scaling.sign()).into()).collect()))
    }
}
