//! The ends of the spectrum of `M^-1 A`, from the coefficients of conjugate gradients.

use num_traits::One;
use zakros_linalg_core::solver::Workspace;
use zakros_linalg_core::{Error, Real, Scalar, Vector, dense};

/// The Lanczos steps before the first look at the Ritz values. The steps double between looks.
pub const FIRST_LOOK: usize = 12;

/// Which of the two factors of `M^-1 A` to apply.
pub enum Factor {
    Operator,
    Preconditioner,
}

/// The lowest and highest Ritz values, for a Hermitian `A` and a Hermitian definite `M`.
///
/// `apply` multiplies by one factor and returns the product of input and output. The process stops
/// after `most_steps`, or when doubling the steps moves neither end by a tenth. `None` means that
/// not one step could be taken.
pub fn extreme_ritz_values<V: Vector + ?Sized>(
    work: &Workspace<V>,
    like: &V,
    most_steps: usize,
    mut apply: impl FnMut(Factor, &V, &mut V) -> Result<V::Scalar, Error>,
) -> Result<Option<(f64, f64)>, Error> {
    let (mut r, mut p, mut q) = (work.scratch(like)?, work.scratch(like)?, work.scratch(like)?);
    r.set_random(0);
    let norm = r.norm();
    r.scale(V::Scalar::of(1.0 / norm));
    let mut form = |factor, x: &V, y: &mut V| apply(factor, x, y).map(|dot| dot.re().as_f64());

    let mut rho = form(Factor::Preconditioner, &r, &mut p)?;
    let (mut rows, mut beside, mut carried) = (Vec::new(), 0.0, 0.0);
    let (mut look, mut seen) = (FIRST_LOOK, (0.0, 0.0));
    while rows.len() < most_steps.min(like.len()) {
        // 1 / alpha
        let quotient = form(Factor::Operator, &p, &mut q)? / rho;
        if !quotient.is_normal() {
            break;
        }
        rows.push((beside, quotient + carried));
        if r.axpy_norm(V::Scalar::of(-1.0 / quotient), &q) <= V::Scalar::precision() {
            break;
        }
        let next_rho = form(Factor::Preconditioner, &r, &mut q)?;
        let beta = next_rho / rho;
        if !(beta.is_finite() && beta > 0.0) {
            break;
        }
        p.axpby(One::one(), &q, V::Scalar::of(beta));
        (rho, beside, carried) = (next_rho, beta.sqrt() * quotient, beta * quotient);
        if rows.len() == look && look < most_steps {
            let (now, near) = (ends(&rows)?, |old: f64, new: f64| (old / new - 1.0).abs() < 0.1);
            if near(seen.0, now.0) && near(seen.1, now.1) {
                break;
            }
            (look, seen) = (2 * look, now);
        }
    }
    if rows.is_empty() { Ok(None) } else { ends(&rows).map(Some) }
}

/// The extreme eigenvalues of the symmetric tridiagonal matrix with these rows (left, diagonal).
fn ends(rows: &[(f64, f64)]) -> Result<(f64, f64), Error> {
    let n = rows.len();
    let mut matrix = vec![0.0; n * n];
    for (i, &(left, diagonal)) in rows.iter().enumerate() {
        let j = i.saturating_sub(1);
        (matrix[i * n + j], matrix[j * n + i]) = (left, left);
        matrix[i * n + i] = diagonal;
    }
    dense::symmetric_eigenvalues(n, &matrix).map(|values| (values[0], values[n - 1]))
}
