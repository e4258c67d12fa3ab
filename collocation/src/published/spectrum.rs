//! The spectrum of line Jacobi, which decides the best SOR factor.

use std::f64::consts::PI;

use zakros_krylov::spectrum::{Arnoldi, Ellipse};
use zakros_linalg_core::operator::Preconditioned;
use zakros_linalg_core::{Complex, Operator, Real};

use super::{LineRelaxation, LineSystem, check_dimension};
use crate::discrete::{left_gauss_weights, require_bytes};
use crate::{CollocationOperator, Derivative, Error, SolverKind};

/// The imaginary semi-axis for Poisson's equation on any fine mesh, rounded up. The eigenvalues
/// that set it lie too deep inside the spectrum for Arnoldi to find, and SOR diverges if they are
/// ignored.
const LEAST_HEIGHT: f64 = 0.0238;
/// The most Arnoldi steps. On meshes that would need more, the SOR factor is decided by the
/// imaginary semi-axis anyway.
const MOST_STEPS: usize = 200;

/// An ellipse for the eigenvalues of [line Jacobi](LineRelaxation::jacobi) on a 2-D problem. Its
/// [`optimal_omega`](Ellipse::optimal_omega) is the best SOR factor, in either order of the lines.
///
/// For `a u_xx + c u_yy + q u` with constant coefficients, a uniform mesh and Dirichlet faces, the
/// semi-axes are the largest real and imaginary parts, from a closed form. Otherwise they are
/// estimated by the Arnoldi process. [`Error::Unsuited`] if SOR converges for no factor.
pub fn jacobi_ellipse<T: Real>(a: &CollocationOperator<T>) -> Result<Ellipse, Error> {
    check_dimension(SolverKind::LineSor, a)?;
    ellipse_of(a, None)
}

/// The same, given the lines of `a` if they have been assembled.
pub(super) fn ellipse_of<T: Real>(
    a: &CollocationOperator<T>,
    lines: Option<&LineSystem<T>>,
) -> Result<Ellipse, Error> {
    if let Some((reach, height)) = closed_form(a) {
        check_reach(reach)?;
        return Ok(Ellipse::new(reach, height)?);
    }
    let lines = lines.map_or_else(|| LineSystem::new(a), |lines| Ok(lines.clone()))?;
    let steps = (40 + 3 * a.space().axes[0].elements()).min(MOST_STEPS);
    require_bytes(steps as f64 * a.nrows() as f64 * size_of::<T>() as f64)?;
    let split = Preconditioned::new(a, LineRelaxation::jacobi().exact(&lines)?)?;
    let ritz = Arnoldi::steps(steps).ritz_values(&split)?;
    let values = Vec::from_iter(ritz.values().iter().map(|value| 1.0 - value));
    check_reach(values.iter().fold(0.0, |reach, value| value.re.abs().max(reach)))?;
    let (reach, height) = Ellipse::enclosing(&values)?.semi_axes();
    Ok(Ellipse::new(reach, height.max(LEAST_HEIGHT))?)
}

fn check_reach(reach: f64) -> Result<(), Error> {
    if reach < 1.0 {
        return Ok(());
    }
    let reason = format!(
        "line Jacobi has an eigenvalue with the real part {reach:.6}, and SOR needs them all below \
         1; use line-bicgstab or direct"
    );
    Err(Error::Unsuited { solver: SolverKind::LineSor, reason })
}

/// The largest real and imaginary parts of the eigenvalues, in closed form. `None` unless each mode
/// along y reduces the problem to a Toeplitz one along x.
fn closed_form<T: Real>(a: &CollocationOperator<T>) -> Option<(f64, f64)> {
    let [x, y] = &a.space().axes[..] else { return None };
    let even = [Derivative::XX, Derivative::YY, Derivative::U];
    let is_model = a.terms().iter().all(|term| even.contains(&term.derivative))
        && [x, y].iter().all(|b| b.is_uniform() && b.ends.iter().all(|end| end.is_dirichlet()));
    let constant = |axes: &[usize]| {
        a.coefficient(axes).map_or(Some(0.0), |samples| samples.as_constant().map(T::as_f64))
    };
    let (xx, yy, q) = (constant(&[0, 0]).filter(|_| is_model)?, constant(&[1, 1])?, constant(&[])?);
    let (hx, hy) = (x.width(0), y.width(0));
    let cosines = |n: usize| (1..n).map(move |k| (k as f64 * PI / n as f64).cos());
    // The eigenvalues of -K y = lambda B y on elements of unit width.
    let modes = cosines(y.elements()).flat_map(|c| {
        let root = (43.0 + 40.0 * c - 2.0 * c * c).sqrt();
        [root, -root].map(|root| 12.0 * (8.0 + c + root) / (7.0 - c))
    });
    let (mass, stiffness) = (left_gauss_weights(0), left_gauss_weights(2));
    let (mut reach, mut height) = (0f64, 0f64);
    for lambda in modes.chain([12.0, 36.0]) {
        let shift = lambda * (yy / xx) * (hx / hy).powi(2) - q / xx * hx * hx;
        let e = [0, 1, 2, 3].map(|k| stiffness[k] - shift * mass[k]);
        let (alpha, beta) = (e[2] / e[0], -e[3] / e[1]);
        reach = reach.max(beta.abs());
        // The other eigenvalues solve mu^2 - (beta - alpha) c mu - alpha beta = 0.
        for half in cosines(x.elements()).map(|c| 0.5 * (beta - alpha) * c) {
            let root = Complex::from(half * half + alpha * beta).sqrt();
            (reach, height) = (reach.max(half.abs() + root.re), height.max(root.im.abs()));
        }
    }
    Some((reach, height))
}
