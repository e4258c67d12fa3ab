//! Tests a cycle with a short solve, for matrices on which theory does not guarantee convergence.

use std::borrow::BorrowMut;

use zakros_krylov::Gmres;
use zakros_linalg_core::{Error, Operator, Preconditioner, Reason, Solve, Vector};

const MOST_STEPS: usize = 20;
const NEEDED_REDUCTION: f64 = 0.1;
const UNSUITED: Error = Error::Unsupported(
    "algebraic multigrid does not suit this matrix, which may be indefinite or far from diagonally \
     dominant: 20 trial iterations did not cut a residual tenfold",
);

/// Fails unless GMRES with the cycle `m` soon reduces a residual. A sound cycle passes in a step or
/// two. `like` is any vector that `a` takes.
///
/// The trial uses GMRES because a stationary iteration would also reject a cycle that amplifies
/// only a few modes. Such a cycle is still a useful preconditioner, since GMRES removes those
/// modes.
pub fn try_cycle<V: Vector + ?Sized>(
    a: &dyn Operator<Vector = V>,
    m: &mut dyn Preconditioner<V>,
    like: &V,
) -> Result<(), Error> {
    let (mut b, mut x) = (like.zeros(a.nrows())?, like.zeros(a.nrows())?);
    let (b, x): (&mut V, &mut V) = (b.borrow_mut(), x.borrow_mut());
    x.set_random(0);
    a.apply(x, b)?;
    x.set_zero();
    let trial = Gmres::new().restart(MOST_STEPS).max_iter(MOST_STEPS).rtol(NEEDED_REDUCTION);
    match trial.solve_in_place(a, m, b, x) {
        Ok(_) => Ok(()),
        Err(Error::NotConverged(report)) => match report.reason {
            Reason::Failed(error) => Err(error),
            _ => Err(UNSUITED),
        },
        Err(error) => Err(error),
    }
}
