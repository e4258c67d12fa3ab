//! Ritz values, and the estimates that follow from them.

use zakros_linalg_core::Complex;

/// The eigenvalues of an operator projected on a Krylov space. The outermost converge first.
#[derive(Clone, Debug, PartialEq)]
pub struct RitzValues(Vec<Complex<f64>>);

impl RitzValues {
    pub(super) fn new(mut values: Vec<Complex<f64>>) -> Self {
        values.sort_by(|a, b| a.re.total_cmp(&b.re).then(a.im.total_cmp(&b.im)));
        Self(values)
    }

    /// The values, by ascending real part.
    pub fn values(&self) -> &[Complex<f64>] {
        &self.0
    }

    /// The largest absolute value, or zero if there are no values.
    pub fn spectral_radius(&self) -> f64 {
        self.0.iter().map(|value| value.norm()).fold(0.0, f64::max)
    }

    /// The largest absolute value over the smallest.
    ///
    /// For a Hermitian definite operator it approaches the condition number from below. For any
    /// other, [`GolubKahan`](super::GolubKahan) estimates that number, and this is only a guide.
    pub fn condition_number(&self) -> f64 {
        match self.0.iter().map(|value| value.norm()).reduce(f64::min) {
            None => 1.0,
            Some(0.0) => f64::INFINITY,
            Some(smallest) => self.spectral_radius() / smallest,
        }
    }
}
