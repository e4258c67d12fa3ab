//! A [`Face`] and a [`Condition`] as the finite differences of the multigrid crate take them.

use zakros_linalg_core::{Error, Scalar};
use zakros_multigrid::{self as multigrid, Boundary, FaceCondition};

use super::{Condition, Face, Field};

impl From<Face> for multigrid::Face {
    fn from(face: Face) -> Self {
        if face.is_max() { Self::High(face.axis()) } else { Self::Low(face.axis()) }
    }
}

fn value_at(field: &dyn Field, point: &[f64]) -> f64 {
    let (grid, mut value) = (Vec::from_iter(point.chunks(1)), [f64::NAN]);
    if field.axes_needed() <= point.len() {
        field.fill(&grid, &mut value);
    }
    value[0]
}

/// The field's value, if it is the same everywhere.
fn constant(field: &dyn Field) -> Option<f64> {
    let is_constant = !(0..3).any(|axis| field.depends_on(axis));
    is_constant.then(|| value_at(field, &[0.0; 3][..field.axes_needed().clamp(1, 3)]))
}

/// `alpha u + beta u_n = g` is divided by `beta`, or by `alpha` if `beta` is zero.
impl<T: Scalar> FaceCondition<T> for Condition {
    fn kind(&self) -> Result<Boundary<T>, Error> {
        let refuse = |reason: &str| Err(Error::Invalid(reason.into()));
        match constant(&*self.alpha).zip(constant(&*self.beta)) {
            None => refuse("finite differences need numbers, not functions, as alpha and beta"),
            Some((alpha, beta)) if !(alpha.is_finite() && beta.is_finite()) => {
                refuse("alpha or beta is NaN or infinite")
            }
            Some((0.0, 0.0)) => refuse("the condition involves neither u nor u_n"),
            Some((_, 0.0)) => Ok(Boundary::Dirichlet),
            Some((0.0, _)) => Ok(Boundary::Neumann),
            Some((alpha, beta)) => Ok(Boundary::Robin(T::of(alpha / beta))),
        }
    }

    fn datum(&self, point: &[f64]) -> Option<T> {
        let [alpha, beta, g] = self.fields().map(|field| value_at(field, point));
        Some(T::of(g / if beta == 0.0 { alpha } else { beta }))
    }
}
