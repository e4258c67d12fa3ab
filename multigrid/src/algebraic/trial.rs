//! Tries a cycle that no theory vouches for.

use zakros_linalg_core::kernels::{memory, normaliser};
use zakros_linalg_core::{Csr, Error, Operator, Preconditioner, Scalar, Vector};

const MOST_STEPS: usize = 20;
const NEEDED_REDUCTION: f64 = 0.1;
const UNSUITED: Error = Error::Unsupported(
    "algebraic multigrid does not suit this matrix, which may be indefinite or far from diagonally \
     dominant: 20 trial iterations did not cut a residual tenfold; try an incomplete factorisation",
);

/// Fails unless GMRES with `m` soon reduces a residual. A sound cycle passes in a step or two.
///
/// A plain iteration would also reject the cycles that amplify only a few modes, which GMRES
/// removes. This is the simpler GMRES of Walker and Zhou (1994), without its solution.
pub(super) fn check<T: Scalar>(a: &Csr<T>, m: &mut impl Preconditioner<[T]>) -> Result<(), Error> {
    let (mut r, mut z) = (memory::zeros::<T>(a.nrows())?, memory::zeros::<T>(a.nrows())?);
    z.set_random(0);
    a.apply(&z, &mut r)?;
    let scale = normaliser::<T>(r.max_norm());
    r.scale(T::of(scale));
    let goal = NEEDED_REDUCTION * r.norm();
    let mut basis: Vec<Vec<T>> = Vec::new();
    while basis.len() < MOST_STEPS {
        let mut q = memory::zeros::<T>(a.nrows())?;
        m.apply(basis.last().unwrap_or(&r), &mut z)?;
        a.apply(&z, &mut q)?;
        for earlier in &basis {
            let part = earlier.dot(&q);
            q.axpy(-part, earlier);
        }
        let norm = q.norm();
        if !norm.is_normal() {
            break;
        }
        q.scale(T::of(1.0 / norm));
        let part = q.dot(&r);
        if r.axpy_norm(-part, &q) <= goal {
            return Ok(());
        }
        basis.push(q);
    }
    Err(UNSUITED)
}
