//! Tests a cycle with a short solve, for matrices on which theory does not guarantee convergence.

use zakros_krylov::Gmres;
use zakros_linalg_core::kernels::memory;
use zakros_linalg_core::{Csr, Error, Operator, Preconditioner, Reason, Scalar, Solve, Vector};

const MOST_STEPS: usize = 20;
const NEEDED_REDUCTION: f64 = 0.1;
const UNSUITED: Error = Error::Unsupported(
    "algebraic multigrid does not suit this matrix, which may be indefinite or far from diagonally \
     dominant: 20 trial iterations did not cut a residual tenfold",
);

/// Fails unless GMRES with `m` soon reduces a residual. A sound cycle passes in a step or two.
///
/// The trial uses GMRES because a stationary iteration would also reject a cycle that amplifies
/// only a few modes. Such a cycle is still a useful preconditioner, since GMRES removes those
/// modes.
pub(super) fn check<T: Scalar>(a: &Csr<T>, m: &mut impl Preconditioner<[T]>) -> Result<(), Error> {
    let (mut b, mut x) = (memory::zeros::<T>(a.nrows())?, memory::zeros::<T>(a.nrows())?);
    x.set_random(0);
    a.apply(&x, &mut b)?;
    x.set_zero();
    let trial = Gmres::new().restart(MOST_STEPS).max_iter(MOST_STEPS).rtol(NEEDED_REDUCTION);
    match trial.solve_in_place(a, m, &b, &mut x) {
        Ok(_) => Ok(()),
        Err(Error::NotConverged(report)) => match report.reason {
            Reason::Failed(error) => Err(error),
            _ => Err(UNSUITED),
        },
        Err(error) => Err(error),
    }
}
