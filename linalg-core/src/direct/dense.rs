//! Small dense problems, solved by faer in double precision.
//!
//! Matrices are square, of order `n`, and stored row by row. All work is done on one thread.

// faer's short forms, such as `a.svd()` and `a * b`, read its global parallelism. Any crate of a
// program may change or disable that, so only the functions that take a `Par` are called here.
use faer::diag::Diag;
use faer::dyn_stack::{MemBuffer, MemStack, StackReq};
use faer::linalg::evd::{self, ComputeEigenvectors};
use faer::linalg::lu::partial_pivoting::{factor, solve as substitute};
use faer::linalg::matmul::matmul;
use faer::linalg::svd::{self, ComputeSvdVectors};
use faer::{Accum, Mat, Par};

use super::numeric::Number;
use crate::kernels::normaliser;
use crate::{Complex, Error, Scalar, Vector};

type C64 = Complex<f64>;

/// The matrix scaled to entries near 1, and the factor that did it.
fn normalised<T: Scalar, F: Number>(n: usize, a: &[T]) -> Result<(Mat<F>, f64), Error> {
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

fn with_scratch<R>(needed: StackReq, work: impl FnOnce(&mut MemStack) -> R) -> R {
    work(MemStack::new(&mut MemBuffer::new(needed)))
}

fn by_rows(a: &Mat<f64>) -> Vec<f64> {
    a.row_iter().flat_map(|row| row.iter().copied()).collect()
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
        (real_eigenvalues(&a, None)?, factor)
    };
    Ok(values.into_iter().map(|value| value / factor).collect())
}

fn real_eigenvalues(a: &Mat<f64>, vectors: Option<&mut Mat<f64>>) -> Result<Vec<C64>, Error> {
    use ComputeEigenvectors::{No, Yes};
    let (n, wanted) = (a.nrows(), if vectors.is_some() { Yes } else { No });
    let (mut re, mut im, vectors) = (Diag::zeros(n), Diag::zeros(n), vectors.map(Mat::as_mut));
    with_scratch(evd::evd_scratch::<f64>(n, No, wanted, Par::Seq, Default::default()), |stack| {
        let (re, im) = (re.as_mut(), im.as_mut());
        evd::evd_real(a.as_ref(), re, im, None, vectors, Par::Seq, stack, Default::default())
    })
    .map_err(no_convergence)?;
    Ok((0..n).map(|k| C64::new(re[k], im[k])).collect())
}

fn complex_eigenvalues(a: &Mat<C64>) -> Result<Vec<C64>, Error> {
    let (n, no) = (a.nrows(), ComputeEigenvectors::No);
    let mut values = Diag::zeros(n);
    with_scratch(evd::evd_scratch::<C64>(n, no, no, Par::Seq, Default::default()), |stack| {
        evd::evd_cplx(a.as_ref(), values.as_mut(), None, None, Par::Seq, stack, Default::default())
    })
    .map_err(no_convergence)?;
    Ok(values.column_vector().iter().copied().collect())
}

/// The eigenvalues of a real symmetric matrix, ascending.
pub fn symmetric_eigenvalues(n: usize, a: &[f64]) -> Result<Vec<f64>, Error> {
    symmetric(n, a, None)
}

/// The same, and a matrix with its orthonormal eigenvectors as columns.
pub fn symmetric_eigenpairs(n: usize, a: &[f64]) -> Result<(Vec<f64>, Vec<f64>), Error> {
    Error::check_size("the dense matrix", n.saturating_mul(n), a.len())?;
    let mut vectors = Mat::zeros(n, n);
    Ok((symmetric(n, a, Some(&mut vectors))?, by_rows(&vectors)))
}

fn symmetric(n: usize, a: &[f64], vectors: Option<&mut Mat<f64>>) -> Result<Vec<f64>, Error> {
    if n == 0 {
        return Ok(Vec::new());
    }
    let (a, factor) = normalised::<f64, f64>(n, a)?;
    let wanted = if vectors.is_some() { ComputeEigenvectors::Yes } else { ComputeEigenvectors::No };
    let mut values = Diag::zeros(n);
    let needed = evd::self_adjoint_evd_scratch::<f64>(n, wanted, Par::Seq, Default::default());
    with_scratch(needed, |stack| {
        evd::self_adjoint_evd(
            a.as_ref(),
            values.as_mut(),
            vectors.map(Mat::as_mut),
            Par::Seq,
            stack,
            Default::default(),
        )
    })
    .map_err(no_convergence)?;
    Ok(values.column_vector().iter().map(|value| value / factor).collect())
}

/// The eigenvalues of a real matrix, and a matrix with its eigenvectors as columns.
///
/// A complex pair takes two columns, which hold the real and imaginary parts of its first vector.
pub fn eigenpairs(n: usize, a: &[f64]) -> Result<(Vec<C64>, Vec<f64>), Error> {
    let ((a, factor), mut vectors) = (normalised::<f64, f64>(n, a)?, Mat::zeros(n, n));
    let values = if n == 0 { Vec::new() } else { real_eigenvalues(&a, Some(&mut vectors))? };
    Ok((values.into_iter().map(|value| value / factor).collect(), by_rows(&vectors)))
}

/// The matrix `A^-1 B`, by LU with partial pivoting.
pub fn solve(n: usize, a: &[f64], b: &[f64]) -> Result<Vec<f64>, Error> {
    let ((mut lu, of_a), (mut x, of_b)) =
        (normalised::<f64, f64>(n, a)?, normalised::<f64, f64>(n, b)?);
    let (mut order, mut places) = (vec![0usize; n], vec![0; n]);
    let needed = factor::lu_in_place_scratch::<usize, f64>(n, n, Par::Seq, Default::default());
    with_scratch(
        needed.or(substitute::solve_in_place_scratch::<usize, f64>(n, n, Par::Seq)),
        |stack| {
            let (_, rows) = factor::lu_in_place(
                lu.as_mut(),
                &mut order,
                &mut places,
                Par::Seq,
                stack,
                Default::default(),
            );
            substitute::solve_in_place(lu.as_ref(), lu.as_ref(), rows, x.as_mut(), Par::Seq, stack);
        },
    );
    let mut x = by_rows(&x);
    x.scale(of_a / of_b);
    if x.max_norm().is_finite() { Ok(x) } else { Err(Error::Singular { row: None }) }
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
    let (n, full) = (a.nrows(), ComputeSvdVectors::Full);
    let (mut u, mut sigma, mut v) = (Mat::zeros(n, n), Diag::<C64>::zeros(n), Mat::zeros(n, n));
    with_scratch(
        svd::svd_scratch::<C64>(n, n, full, full, Par::Seq, Default::default()),
        |stack| {
            let (u, v) = (Some(u.as_mut()), Some(v.as_mut()));
            svd::svd(a.as_ref(), sigma.as_mut(), u, v, Par::Seq, stack, Default::default())
        },
    )
    .map_err(no_convergence)?;
    let inverse =
        |k: usize| if sigma[k].re > cutoff * sigma[0].re { 1.0 / sigma[k].re } else { 0.0 };
    let (scaled, mut product) =
        (Mat::from_fn(n, n, |i, k| v[(i, k)] * inverse(k)), Mat::zeros(n, n));
    matmul(&mut product, Accum::Replace, &scaled, u.adjoint(), C64::ONE, Par::Seq);
    Ok(product)
}
