//! The step length of a stationary scheme, from the spectrum of its iteration.

use zakros_krylov::spectrum::Arnoldi;
use zakros_linalg_core::operator::from_fn;
use zakros_linalg_core::{Complex, Vector};

use crate::Error;
use crate::interface::System;

const STEPS: usize = 20;
/// The factor by which the Ritz values are enlarged. They fall short of the ends of the spectrum,
/// and too long a step diverges.
const MARGIN: f64 = 1.03;

/// The `omega` that makes the largest `|1 - omega lambda|` least, over the eigenvalues of `M^-1 S`.
pub(super) fn best_step(
    system: &System<'_>,
    precondition: impl Fn(&[f64]) -> Result<Vec<f64>, Error>,
) -> Result<f64, Error> {
    let n = system.size();
    if n == 0 {
        return Ok(1.0);
    }
    let failure = std::cell::RefCell::new(None);
    let product = from_fn(n, |g: &[f64], z: &mut [f64]| {
        match system.apply(g).and_then(|r| precondition(&r)) {
            Ok(product) => z.set(&product),
            Err(error) => {
                failure.replace(Some(error));
                z.fill(f64::NAN);
            }
        }
    });
    let ritz = Arnoldi::steps(STEPS).ritz_values(&product);
    failure.take().map_or(Ok(()), Err)?;
    // Drop the eigenvalues whose real part is not positive, since no positive step damps them.
    let mut values: Vec<Complex<f64>> =
        ritz?.values().iter().copied().filter(|z| z.re > 0.0).collect();
    if n > STEPS {
        values.extend(values.clone().into_iter().map(|z| z * MARGIN));
    }
    let Some(mut high) = values.iter().map(|z| 2.0 * (z.re / z.norm()) / z.norm()).reduce(f64::min)
    else {
        return Ok(1.0);
    };
    let radius = |omega: f64| values.iter().map(|z| (1.0 - omega * z).norm()).fold(0.0, f64::max);
    let mut low = 0.0;
    // The radius is convex in omega, so a ternary search finds its minimum.
    for _ in 0..80 {
        let (a, b) = (low + (high - low) / 3.0, high - (high - low) / 3.0);
        if radius(a) < radius(b) { high = b } else { low = a }
    }
    Ok(low)
}
