//! Decides whether the levels are stored in single precision.

use zakros_linalg_core::kernels::normaliser;
use zakros_linalg_core::{Error, Scalar};

use super::coarsest::DenseInverse;
use crate::algebraic::operator::LevelMatrix;
use crate::algebraic::options::Options;

/// With fewer entries the levels stay in the cache, and single precision gains nothing.
const SINGLE_FROM_ENTRIES: usize = 200_000;
/// The largest estimated condition number for which single precision is chosen. Rounding adds an
/// error of about `epsilon sqrt(condition number)` to a cycle, in the energy norm.
const SINGLE_UP_TO_CONDITION: f64 = 1e8;
/// The largest ratio between diagonal entries for which single precision is chosen. It leaves
/// enough of the exponent range for residuals, whose entries also vary in size.
const SINGLE_UP_TO_RANGE: f64 = 1e12;

/// [`LevelMatrix::extremes`] over several levels, with the condition number that the last one shows.
pub struct Extremes(pub [f64; 3]);

impl Extremes {
    pub fn of<'a, T: Scalar>(
        levels: impl Iterator<Item = &'a LevelMatrix<T>>,
        last: Option<&DenseInverse>,
    ) -> Self {
        let condition = last.map_or(1.0, |inverse| inverse.condition);
        let wider = |a: [f64; 3], b: [f64; 3]| [a[0].min(b[0]), a[1].max(b[1]), a[2].max(b[2])];
        Self(levels.map(LevelMatrix::extremes).fold([f64::INFINITY, 0.0, condition], wider))
    }
}

/// The factor that brings the entries near 1, if the levels are to be in single precision. `entries`
/// is the number on the finest level, if that is Hermitian and there is a coarser one.
pub fn single_factor<T: Scalar>(
    Extremes([least, most, condition]): Extremes,
    entries: Option<usize>,
    options: &Options,
) -> Result<Option<f64>, Error> {
    let suits_single = entries.is_some_and(|entries| entries >= SINGLE_FROM_ENTRIES)
        && condition <= SINGLE_UP_TO_CONDITION
        && most <= SINGLE_UP_TO_RANGE * least;
    let is_double = size_of::<T>() > size_of::<T::Single>();
    if !(is_double && options.single_precision.unwrap_or(suits_single)) {
        return Ok(None);
    } else if most > SINGLE_UP_TO_RANGE.powi(2) * least {
        let range = format!("the diagonal runs from {least:e} to {most:e}");
        return Err(Error::Invalid(format!("{range}, which single precision cannot hold")));
    }
    Ok(Some(normaliser::<T>(least.sqrt() * most.sqrt())))
}
