//! The sizes of the rows of an operator that offers only its product.

use crate::kernels::memory;
use crate::{Error, Real, Scalar, Vector};

const SAMPLES: u64 = 4;

/// Rough sums of the absolute values in each row, for a square operator of order `n` that `apply`
/// multiplies by. They come from four products with random vectors.
pub fn sampled_row_sums<T: Scalar>(
    n: usize,
    apply: impl Fn(&[T], &mut [T]) -> Result<(), Error>,
) -> Result<Vec<f64>, Error> {
    let (mut x, mut image, mut sums) = (memory::zeros(n)?, memory::zeros(n)?, memory::zeros(n)?);
    for seed in 0..SAMPLES {
        x.set_random(seed);
        apply(&x, &mut image)?;
        sums.iter_mut().zip(&image).for_each(|(sum, entry)| *sum += entry.modulus().as_f64());
    }
    Ok(sums)
}
