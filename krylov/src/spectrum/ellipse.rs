//! The best SOR parameter for a complex Jacobi spectrum (Young, 1971, chapter 6).

use zakros_linalg_core::{Complex, Error};

/// An ellipse about the origin that holds the eigenvalues of a Jacobi iteration matrix `I - D^-1 A`.
///
/// Its formulas hold for a consistently ordered matrix, such as a block tridiagonal one. Even a thin
/// ellipse matters: the formula for a real spectrum tends to 2, and this one to `2 / (1 + b)`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ellipse {
    a: f64,
    b: f64,
}

impl Ellipse {
    /// With the semi-axis `a` along the real line and `b` across it. SOR needs `a < 1`.
    pub fn new(a: f64, b: f64) -> Result<Self, Error> {
        if (0.0..1.0).contains(&a) && (0.0..f64::INFINITY).contains(&b) {
            return Ok(Self { a, b });
        }
        Err(Error::Invalid(format!(
            "SOR converges only if the Jacobi spectrum has a real semi-axis in [0, 1) and a finite \
             imaginary one, but they are {a} and {b}"
        )))
    }

    /// Of the ellipses that hold all these eigenvalues, the one on which SOR converges fastest.
    pub fn enclosing(eigenvalues: &[Complex<f64>]) -> Result<Self, Error> {
        if !eigenvalues.iter().all(|value| value.is_finite()) {
            return Err(Error::NonFinite { what: "the list of eigenvalues", row: None });
        }
        let reach = Self::new(eigenvalues.iter().map(|z| z.re.abs()).fold(0.0, f64::max), 0.0)?.a;
        // The thinnest ellipse that covers the share e^t of the way from `reach` to 1.
        let thinnest = |t: f64| {
            let a = (reach + (1.0 - reach) * t.exp()).max(reach.next_up());
            let height = |z: &Complex<f64>| z.im.abs() * a / (a - z.re).sqrt() / (a + z.re).sqrt();
            Self { a, b: eigenvalues.iter().map(height).fold(0.0, f64::max) }
        };
        // Scan, and scan again about the best point.
        let (mut best, mut width) = (-20.0, 20.0);
        for _ in 0..6 {
            let scan = (-32..32).map(|k| f64::min(best + width * f64::from(k) / 32.0, -1e-9));
            let rate = |t: &f64| thinnest(*t).sor_spectral_radius();
            best = scan.min_by(|s, t| rate(s).total_cmp(&rate(t))).unwrap_or(best);
            width /= 16.0;
        }
        Ok(thinnest(best))
    }

    /// The semi-axes along and across the real line.
    pub fn semi_axes(&self) -> (f64, f64) {
        (self.a, self.b)
    }

    /// The best parameter, `2 / (1 + sqrt(1 + b^2 - a^2))`.
    pub fn optimal_omega(&self) -> f64 {
        2.0 / (1.0 + ((1.0 - self.a) * (1.0 + self.a)).sqrt().hypot(self.b))
    }

    /// The spectral radius of SOR at that parameter, `(omega (a + b) / 2)^2`.
    pub fn sor_spectral_radius(&self) -> f64 {
        (0.5 * self.optimal_omega() * (self.a + self.b)).powi(2)
    }
}
