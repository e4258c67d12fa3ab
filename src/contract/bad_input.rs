//! The clause on input that cannot be solved.

use super::trial::{Scaling, Trial};
use super::{Backend, Check, System, require};
use crate::{Csr, Error, Scalar};

pub(super) fn check<T: Scalar, B: Backend<T>>(
    trial: &Trial<'_, T, B>,
    System { a, b }: &System<T>,
) -> Check {
    let n = b.len();
    for bad in [f64::NAN, f64::INFINITY].map(T::of) {
        let (mut vector, mut matrix) = (b.clone(), a.clone());
        (vector[n / 2], matrix.values_mut()[a.nnz() / 2]) = (bad, bad);
        for outcome in [trial.solve(a, &vector)?, trial.solve_from(a, b, &vector)?] {
            let result = outcome.result;
            require!(matches!(result, Err(Error::NonFinite { .. })), "on {bad}: {result:?}");
        }
        require!(trial.solve(&matrix, b)?.result.is_err(), "solved with {bad} in the matrix");
    }

    let longer = vec![T::one(); n + 1];
    for outcome in [trial.solve(a, &longer)?, trial.solve_from(a, b, &longer)?] {
        let result = outcome.result;
        require!(matches!(result, Err(Error::SizeMismatch { .. })), "on a wrong size: {result:?}");
    }

    let empty = trial.solve(&Csr::<T>::from_triplets(0, 0, [])?, &[])?.result?;
    require!(empty.iterations == 0, "on the empty system: {empty}");
    let zero = trial.solve(&Csr::from_triplets(n, n, [])?, b)?.result;
    require!(matches!(zero, Err(Error::NotConverged(_))), "on the zero matrix: {zero:?}");

    for call in 1..=5 {
        for scaling in [Scaling::NanFrom(call), Scaling::FailsFrom(call)] {
            let outcome = trial.with(scaling).solve(a, b)?;
            require!(
                outcome.report().is_some(),
                "{scaling:?}: no report, but {:?}",
                outcome.result
            );
            require!(call > 1 || outcome.result.is_err(), "solved with {scaling:?}");
        }
    }
    Ok(())
}
