//! Small dense problems, solved by faer in double precision.
//!
//! Matrices are square, of order `n`, and stored row by row.

use faer::Mat;

use super::factors::Double;
use crate::kernels::normaliser;
use crate::{Complex, Error, Scalar, Vector};

type C64 = Complex<f64>;

/// The matrix scaled to entries near 1, and the factor that did it.
fn normalised<T: Scalar, F: Double>(n: usize, a: &[T]) -> Result<(Mat<F>, f64), Error> {
    Error::check_size("the dense matrix", n * n, a.len())?;
    let largest = a.max_norm();
    if !largest.is_finite() {
        return Err(Error::NonFinite { what: "the matrix", row: None });
    }
    let factor = normaliser::<f64>(largest);
    Ok((Mat::from_fn(n, n, |i, j| a[i * n + j].cast::<C64>().times(factor).cast()), factor))
}

fn no_convergence(cause: impl std::fmt::Debug) -> Error {
    Error::Backend(format!("a dense decomposition failed: {cause:?}"))
}

/// The eigenvalues, in no order.
#[inline(never)]
pub fn eigenvalues<T: Scalar>(n: usize, a: &[T]) -> Result<Vec<C64>, Error> {
    if n == 0 {
        return Ok(Vec::new());
    }
    let (values, factor) = if T::IS_COMPLEX {
        let (a, factor) = normalised(n, a)?;
        (complex_eigenvalues(&a)?, factor)
    } else {
        let (a, factor) = normalised(n, a)?;
        (real_eigenvalues(&a)?, factor)
    };
    Ok(values.into_iter().map(|value| value / factor).collect())
}

fn real_eigenvalues(a: &Mat<f64>) -> Result<Vec<C64>, Error> {
    a.eigenvalues().map_err(no_convergence)
}

fn complex_eigenvalues(a: &Mat<C64>) -> Result<Vec<C64>, Error> {
    a.eigenvalues().map_err(no_convergence)
}

/// The eigenvalues of a real symmetric matrix, ascending.
pub fn symmetric_eigenvalues(n: usize, a: &[f64]) -> Result<Vec<f64>, Error> {
    if n == 0 {
        return Ok(Vec::new());
    }
    let (a, factor) = normalised::<f64, f64>(n, a)?;
    let values = a.self_adjoint_eigenvalues(faer::Side::Lower).map_err(no_convergence)?;
    Ok(values.into_iter().map(|value| value / factor).collect())
}

/// The pseudo-inverse. Singular values up to `cutoff` times the largest count as zero.
#[inline(never)]
pub fn pseudo_inverse<T: Scalar>(n: usize, a: &[T], cutoff: f64) -> Result<Vec<T>, Error> {
    if n == 0 {
        return Ok(Vec::new());
    }
    let (a, factor) = normalised(n, a)?;
    let inverse = complex_pseudo_inverse(&a, cutoff)?;
    Ok((0..n * n).map(|k| inverse[(k / n, k % n)].times(factor).cast()).collect())
}

fn complex_pseudo_inverse(a: &Mat<C64>, cutoff: f64) -> Result<Mat<C64>, Error> {
    let svd = a.svd().map_err(no_convergence)?;
    let (n, sigma) = (a.nrows(), svd.S().column_vector());
    let inverse =
        |k: usize| if sigma[k].re > cutoff * sigma[0].re { 1.0 / sigma[k].re } else { 0.0 };
    Ok(Mat::from_fn(n, n, |i, k| svd.V()[(i, k)] * inverse(k)) * svd.U().adjoint())
}
